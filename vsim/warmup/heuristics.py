"""Rules of thumb that read a series from its start and stop as soon as it looks settled."""

import numpy as np

from vsim.core import checks
from vsim.reference import results
from vsim.reference.results import Units
from vsim.reference.warmup import heuristics as twin
from vsim.warmup.base import LaneRule
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.warmup import heuristics as kernel


class Schriber(LaneRule):
    """Cut once `batches` successive means of `batch` values lie within `tolerance` of each other.

    Those batches are dropped too (Saleh 1991, eq. 1.9). `tolerance` is in the data's units; the
    default suits the number of jobs in an M/M/1/15 queue. If that would leave nothing, or the
    means never agree, the last `batch` values are kept (2.2.6), as `not_stationary`.
    """

    name = "schriber"
    examples = ("schriber(batch=7, batches=3, tolerance=1)",)

    batch: int = 5
    batches: int = 2
    tolerance: float = 4.03

    def __check_init__(self) -> None:
        checks.integer("batch", self.batch, 1, checks.MOST_OBSERVATIONS)
        checks.integer("batches", self.batches, 2, checks.MOST_OBSERVATIONS)
        checks.number("tolerance", self.tolerance, least=0)

    def cuts(self, lanes: Lanes) -> Cut:
        return kernel.schriber(lanes, self.batch, self.batches, self.tolerance)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return twin.schriber(x, self.batch, self.batches, self.tolerance / units.scale)


class Crossings(LaneRule):
    """Cut once the series has crossed its running mean `count` times.

    The value that makes the last crossing is dropped too, and to touch the mean is not to cross
    it. A series that ends first is `not_stationary`, and loses its first half.
    """

    name = "crossings"

    count: int = 25

    def __check_init__(self) -> None:
        checks.integer("count", self.count, 1, checks.MOST_OBSERVATIONS)

    def cuts(self, lanes: Lanes) -> Cut:
        return kernel.crossings(lanes, self.count)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return twin.crossings(x, self.count)
