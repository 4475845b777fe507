"""What a truncation rule offers, and how it is applied to users' series on either path."""

import abc
from typing import ClassVar, Self

import numpy as np

from vsim.core import runtime, twins, validation_series
from vsim.core.method import Method, difference
from vsim.core.rows import Rows
from vsim.core.twins import Cuts as Cuts
from vsim.reference import results
from vsim.reference.results import Units
from vsim_kernels.cut import Cut, screen, screen_lanes
from vsim_kernels.lanes import Lanes, as_lanes
from vsim_kernels.series import Series


class Rule(Method):
    """A choice of how many values to drop from the start of one series.

    `cut` and `reference` may assume at least `least` finite values, not all equal.
    """

    least: ClassVar[int] = 4
    _copies: ClassVar[int] = 0
    """Roughly how many more arrays of a path's size it holds on an accelerator."""

    @abc.abstractmethod
    def cut(self, series: Series) -> Cut:
        """The kernel, for one series."""

    @abc.abstractmethod
    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        """The NumPy twin."""

    def at(self, n: int) -> Self:
        """This rule ready for `n` values, with its settings checked against n."""
        return self

    def __call__(self, series: Series) -> Cut:
        return screen(series, self.cut(series), self.least)

    def _across(self, lanes: Lanes) -> Cut:
        """`__call__` for many lanes at once."""
        return lanes.each(self)

    def twin(self, x: np.ndarray, units: Units) -> results.Cut:
        """`reference`, with the same checks as the kernel has."""
        return twins.checked_cut(self.reference, self.least, x, units)

    def apply(self, rows: Rows, backend: str, whole: bool | None = None) -> Cuts:
        if backend == "numpy":
            return twins.cut_rows(self.twin, rows)
        cut = rows.map(self, whole)
        status = runtime.status_names(cut.status)
        return Cuts(cut.point.astype(np.int64), status, cut.statistic, cut.p_value)

    def discrepancy(self) -> float:
        rule, gaps = self.at(validation_series.LENGTH), []
        for rows, whole in validation_series.trials():
            ours, theirs = (rule.apply(rows, path, whole) for path in ("jax", "numpy"))
            gaps += [
                difference(ours.point, theirs.point),
                difference(ours.status, theirs.status),
                difference(ours.statistic, theirs.statistic, np.fmax(np.abs(ours.statistic), 1)),
                difference(ours.p_value, theirs.p_value, 1.0),
            ]
        return max(gaps)


class LaneRule(Rule):
    """A rule whose kernel is written for many series at once, time-major, as studies make them."""

    @abc.abstractmethod
    def cuts(self, lanes: Lanes) -> Cut:
        """The kernel. Each field has a value for each lane, or one for all."""

    def _across(self, lanes: Lanes) -> Cut:
        return screen_lanes(lanes, self.cuts(lanes), self.least)

    def cut(self, series: Series) -> Cut:
        return as_lanes(self._across, series)

    def __call__(self, series: Series) -> Cut:
        return self.cut(series)
