"""Kirtane's use of Fishman's sample-size procedure to find the end of the transient."""

import itertools
from collections.abc import Iterator

import numpy as np

from vsim.core import checks
from vsim.reference import results
from vsim.reference.results import Units
from vsim.reference.warmup import fishman as twin
from vsim.warmup.base import LaneRule
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.warmup import fishman as kernel


class Fishman(LaneRule):
    """Take successive samples, each long enough for its mean, until two of the means agree.

    A sample starts with `initial` values, and grows until an autoregressive fit of order up to
    `max_order` puts its mean within `half_width` at 90% (Kirtane 1971, 3.1). The cut is at the
    start of the first sample whose mean is within `tolerance` of the next one's (3.2). Both are in
    the data's units. By default they are 0.33 standard deviations of the last half, and equal. If
    the data or the `samples` run out first, the series is `not_stationary` and loses half.

    The fit's residual variance is that of Yule and Walker. `literal` takes his eq. 3.6 instead,
    which leaves out the scheme's last coefficient and so asks for larger samples.
    """

    name = "fishman"

    half_width: float | None = None
    tolerance: float | None = None
    initial: int = 50
    max_order: int = 10
    samples: int = 20
    literal: bool = False

    def __check_init__(self) -> None:
        if self.half_width is not None:
            checks.number("half_width", self.half_width, above=0)
        if self.tolerance is not None:
            checks.number("tolerance", self.tolerance, least=0)
        checks.integer("initial", self.initial, 4, checks.MOST_OBSERVATIONS)
        checks.integer("max_order", self.max_order, 1, min(self.initial - 1, 1000))
        checks.integer("samples", self.samples, 2, checks.MOST_OBSERVATIONS)
        checks.flag("literal", self.literal)

    def cuts(self, lanes: Lanes) -> Cut:
        sizes = self.initial, self.max_order, self.samples
        return kernel.fishman(lanes, self.half_width, self.tolerance, *sizes, self.literal)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        tolerance = (
            self._width(x, units) if self.tolerance is None else self.tolerance / units.scale
        )
        return twin.fishman(self.successive(x, units), len(x), tolerance, self.initial)

    def successive(self, x: np.ndarray, units: Units) -> Iterator[twin.Sample]:
        """Every sample in turn, whether or not the means have agreed."""
        samples = twin.successive(
            x, self._width(x, units), self.initial, self.max_order, self.literal
        )
        return itertools.islice(samples, self.samples)

    def _width(self, x: np.ndarray, units: Units) -> float:
        if self.half_width is None:
            return twin.default_half_width(x)
        return self.half_width / units.scale
