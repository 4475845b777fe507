"""The rules of red and of Chodera, from sums over the tails of the series."""

import numpy as np

from vsim.reference.results import Cut
from vsim.reference.warmup.search import FARTHEST


def _tails(x: np.ndarray) -> np.ndarray:
    return np.append(np.cumsum(x[::-1])[::-1], 0.0)


class _Remainders:
    """What is left after each cut."""

    def __init__(self, x: np.ndarray) -> None:
        x = x - x[-1]  # so that a constant remainder has no variance, even by rounding
        unit = np.abs(x[len(x) // 2 :]).max() or np.abs(x).max()
        self._x = np.clip(x / unit, -FARTHEST, FARTHEST)
        self._sums = _tails(self._x)

    def autocovariance(self, lag: int, cuts: np.ndarray) -> np.ndarray:
        x, sums, n = self._x, self._sums, len(self._x)
        m = n - cuts
        mean, pairs = sums[cuts] / m, np.maximum(m - lag, 0)
        first, earliest = n - lag - pairs, min(cuts[0], n - lag)
        products = _tails(x[earliest : n - lag] * x[earliest + lag :])[first - earliest]
        both = sums[first] - sums[n - lag] + sums[first + lag]
        return (products - mean * both + pairs * mean**2) / m


def _limit(n: int) -> int:
    return min(round(0.9 * n), n - 2)


def red(x: np.ndarray) -> Cut:
    rest, cuts = _Remainders(x), np.arange(_limit(len(x)) + 1)
    m = len(x) - cuts
    w, variance = np.round(np.sqrt(m)), rest.autocovariance(0, cuts)
    parameter = variance + 2 * sum(
        np.maximum(1 - s / w, 0) * rest.autocovariance(s, cuts) for s in range(1, int(w[0]))
    )
    error = np.maximum(parameter, variance) / m
    best = int(np.argmax(error <= error.min() * (1 + 1e-9)))  # the first of any tie
    if error[best] == 0:
        return Cut(best, "constant")
    return Cut(best, "not_stationary" if best == cuts[-1] else "ok")


def chodera(x: np.ndarray) -> Cut:
    n, rest = len(x), _Remainders(x)
    variance = rest.autocovariance(0, np.arange(n - 1))
    size, g = np.where(variance > 0, 0.0, 1.0), np.ones(n - 1)
    cuts, lag = np.flatnonzero(variance > 0), 0
    while len(cuts):
        lag += 1
        correlation = rest.autocovariance(lag, cuts) / variance[cuts]
        ends = (correlation <= 1e-10) & (lag > 3)
        g[cuts[~ends]] += 2 * correlation[~ends]
        bound = (n - cuts + 1) / np.maximum(g[cuts], 1)
        size[cuts[ends]] = bound[ends]
        if lag > 3:  # g can only grow, so a cut that is already behind cannot win
            cuts = cuts[~ends & (bound >= size.max() * (1 - 1e-9))]
    best = int(np.argmax(size >= size.max() * (1 - 1e-9)))
    return Cut(best, "not_stationary" if best >= _limit(n) else "ok")
