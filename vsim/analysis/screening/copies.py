"""Runs that repeat one another, as runs with the same seed do."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

_SHARED = 0.95  # of the shorter run: its last few values may show that it was stopped
_SURPRISE = 10.0  # -log of the chance that independent runs hold a pair so alike
_LEAST_RUNS = 16  # to tell whether neighbours resemble each other


def copies(runs: Sequence[np.ndarray]) -> dict[int, int]:
    """For each run that repeats another, or its beginning, the place of that other.

    Runs of few distinct values often coincide by chance, and are then no copies.
    """
    groups: list[list[int]] = []
    places = (place for place, run in enumerate(runs) if len(run) > 1)
    for place in sorted(places, key=lambda place: runs[place].tobytes()):
        if groups and _alike(runs[groups[-1][-1]], runs[place]):
            groups[-1].append(place)
        else:
            groups.append([place])
    if all(len(group) == 1 for group in groups):
        return {}
    longest = [min(group, key=lambda i: (-len(runs[i]), i)) for group in groups]
    chance = _Chance([runs[i] for i in longest])
    least = _SURPRISE + math.log(math.comb(len(runs), 2))
    if len(groups) == 1 and len(runs) > 2:
        least /= len(groups[0]) - 1
    found = {}
    for at, (group, original) in enumerate(zip(groups, longest, strict=True)):
        following = longest[at + 1 : at + 2]
        for place in group:
            run = runs[place]
            # What also begins a different run is a start that the model always makes.
            if place == original or any(_alike(run, runs[other]) for other in following):
                continue
            if _alike(run, runs[original]) and chance.surprise(run) > least:
                found[place] = original
    return dict(sorted(found.items()))


def _alike(a: np.ndarray, b: np.ndarray) -> bool:
    shared = math.ceil(_SHARED * min(len(a), len(b)))
    return a[1] == b[1] and np.array_equal(a[:shared], b[:shared])


class _Chance:
    """How unlikely a run is to come up twice, from how often its values and steps are seen."""

    def __init__(self, runs: Sequence[np.ndarray]) -> None:
        moves = [x[_changes(x)] for x in runs]
        self.values = np.sort(np.concatenate(moves))
        self.steps = np.sort(np.concatenate([np.diff(x) for x in moves]))
        self.continuous = bool(np.diff(self.values).all() and (self.values % 1).any())

    def surprise(self, run: np.ndarray) -> float:
        """A low estimate of -log of the probability of `run`: of when it moves, and where to."""
        changes = _changes(run)
        moves = run[changes]
        if self.continuous and len(moves) > 3:
            return math.inf
        with np.errstate(all="ignore"):
            shares = _share(self.values, moves)
            by_value = -np.log(np.minimum(shares[1:] / (1 - shares[:-1]), 1)).sum()
            by_step = -np.log(_share(self.steps, np.diff(moves))).sum()
        return float(np.log(np.diff(changes)).sum() + min(by_value, by_step))


def _changes(x: np.ndarray) -> np.ndarray:
    return np.flatnonzero(np.append(True, x[1:] != x[:-1]))


def _share(ordered: np.ndarray, values: np.ndarray) -> np.ndarray:
    seen = np.searchsorted(ordered, values, "right") - np.searchsorted(ordered, values, "left")
    return np.maximum(seen, 1) / max(len(ordered), 1)


def neighbours_alike(runs: Sequence[np.ndarray]) -> bool:
    """Whether the mean of each run follows that of the one before, far beyond chance.

    This is von Neumann's test on normal scores, at a level of about 1 in 10,000.
    """
    if (k := sum(len(run) > 0 for run in runs)) < _LEAST_RUNS:
        return False
    with np.errstate(all="ignore"):
        means = np.array([run.mean() for run in runs if len(run)])
        _, place, ties = np.unique(means, return_inverse=True, return_counts=True)
        if ties.max() > k / 2:  # a few events, which may be neighbours by chance
            return False
        scores = special.ndtri((np.cumsum(ties) - ties / 2)[place] / k)
        ratio = 1 - np.sum(np.diff(scores) ** 2) / (2 * k * scores.var())
    return bool(ratio * math.sqrt((k * k - 1) / (k - 2)) > 3.7)
