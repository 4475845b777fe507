"""Procedures that decide after every observation, or every few. Delta is 1."""

import math

import numpy as np

from vsim.reference.selection.runs import TIE, Runs
from vsim.reference.selection.staged import variance
from vsim.theory import ranking

FLOOR = 1e-9


def paulson(runs: Runs, pstar: float, n0: int, slope: float, sd: float | None) -> np.ndarray:
    first = runs.take(n0)
    if sd is None:
        a = variance(first).mean() * ranking.paulson(runs.k, pstar, runs.k * (n0 - 1)) / (1 - slope)
    else:
        a = np.square(sd) * ranking.paulson(runs.k, pstar) / (1 - slope)
    while True:
        margin = max(a - slope * runs.used.max(), 0)
        runs.keep(runs.sums[runs.alive].max() - runs.sums <= margin + TIE)
        if runs.alive.sum() == 1 or margin == 0:
            return runs.means
        runs.take(1)


def _screen(runs: Runs, h2: float, s2: np.ndarray) -> bool:
    """One screening of Kim and Nelson. Whether sampling goes on."""
    r, alive = runs.used.max(), np.flatnonzero(runs.alive)
    widths = np.maximum(h2 * s2[np.ix_(alive, alive)] / (2 * r) - 0.5, 0)
    means = runs.means[alive]
    stays = (means[:, None] + TIE / r >= means - widths).all(axis=1)
    survivors = np.zeros(runs.k, bool)
    survivors[alive[stays]] = True
    runs.keep(survivors)
    return bool(widths[np.ix_(stays, stays)].any())


def _pair_variances(x: np.ndarray) -> np.ndarray:
    return np.array([variance(own - x) for own in x])


def kn(runs: Runs, pstar: float, n0: int) -> np.ndarray:
    h2 = ranking.kim_nelson((1 - pstar) / (runs.k - 1), n0 - 1)
    s2 = _pair_variances(runs.take(n0))
    while _screen(runs, h2, s2):
        runs.take(1)
    return runs.means


def kn_plus_plus(runs: Runs, pstar: float, size: int, batches: int) -> np.ndarray:
    h2 = ranking.kim_nelson((1 - pstar) / (runs.k - 1), batches - 1)
    means = runs.take(size * batches).reshape(runs.k, batches, size).mean(axis=2)
    s2, newer = size * _pair_variances(means), np.zeros_like(means)
    while _screen(runs, h2, s2):
        place = runs.used.max() // size - batches
        newer[:, place] += runs.take(1)[:, 0] / size
        if runs.used.max() == 2 * size * batches:
            means, size = (
                np.hstack([means, newer]).reshape(runs.k, batches, 2).mean(axis=2),
                2 * size,
            )
            s2, newer = size * _pair_variances(means), np.zeros_like(means)
    return runs.means


def ocba(runs: Runs, n0: int, total: int, step: int) -> np.ndarray:
    first = runs.take(n0)
    squares = ((first - first[:, :1]) ** 2).sum(axis=1)
    while (used := runs.used.sum()) < total:
        means, n = runs.means, runs.used
        s2 = np.maximum((squares - n * (means - first[:, 0]) ** 2) / (n - 1), FLOOR**2)
        leader = np.argmax(means >= means.max() - TIE)
        ratios = s2 / np.maximum(means.max() - means, FLOOR) ** 2
        ratios[leader] = 0
        ratios /= ratios.sum()
        ratios[leader] = math.sqrt(s2[leader] * (ratios**2 / s2).sum())
        more = min(step, total - used)
        lacking = np.maximum((used + more) * ratios / ratios.sum() - n, 0)
        shares = np.diff(np.floor(np.cumsum(lacking) / lacking.sum() * more + 1e-6), prepend=0)
        for i, values in runs.more(n + shares).items():
            squares[i] += ((values - first[i, 0]) ** 2).sum()
    return runs.means
