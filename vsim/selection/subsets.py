"""Procedures that answer with a subset, from `n` values of each system. They ignore delta."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.core.inputs import as_array
from vsim.errors import InputError
from vsim.reference.selection import runs as twin_runs
from vsim.reference.selection import staged as twin
from vsim.selection.base import Procedure
from vsim.selection.goal import Goal
from vsim.selection.staged import INDEPENDENT, MOST_FIRST, in_deltas
from vsim.theory import ranking
from vsim_kernels.selection import staged as kernel
from vsim_kernels.selection.runs import Runs


class OneSample(Procedure):
    keeps_subset = True

    n: int = 30

    def __check_init__(self) -> None:
        checks.integer("n", self.n, 2, MOST_FIRST)

    def first_stage(self, goal: Goal) -> int:
        return self.n


class Gupta(OneSample):
    """A subset that holds the best with probability P*, for a common variance.

    It keeps each system whose mean is within d sd / sqrt(n) of the best (Dickinson 1983,
    eq. 2.1.29). Without `sd`, the pooled estimate is used, and d allows for its error. To hold
    the best m, it measures from the mth best mean.
    """

    name = "gupta"
    assumes = f"{INDEPENDENT} with a common variance"
    _picks_several = True

    sd: float | None = None

    def __check_init__(self) -> None:
        if self.sd is not None:
            checks.number("sd", self.sd, above=0)

    def constants(self, goal: Goal) -> dict[str, Any]:
        df = goal.k * (self.n - 1) if self.sd is None else np.inf
        d = ranking.bechhofer(goal.k, goal.pstar, df, goal.top)
        return {"d": d, "sd": in_deltas(self.sd, goal), "top": goal.top}

    def choose(self, runs: Runs, d: Array, sd: Array | None, top: int = 1) -> Array:
        return kernel.gupta(runs, self.n, d, sd, top)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.gupta(runs, goal.pstar, self.n, in_deltas(self.sd, goal), goal.top)


class Mosteller(OneSample):
    """Mosteller's slippage test, which is free of any distribution, but not powerful.

    It names the system with the best single value. If so many of that system's values beat all
    others that identical systems would do so with chance 1 - P* at most, the subset is that
    system; otherwise it is all of them (Dickinson 1983, 1.1). It says nothing of means.
    """

    name = "mosteller"

    def constants(self, goal: Goal) -> dict[str, Any]:
        sizes = np.full(goal.k, self.n)
        counts = range(1, self.n + 2)
        return {
            "critical": float(
                next(m for m in counts if ranking.slippage(sizes, m) <= 1 - goal.pstar)
            )
        }

    def choose(self, runs: Runs, critical: Array) -> Array:
        return kernel.mosteller(runs, self.n, critical)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.mosteller(runs, goal.pstar, self.n)


@dataclass(frozen=True)
class Slippage:
    """`count` values of the sample `best` beat every value of the others."""

    best: int
    count: int
    p_value: float
    status: str


def slippage_test(samples: Iterable[Any], *, best: str) -> Slippage:
    """Mosteller's test that independent samples, which may differ in size, share one law.

    >>> slippage_test([[1, 2, 3], [4, 5, 6]], best="max").count
    3
    """
    sign = 1 if checks.choice("best", best, ("min", "max")) == "max" else -1
    values = [sign * as_array(x, "samples").ravel() for x in samples]
    if len(values) < 2 or not all(map(len, values)):
        raise InputError("samples must hold at least two samples, none of them empty")
    if any(np.isnan(x).any() for x in values):
        return Slippage(0, 0, float("nan"), "not_finite")
    leader, count, p_value = twin.slippage(values)
    return Slippage(leader, count, p_value, "ok" if count else "tie")
