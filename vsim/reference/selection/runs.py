"""The runs of k systems, as a NumPy procedure sees them: drawn on demand and counted."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

Draw = Callable[[int], np.ndarray]
"""The next n values of a run, or all that it has left."""

TIE = 1e-9
"""Means or sums that differ by less, in units of delta, are equal."""

LARGEST = 1e60
"""A sum beyond this counts as not finite, since its powers would not be."""

_MOST = 2**30
_PIECE = 2**20


@dataclass(frozen=True)
class Decision:
    """The result of one selection, or of several along a first axis. Means are in deltas."""

    best: np.ndarray
    subset: np.ndarray
    observations: np.ndarray
    status: np.ndarray
    means: np.ndarray


def leaders(xp: ModuleType, scores: Any, subset: Any, top: int) -> Any:
    """Which `top` systems of a subset score highest, along the last axis. The first win a tie."""
    ranked = xp.where(subset & xp.isfinite(scores), scores, -xp.inf)
    last = xp.sort(ranked, axis=-1)[..., -top, None]
    clear = ranked > last + TIE
    tied = subset & ~clear & (ranked >= last - TIE)
    return clear | (tied & (xp.cumsum(tied, axis=-1) <= top - clear.sum(axis=-1, keepdims=True)))


class _Stop(Exception):
    """No more can be drawn. The argument is the status."""


class Runs:
    """Values come in units of delta, signed so that larger is better, from surviving systems only.

    When the budget is spent, a source ends or a value is not finite, the procedure is cut short
    and the selection falls on the survivor with the largest of `means`.
    """

    def __init__(
        self,
        draws: Sequence[Draw],
        factor: float,
        budget: int,
        restart: Callable[[int, int], Draw] | None = None,
    ) -> None:
        """Each value is multiplied by `factor`. `restart(system, j)` begins its jth further run."""
        self.k = len(draws)
        self._draws, self._factor, self._left, self._restart = draws, factor, budget, restart
        self.alive = np.ones(self.k, bool)
        self.used, self.sums = np.zeros(self.k, int), np.zeros(self.k)
        self.discarded, self._discarded_sums = np.zeros(self.k, int), np.zeros(self.k)
        self._pilot_values = np.zeros(self.k, int)

    @property
    def means(self) -> np.ndarray:
        """Of all the values drawn from each system, but for those discarded."""
        return (self.sums - self._discarded_sums) / (self.used - self.discarded)

    def take(self, n: int) -> np.ndarray:
        """[k, n]: the next values of each system, and zeros for those dropped."""
        x = np.zeros((self.k, n))
        for i, values in self.more(self.used + n).items():
            x[i] = values
        return x

    def more(self, totals: ArrayLike) -> dict[int, np.ndarray]:
        """Bring each system up to its total, rounded up. Gives the new values by system."""
        return self._serve(totals, keep=True)

    def extend(self, totals: ArrayLike) -> None:
        """As `more`, in little memory, where only `means` is needed afterwards."""
        self._serve(totals, keep=False)

    def pilots(self, count: int, n: int) -> np.ndarray | None:
        """[k, count, n]: the first values of further runs. None if no run can be started."""
        if self._restart is None:
            return None
        if self.k * count * n > self._left:
            raise _Stop("budget_spent")
        self._left -= self.k * count * n
        x = np.empty((self.k, count, n))
        for i, run in np.ndindex(self.k, count):
            values = self._restart(i, run + 1)(n)
            self._pilot_values[i] += len(values)
            if len(values) < n:
                raise _Stop("source_ended")
            x[i, run] = values * self._factor
        return x

    def keep(self, survivors: ArrayLike) -> None:
        """Drop the other systems for good."""
        self.alive = self.alive & np.asarray(survivors)

    def discard(self, counts: ArrayLike, sums: ArrayLike) -> None:
        """Leave the first `counts` values, which add up to `sums`, out of `means`."""
        self.discarded = np.where(self.alive, counts, self.discarded)
        self._discarded_sums = np.where(self.alive, sums, self._discarded_sums)

    def outcome(
        self, choose: Callable[["Runs"], ArrayLike], keeps_subset: bool, top: int = 1
    ) -> Decision:
        """Run a procedure, which gives the systems' scores."""
        with np.errstate(all="ignore"):
            try:
                scores, status = np.asarray(choose(self), float), "ok"
            except _Stop as stop:
                scores, status, keeps_subset = self.means, stop.args[0], True
        ranked = np.where(self.alive & np.isfinite(scores), scores, -np.inf)
        best, tied = (self.alive & (ranked >= np.sort(ranked)[-m] - TIE) for m in (1, top))
        if status == "ok" and tied.sum() > top:
            status = "tie"
        subset = self.alive if keeps_subset else tied
        observations = self.used + self._pilot_values
        return Decision(np.asarray(best.argmax()), subset, observations, np.array(status), scores)

    def _serve(self, totals: ArrayLike, keep: bool) -> dict[int, np.ndarray]:
        wanted = np.ceil(np.minimum(np.fmax(totals, 0), _MOST)).astype(int)
        counts = np.maximum(wanted - self.used, 0) * self.alive
        status, before = "ok", self.used.copy()
        if counts.sum() > self._left:
            counts, status = (counts * (self._left / counts.sum())).astype(int), "budget_spent"
        self._left -= int(counts.sum())
        self.used, self.sums = self.used.copy(), self.sums.copy()  # a procedure may hold the old
        new = {}
        for i in np.flatnonzero(counts).tolist():
            count = int(counts[i])
            for first in range(0, count, count if keep else _PIECE):
                values = (
                    self._draws[i](count if keep else min(count - first, _PIECE)) * self._factor
                )
                self.used[i] += len(values)
                self.sums[i] += values.sum()
            if keep:
                new[i] = values
        if not (np.abs(self.sums) < LARGEST).all():
            status = "not_finite"
        elif (self.used < before + counts).any():
            status = "source_ended"
        if status != "ok":
            raise _Stop(status)
        return new
