"""What an interval method offers, and how it is applied to users' series on either path."""

import abc
import dataclasses
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np

from vsim.core import checks, runtime, spec, twins, validation_series
from vsim.core.method import Method, difference
from vsim.core.rows import Rows
from vsim.core.twins import Fits as Fits
from vsim.errors import InputError
from vsim.processes.base import Process
from vsim.reference import results
from vsim.reference.results import Units
from vsim_kernels.fit import Fit, screen
from vsim_kernels.lanes import Kept
from vsim_kernels.segments import Edges
from vsim_kernels.series import Series

Setting = int | str | tuple[int, ...] | range
"""One value of a swept parameter, a grid of them, or a word that stands for some."""


class Estimator(Method):
    """A confidence interval for the steady-state mean, from one series.

    `fit` and `reference` may assume finite values that are not all equal: other series get
    their status around them.
    """

    @abc.abstractmethod
    def fit(self, series: Series) -> Fit:
        """The kernel, for one series."""

    @abc.abstractmethod
    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit | Sequence[results.TwinFit]:
        """The NumPy twin. A sweep gives a fit for each setting."""

    def at(self, n: int, process: Process | None = None) -> Self:
        """This estimator ready for `n` values: words resolved, and settings checked against n."""
        return self

    def for_level(self, level: float) -> Self:
        """This estimator ready for a nominal level, on which few depend."""
        return self

    @property
    def parameters(self) -> tuple[int | None, ...]:
        """The batches, size or window of each setting, once `at` has resolved them."""
        return (None,)

    @property
    def cell_specs(self) -> list[str]:
        """The spec of each setting."""
        return [self.spec]

    @property
    def replicated(self) -> int | None:
        """If the series is to be the means of independent runs, how many a study makes of n."""
        return None

    def grain(self, n: int) -> int:
        """The result needs only the means of groups of this many values, counted from the end."""
        return 1

    @property
    def _summed(self) -> bool:
        """Whether it needs no more of a series than its mean, sums and areas, or a plain pass."""
        return False

    def _edges(self, n: int) -> Edges | None:
        """Where `fit` reads sums of `n` uncut values, if that is all that it reads."""
        return None

    def _across(self, kept: Kept) -> Fit:
        """`__call__` for many lanes at once."""
        if self._summed:
            return kept.each_summed(self)
        return kept.each(self, wide=len(self.parameters) >= 100)

    def __call__(self, series: Series) -> Fit:
        return screen(series, self.fit(series))

    def twin(self, x: np.ndarray, units: Units) -> list[results.TwinFit]:
        """`reference`, with the same checks as the kernel has."""
        return twins.checked_fits(self.reference, len(self.parameters), x, units)

    def apply(self, rows: Rows, backend: str, whole: bool | None = None) -> Fits:
        """Fit every row. Degrees of freedom and details are NaN where there is no interval."""
        if backend == "numpy":
            return twins.fit_rows(self.twin, rows)
        fit = rows.map(self, whole)
        status = runtime.status_names(fit.status)
        skew = np.zeros(()) if fit.skew is None else fit.skew
        return Fits(fit.estimate, fit.variance, fit.df, status, skew, fit.details).masked()

    def discrepancy(self) -> float:
        estimator, gaps = self.at(validation_series.LENGTH), []
        for rows, whole in validation_series.trials():
            ours, theirs = (estimator.apply(rows, path, whole) for path in ("jax", "numpy"))
            gaps += [
                difference(ours.status, theirs.status),
                difference(ours.estimate, theirs.estimate, 1.0),
                difference(np.sqrt(ours.variance), np.sqrt(theirs.variance)),
                difference(ours.df, theirs.df),
                difference(ours.skew, theirs.skew, 1.0),
                *(difference(x, theirs.details.get(name)) for name, x in ours.details.items()),
            ]
        return max(gaps)


class SweptEstimator(Estimator):
    """An estimator with one integer parameter, all of whose values share their statistics."""

    words: ClassVar[tuple[str, ...]] = ("all",)

    @abc.abstractmethod
    def limits(self, n: int) -> tuple[int, int]:
        """The least and the greatest value of the parameter for `n` values."""

    def every(self, n: int) -> Sequence[int]:
        """What `all` stands for."""
        least, most = self.limits(n)
        return range(least, most + 1)

    def __check_init__(self) -> None:
        if isinstance(self._setting, str):
            checks.choice(f"word for {self.swept}", self._setting, self.words)
        elif not self.values:
            raise InputError(f"{self.swept} must hold at least one value")

    @property
    def _setting(self) -> Setting:
        return getattr(self, str(self.swept))

    @property
    def values(self) -> tuple[int, ...]:
        least = self.limits(checks.MOST_OBSERVATIONS)[0]
        if isinstance(self._setting, range) and min(self._setting, default=least) >= least:
            return tuple(self._setting)
        return tuple(
            checks.integer(str(self.swept), value, least)
            for value in checks.as_tuple(self._setting)
        )

    @property
    def parameters(self) -> tuple[int | None, ...]:
        return self.values

    def at(self, n: int, process: Process | None = None) -> Self:
        setting, (least, most) = self._setting, self.limits(n)
        if most < least:
            raise InputError(f"{self.name}: n = {n} is too small for any value of {self.swept}")
        if isinstance(setting, str):
            checks.integer(f"n for {self.spec}", n, most=2**20)
            values = self.every(n)  # a range stays one leaf of the pytree
            if not values:
                raise InputError(f"{self.spec}: no value of {self.swept} divides n = {n:,}")
            return dataclasses.replace(self, **{str(self.swept): values})
        if max(self.values) > most:
            raise InputError(
                f"{self.name}: {self.swept} must be at most {most:,} for n = {n:,} values, "
                f"got {max(self.values):,}"
            )
        return self

    @property
    def cell_specs(self) -> list[str]:
        name, swept, arguments = self.name, str(self.swept), self.arguments
        return [spec.write(name, arguments | {swept: value}) for value in self.values]
