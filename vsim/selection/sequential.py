"""Procedures that decide after every observation, or every few."""

from typing import Any

import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.errors import InputError
from vsim.reference.selection import runs as twin_runs
from vsim.reference.selection import sequential as twin
from vsim.selection.base import Procedure
from vsim.selection.goal import Goal
from vsim.selection.staged import INDEPENDENT, MOST_FIRST, TwoStage, in_deltas
from vsim.theory import ranking
from vsim_kernels.selection import sequential as kernel
from vsim_kernels.selection.runs import Runs


class Paulson(Procedure):
    """Sequential elimination, for a common variance.

    After r values, a system is dropped if its sum trails the best by more than a - r lambda,
    where lambda is `slope` times delta and a = sd^2 log((k - 1) / (1 - P*)) / (delta - lambda)
    (Dickinson 1983, eq. 2.1.31). Without `sd`, the variance is pooled from a first stage of `n0`.
    """

    name = "paulson"
    assumes = f"{INDEPENDENT} with a common variance"

    sd: float | None = None
    n0: int = 20
    slope: float = 0.25

    def __check_init__(self) -> None:
        if self.sd is not None:
            checks.number("sd", self.sd, above=0)
        checks.integer("n0", self.n0, 2, MOST_FIRST)
        checks.number("slope", self.slope, above=0, below=1)

    @property
    def _first(self) -> int:
        return self.n0 if self.sd is None else 1

    def first_stage(self, goal: Goal) -> int:
        return self._first

    def constants(self, goal: Goal) -> dict[str, Any]:
        if (sd := in_deltas(self.sd, goal)) is None:
            a = ranking.paulson(goal.k, goal.pstar, goal.k * (self.n0 - 1))
        else:
            a = sd * sd * ranking.paulson(goal.k, goal.pstar)
        return {"a": a / (1 - self.slope)}

    def choose(self, runs: Runs, a: Array) -> Array:
        return kernel.paulson(runs, self._first, self.slope, a, self.sd is not None)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.paulson(runs, goal.pstar, self._first, self.slope, in_deltas(self.sd, goal))


class Kn(TwoStage):
    """Kim and Nelson's sequential elimination, for unknown variances and common random numbers.

    After r values a system stays while it trails no survivor by more than
    max(0, h^2 S^2 / (2 delta r) - delta / 2). S^2 is the variance of that pair's differences in
    the first stage, and h^2 = (n0 - 1) ((2 (1 - P*) / (k - 1))^(-2 / (n0 - 1)) - 1).
    """

    name = "kn"
    allows_common = True
    pairwise = True

    def constants(self, goal: Goal) -> dict[str, Any]:
        return {"h2": ranking.kim_nelson(goal.pair_error, self.n0 - 1)}

    def choose(self, runs: Runs, h2: Array) -> Array:
        return kernel.kn(runs, self.n0, h2)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.kn(runs, goal.pstar, self.n0)


class KnPlusPlus(Procedure):
    """`kn` for stationary output, with the variance of each pair renewed as data arrives.

    S^2 is the batch size times the variance of `batches` batch means of the pair's differences,
    on `batches` - 1 degrees of freedom. It is estimated from the first `n0` values, rounded up
    to whole batches, and again each time that the run doubles.
    """

    name = "kn_plus_plus"
    examples = ("kn_plus_plus(n0=40, batches=10)",)
    assumes = "stationary output, as delta shrinks or n0 grows"
    allows_common = True
    pairwise = True

    n0: int = 400
    batches: int = 20

    def __check_init__(self) -> None:
        checks.integer("batches", self.batches, 2, 1024)
        checks.integer("n0", self.n0, 2, MOST_FIRST)

    @property
    def _batching(self) -> tuple[int, int]:
        batches = min(self.batches, self.n0)
        return -(-self.n0 // batches), batches

    def first_stage(self, goal: Goal) -> int:
        size, batches = self._batching
        return size * batches

    def constants(self, goal: Goal) -> dict[str, Any]:
        return {"h2": ranking.kim_nelson(goal.pair_error, self._batching[1] - 1)}

    def choose(self, runs: Runs, h2: Array) -> Array:
        return kernel.kn_plus_plus(runs, *self._batching, h2)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.kn_plus_plus(runs, goal.pstar, *self._batching)


class Ocba(Procedure):
    """Optimal computing budget allocation. It has a budget and no guarantee.

    It ignores delta and P*, and spends `budget` values in all: by default the budget of the
    selection or, if none was given, 10 `n0` a system. After a first stage, each `step` values (a
    fortieth of the rest) go to the systems that are short of their share. That is (S / gap)^2
    for a system that trails the best by gap, and S_b sqrt(sum of share^2 / S^2) for the best.
    """

    name = "ocba"

    budget: int | None = None
    n0: int = 10
    step: int | None = None

    def __check_init__(self) -> None:
        checks.integer("n0", self.n0, 2, MOST_FIRST)
        for name in ("budget", "step"):
            if (value := getattr(self, name)) is not None:
                checks.integer(name, value, 1, checks.MOST_OBSERVATIONS)

    def check(self, goal: Goal) -> None:
        super().check(goal)
        if self.budget is not None and self.budget < goal.k * self.n0:
            raise InputError(
                f"the budget of ocba must be at least {goal.k * self.n0:,}, which is n0 for each "
                f"of {goal.k:,} systems; got {self.budget:,}"
            )

    def _plan(self, goal: Goal) -> tuple[int, int]:
        first = goal.k * self.n0
        total = self.budget or (goal.budget if goal.budget_given else 10 * first)
        return total, self.step or max((total - first) // 40, 1)

    def constants(self, goal: Goal) -> dict[str, Any]:
        total, step = (np.asarray(x, np.int32) for x in self._plan(goal))
        return {"total": total, "step": step}

    def choose(self, runs: Runs, total: Array, step: Array) -> Array:
        return kernel.ocba(runs, self.n0, total, step)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.ocba(runs, self.n0, *self._plan(goal))
