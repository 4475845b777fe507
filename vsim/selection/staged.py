"""Procedures of one, two or three stages. S^2 is a system's variance in the first stage."""

from typing import Any, ClassVar

import equinox as eqx
import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.errors import InputError
from vsim.reference.selection import runs as twin_runs
from vsim.reference.selection import staged as twin
from vsim.selection.base import Procedure
from vsim.selection.goal import Goal
from vsim.theory import ranking
from vsim_kernels.selection import staged as kernel
from vsim_kernels.selection.runs import Runs

INDEPENDENT = "independent normal values"
MOST_FIRST = 2**20


def in_deltas(sd: float | None, goal: Goal) -> float | None:
    return None if sd is None else sd / goal.delta


class TwoStage(Procedure):
    """`n0` is the size of the first stage."""

    assumes: ClassVar[str | None] = INDEPENDENT

    n0: int = 20

    def __check_init__(self) -> None:
        checks.integer("n0", self.n0, 2, MOST_FIRST)


class Bechhofer(Procedure):
    """One stage, for a known common standard deviation `sd`.

    Each system gives (h sd / delta)^2 values, and the best mean wins (Dickinson 1983, eq. 2.1.3).
    """

    name = "bechhofer"
    examples = ("bechhofer(sd=1)",)
    assumes = f"{INDEPENDENT} with the standard deviation given"
    _picks_several = True

    sd: float

    def __check_init__(self) -> None:
        checks.number("sd", self.sd, above=0)

    def constants(self, goal: Goal) -> dict[str, Any]:
        root = ranking.bechhofer(goal.k, goal.pstar, top=goal.top) * self.sd / goal.delta
        return {"n": max(root * root, 1.0)}

    def choose(self, runs: Runs, n: Array) -> Array:
        return kernel.bechhofer(runs, n)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.bechhofer(runs, goal.pstar, self.sd / goal.delta, goal.top)


class BechhoferDunnettSobel(TwoStage):
    """Two stages, for variances that are unknown but equal, or in known `ratios`.

    With S^2 pooled over the systems, each gives its ratio times max(n0, (h S / delta)^2) values
    (Dickinson 1983, eq. 2.1.5, where h is smaller by the root of 2).
    """

    name = "bechhofer_dunnett_sobel"
    examples = ("bechhofer_dunnett_sobel(n0=10, ratios=(1, 2.5, 1, 0.5))",)
    assumes = f"{INDEPENDENT} with variances that are equal, or in the ratios given"
    _picks_several = True

    ratios: tuple[float, ...] = eqx.field(default=(), converter=checks.as_tuple)

    def __check_init__(self) -> None:
        for ratio in self.ratios:
            why = "so that each first stage has two values"
            checks.number("each of ratios", ratio, least=2 / self.n0, most=1e3, why=why)

    def check(self, goal: Goal) -> None:
        super().check(goal)
        if self.ratios and len(self.ratios) != goal.k:
            raise InputError(
                f"ratios must have one value for each of the {goal.k} systems, "
                f"got {len(self.ratios)}"
            )

    def _ratios(self, goal: Goal) -> np.ndarray:
        return np.array(self.ratios or [1] * goal.k, float)

    def constants(self, goal: Goal) -> dict[str, Any]:
        ratios = self._ratios(goal)
        df = int(np.ceil(self.n0 * ratios - twin_runs.TIE).sum()) - goal.k
        return {"ratios": ratios, "h": ranking.bechhofer(goal.k, goal.pstar, df, goal.top)}

    def choose(self, runs: Runs, ratios: Array, h: Array) -> Array:
        return kernel.bechhofer_dunnett_sobel(runs, self.n0, ratios, h)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.bechhofer_dunnett_sobel(runs, goal.pstar, self.n0, self._ratios(goal), goal.top)


class DudewiczDalal(TwoStage):
    """Two stages, for unknown and unequal variances, with weighted means.

    Each system gives max(n0 + 1, (h S / delta)^2) values. Its two stages are weighted so that
    the error of its mean is delta / h times a Student's t (Dickinson 1983, eq. 2.1.9 to 2.1.18),
    which makes the probability exactly P* in the least favourable configuration.
    """

    name = "dudewicz_dalal"
    _picks_several = True

    def constants(self, goal: Goal) -> dict[str, Any]:
        return {"h": ranking.dudewicz_dalal(goal.k, goal.pstar, self.n0 - 1, goal.top)}

    def choose(self, runs: Runs, h: Array) -> Array:
        return kernel.dudewicz_dalal(runs, self.n0, h)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.dudewicz_dalal(runs, goal.pstar, self.n0, goal.top)


class DudewiczZaino(TwoStage):
    """A heuristic for AR(1) output: Dudewicz and Dalal's size, inflated for correlation.

    After M = max(n0, (h S / delta)^2) values, a system whose lag-one correlation r differs from
    0 at level `alpha` goes on to M (1 + r) / (1 - r) (Dickinson 1983, eq. 2.1.25 to 2.1.28).
    """

    name = "dudewicz_zaino"
    assumes = None
    _picks_several = True

    n0: int = 30
    alpha: float = 0.05

    def __check_init__(self) -> None:
        checks.integer("n0", self.n0, 4)
        checks.number("alpha", self.alpha, above=0, below=1)

    def constants(self, goal: Goal) -> dict[str, Any]:
        return {"h": ranking.dudewicz_dalal(goal.k, goal.pstar, self.n0 - 1, goal.top)}

    def choose(self, runs: Runs, h: Array) -> Array:
        return kernel.dudewicz_zaino(runs, self.n0, self.alpha, h)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.dudewicz_zaino(runs, goal.pstar, self.n0, self.alpha, goal.top)


class Rinott(TwoStage):
    """Two stages, for unknown and unequal variances, with plain means.

    Each system gives max(n0, (h S / delta)^2) values. h is a little above Dudewicz and Dalal's.
    """

    name = "rinott"
    _picks_several = True

    def constants(self, goal: Goal) -> dict[str, Any]:
        return {"h": ranking.rinott(goal.k, goal.pstar, self.n0 - 1, goal.top)}

    def choose(self, runs: Runs, h: Array) -> Array:
        return kernel.rinott(runs, self.n0, h)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.rinott(runs, goal.pstar, self.n0, goal.top)


class Nsgs(TwoStage):
    """Nelson, Swann, Goldsman and Song: screen after the first stage, then Rinott's second.

    Each part has half of 1 - P*. A system stays if it trails no other by more than
    max(0, t sqrt((S_i^2 + S_j^2) / n0) - delta).
    """

    name = "nsgs"
    pairwise = True

    def constants(self, goal: Goal) -> dict[str, Any]:
        given = goal.k, (1 + goal.pstar) / 2, self.n0 - 1
        return {"t": ranking.screening(*given), "h": ranking.rinott(*given)}

    def choose(self, runs: Runs, t: Array, h: Array) -> Array:
        return kernel.nsgs(runs, self.n0, t, h)

    def reference(self, runs: twin_runs.Runs, goal: Goal) -> np.ndarray:
        return twin.nsgs(runs, goal.pstar, self.n0)
