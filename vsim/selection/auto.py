"""The default procedure."""

import math
from typing import Any

import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.reference.selection import auto as twin
from vsim.reference.selection import runs as twin_runs
from vsim.selection.base import Procedure
from vsim.selection.goal import Goal
from vsim_kernels.selection import auto as kernel
from vsim_kernels.selection.runs import Runs

_FIRST_BATCHES = kernel.SLOTS // 2


class Auto(Procedure):
    """Sequential elimination that deals with warm-up, correlation and skewness by itself.

    It looks after `n0` values, and then four times as the runs double, leaving out the first 4%
    to 6% of each. A system is not judged until its run is long beside its own memory, which
    sets the first stage. It is then dropped once it trails a leader by more than Kim and Nelson's
    margin, with variances from the slowest cosine coefficients of its batch means, raised where
    skewness could hide a better mean. A system that only ever gets worse is dropped too,
    and sampling also ends once the summed odds against the leader are small beside 1 - P*.
    Raise `n0` if a system changes on a scale that its first hundred values cannot show.
    """

    name = "auto"
    assumes = "output that settles to a steady state, as measured on autoregressions and queues"
    allows_common = True

    n0: int = 128

    def __check_init__(self) -> None:
        checks.integer("n0", self.n0, _FIRST_BATCHES, 2**26)

    @property
    def _size(self) -> int:
        return -(-self.n0 // _FIRST_BATCHES)

    def first_stage(self, goal: Goal) -> int:
        return self._size * _FIRST_BATCHES

    def held(self, goal: Goal) -> int:
        return kernel.SLOTS * (kernel.JUDGES if goal.common else 1)

    def constants(self, goal: Goal) -> dict[str, Any]:
        return {"rarity": -math.log(2 * goal.pair_error), "common": goal.common}

    def choose(self, runs: Runs, rarity: Array, common: bool) -> Array:
        return kernel.auto(runs, self._size, rarity, common)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.auto(runs, self._size, goal.pstar, goal.common)
