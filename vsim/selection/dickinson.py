"""Dickinson's procedure, whole."""

from typing import Any

import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.core.method import Method
from vsim.estimators.adaptive import HeidelbergerWelch
from vsim.reference.results import Units
from vsim.reference.selection import dickinson as twin
from vsim.reference.selection import runs as twin_runs
from vsim.selection.base import Procedure
from vsim.selection.goal import Goal
from vsim.theory import ranking, shapiro
from vsim.warmup.bridge import Cusum
from vsim_kernels.selection import dickinson as kernel
from vsim_kernels.selection.runs import Runs

_LEAST_POINTS, _MOST_POINTS = 7, 512


def spectrum_estimator(n: int) -> HeidelbergerWelch:
    """His choice for up to `n` values: every pair of ordinates, and the powers found stepwise."""
    return HeidelbergerWelch(min(max(n // 4, _LEAST_POINTS), _MOST_POINTS), "stepwise")


def truncation_rule(alpha: float, literal: bool = False) -> Cusum:
    return Cusum(alpha, "spectral", literal)


class Dickinson(Procedure):
    """Dudewicz and Dalal's two stages for correlated output, with the spectrum at zero for S^2.

    For each system (Dickinson 1983, 4.1): find the batch size, up to `largest`, at which the
    first batch means of `pilots` runs pass the Shapiro-Wilk test at level `alpha`; batch the
    first `n0` values of one run; `truncate` them by the cusum test, a quarter of n0 being added
    up to four times if it gives up; estimate the spectrum at zero p from the m batch means left;
    and go on to max(m, h^2 p / delta^2) of them. `pilots=0, truncate=false` leaves his procedure
    P_s (3.4.1). It is a heuristic: h takes p to have m - 1 degrees of freedom, and it has fewer.
    The cusum test is vsim's form of it, unless `literal` asks for that of his listing.
    """

    name = "dickinson"
    _picks_several = True

    n0: int = 100
    pilots: int = 16
    largest: int = 3
    alpha: float = 0.1
    truncate: bool = True
    literal: bool = False

    def __check_init__(self) -> None:
        checks.integer("largest", self.largest, 1, 256)
        if self.pilots != 0:
            checks.integer("pilots, unless 0,", self.pilots, shapiro.LEAST, 1024)
        checks.integer("n0", self.n0, 4 * self._largest, 2**16)
        checks.number("alpha", self.alpha, above=0, below=1)
        checks.flag("truncate", self.truncate)
        checks.flag("literal", self.literal)

    @property
    def _largest(self) -> int:
        return self.largest if self.pilots else 1

    @property
    def _capacity(self) -> int:
        return self.n0 + kernel.LENGTHENINGS * -(-self.n0 // 4) * self.truncate

    @property
    def _rule(self) -> Cusum | None:
        return truncation_rule(self.alpha, self.literal) if self.truncate else None

    @property
    def _methods(self) -> dict[str, Method | None]:
        return {"estimator": spectrum_estimator(self._capacity), "rule": self._rule}

    def first_stage(self, goal: Goal) -> int:
        return self.n0 + max(self.pilots - 1, 0) * self.largest

    def constants(self, goal: Goal) -> dict[str, Any]:
        runs = self.pilots or shapiro.LEAST
        return {
            "weights": shapiro.weights(runs),
            "critical": shapiro.critical(runs, self.alpha),
            "h": ranking.dudewicz_dalal_table(goal.k, goal.pstar, self._capacity, goal.top),
        }

    def choose(self, runs: Runs, weights: Array, critical: Array, h: Array) -> Array:
        steps = self._rule, spectrum_estimator(self._capacity)
        return kernel.dickinson(
            runs, self.n0, self.pilots, self._largest, *steps, weights, critical, h
        )

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        rule, estimator = self._rule, spectrum_estimator(self._capacity)
        return twin.dickinson(
            runs,
            goal.pstar,
            self.n0,
            self.pilots,
            self._largest,
            self.alpha,
            None if rule is None else lambda x: rule.twin(x, Units()),
            lambda x: estimator.twin(x, Units())[0].variance * len(x),
            goal.top,
        )
