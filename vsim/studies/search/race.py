"""Contests between settings on common random numbers, from which the hopeless drop out.

Each round's replications are cut into batches. The spread, over batches, of the difference
between two cells gives the standard error of that difference, which common random numbers make
far smaller than that of either.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from vsim.studies.search.candidates import FIELDS, Candidates

BATCHES = 16
INDIFFERENCE = 3.0
"""Coverages count as equal within this many standard errors of a study of the full `reps`."""

_BATCH_UNIT = 128
_FIRST_SHARE, _GROWTH = 1 / 64, 1.5
_MOST_SHARE, _LEAST_REPS = 4, 4096
_SIDE_TOLERANCE = 2  # as a multiple, for an edge of the ideal band that can decide no winner
_FRONT_POINTS, _FRONT_DEPTH = 8, 0.28


@dataclass
class Contest:
    """Its candidates are the rows of `cells`, which has a column for each process judged."""

    goal: str
    cells: np.ndarray
    level: float

    @property
    def signs(self) -> tuple[int, ...]:
        """The loss is the largest of sign x (coverage - level), over signs and processes."""
        return (-1,) if self.goal == "front" else (-1, 1)


class Race:
    def __init__(self, candidates: Candidates, reps: int, fresh: int, epsilon: float) -> None:
        self._candidates, self._most, self._fresh, self._epsilon = candidates, reps, fresh, epsilon
        self._cells = candidates.cells.with_row_index("cell")
        self._level = self._cells["level"].to_numpy()
        self._hits = np.zeros((BATCHES, len(self._level)))
        self._curves = list(self._groups("process", "n", "level", "estimator"))
        self._contests: list[Contest] = []
        self.sums = {name: np.zeros(len(self._level)) for name in FIELDS}
        self.reps = np.zeros(len(self._level), np.int64)

    @property
    def last(self) -> int:
        """The most replications that it may use."""
        return max(self._most // _MOST_SHARE, min(self._most, _LEAST_REPS))

    def run(self) -> None:
        """The closest contests end at a quarter of `reps`, with twice its standard error."""
        running, done = np.ones(len(self._level), bool), 0
        undecided, spare = running.copy(), ~running
        for size in _batch_sizes(_FIRST_SHARE * self._most, self.last):
            spans = [range(done + i * size, done + (i + 1) * size) for i in range(BATCHES)]
            ahead = self.last - done + self._fresh
            batches = self._candidates.measure(running, spans, spare, ahead)
            self._hits += batches["covered"]
            self.sums = {name: x + batches[name].sum(axis=0) for name, x in self.sums.items()}
            self.reps[running] = done = done + BATCHES * size
            self.coverage = self.sums["covered"] / self.reps
            if not self._contests:  # while every cell has had the same replications
                with np.errstate(all="ignore"):
                    width = self.sums["half_length"] / self.sums["intervals"]
                self._width = np.where(np.isnan(width), np.inf, width)
                self._contests = [*self._best(), *self._front(), *self._minimax()]
            # A mistake costs more the earlier it is made, so early bounds are wider.
            z = math.sqrt(2.5 + 2 * math.log(self._most / done))
            undecided &= self._at_the_edge(z)
            running = undecided.copy()
            for contest in self._contests:
                if len(contest.cells) > 1:
                    contest.cells = self._survivors(contest, z, done)
                running[contest.cells] |= len(contest.cells) > 1
            if not running.any():
                return
            spare = np.zeros_like(running)
            spare[[cell for _, cell in self.winners()]] = True

    def winners(self) -> list[tuple[str, int]]:
        """Each goal's leading cells."""
        leaders = [(c.goal, int(cell)) for c in self._contests for cell in c.cells[0]]
        ideal = [("ideal", cell) for curve in self._curves for cell in self._narrowest_ideal(curve)]
        return list(dict.fromkeys(leaders + ideal))

    def is_ideal(self, cells: np.ndarray, room: np.ndarray | float = 0.0) -> np.ndarray:
        return np.abs(self.coverage[cells] - self._level[cells]) + room <= self._epsilon + 1e-12

    def _at_the_edge(self, z: float) -> np.ndarray:
        """Cells that may be on the wrong side of the ideal band by more than the tolerance."""
        depth = self._epsilon - np.abs(self.coverage - self._level)
        reach, tolerance = z * self._error(self.reps), self._tolerance()
        for curve in self._curves:
            sure = self._width[curve][depth[curve] > reach[curve]].min(initial=np.inf)
            tolerance[curve[self._width[curve] > sure]] *= _SIDE_TOLERANCE
        return reach - np.abs(depth) > tolerance

    def _narrowest_ideal(self, curve: np.ndarray) -> list[int]:
        """If possible a standard error inside the band, since its very edge is narrowest."""
        for room in (self._error(self.reps[curve], curve), 0.0):
            if len(inside := curve[self.is_ideal(curve, room)]):
                return [int(inside[self._width[inside].argmin()])]
        return []

    def _error(self, reps: np.ndarray | int, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The standard error of coverages after `reps`, never taken for zero."""
        share = (self.sums["covered"][cells] + 2) / (self.reps[cells] + 4)
        return np.sqrt(share * (1 - share) / reps)

    def _tolerance(self, cells: np.ndarray | slice = slice(None)) -> np.ndarray:
        return INDIFFERENCE * self._error(self._most, cells)

    def _survivors(self, contest: Contest, z: float, done: int) -> np.ndarray:
        """The leader, then those that may yet beat it by more than the tolerance."""
        cells, signs = contest.cells, np.array(contest.signs)
        losses = (self.coverage[cells] - contest.level)[..., None] * signs
        loss = losses.max(axis=(1, 2))
        leader = np.lexsort((self._width[cells].max(axis=1), loss))[0]
        process, sign = np.divmod(losses.reshape(len(cells), -1).argmax(axis=1), len(signs))
        worst = cells[np.arange(len(cells)), process]
        theirs = self._hits[:, worst] * signs[sign]

        # A rival's loss is at least its present worst term; the leader's may be any of its own.
        lead = np.full(len(cells), np.inf)
        for (place, side), own in np.ndenumerate(losses[leader]):
            gaps = theirs - signs[side] * self._hits[:, cells[leader, place], None]
            error = np.sqrt(BATCHES * gaps.var(axis=0, ddof=1) + 1) / done
            lead = np.minimum(lead, loss - own - z * error)
        if len(signs) == 2:  # no distance is below zero
            at_most = losses[leader].max(axis=1) + z * self._error(done, cells[leader])
            lead = np.maximum(lead, -at_most.max())
        staying = lead < -self._tolerance(worst[leader : leader + 1])
        staying[leader] = False
        return np.concatenate([cells[leader : leader + 1], cells[staying]])

    def _groups(self, *keys: str) -> Iterator[np.ndarray]:
        for _, group in self._cells.group_by(keys, maintain_order=True):
            yield group["cell"].to_numpy().astype(int)

    def _best(self) -> Iterator[Contest]:
        for curve in self._curves:
            yield Contest("best", curve[:, None], self._level[curve[0]])

    def _front(self) -> Iterator[Contest]:
        """For each of a few widths, the most coverage to be had within it.

        The widths are those that now give evenly spaced coverages, up to the nominal level.
        """
        for cells in self._groups("process", "n", "level"):
            cells = cells[np.isfinite(self._width[cells])]
            if not len(cells):
                continue
            cells = cells[np.argsort(self._width[cells], kind="stable")]
            level, reach = self._level[cells[0]], np.maximum.accumulate(self.coverage[cells])
            top = min(level, reach[-1])
            marks = np.linspace(min(max(reach[0], top - _FRONT_DEPTH), top), top, _FRONT_POINTS)
            for last in np.unique(np.searchsorted(reach, marks)):
                yield Contest("front", cells[: last + 1, None], level)

    def _minimax(self) -> Iterator[Contest]:
        keys = ("process", "n", "level", "warmup", "setting")
        distinct = self._cells.unique(keys, keep="first", maintain_order=True)
        settings = distinct.group_by(keys[1:], maintain_order=True).agg("cell")
        shared = settings.filter(pl.col("cell").list.len() == distinct["process"].n_unique())
        for (_, level), group in shared.group_by("n", "level", maintain_order=True):
            yield Contest("minimax", np.array(group["cell"].to_list()), level)


def _batch_sizes(first: float, most: int) -> Iterator[int]:
    """The replications of a batch in each round, which come to at most `most` in all."""
    done, limit = 0, most // BATCHES
    while done < limit:
        wanted = (_GROWTH - 1) * done or first / BATCHES
        size = min(math.ceil(wanted / _BATCH_UNIT) * _BATCH_UNIT, limit - done)
        yield size
        done += size
