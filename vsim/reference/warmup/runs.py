"""The start that pooled runs share, as docs/methods/several-runs.md sets it out.

More runs shrink an interval, but not the bias that they have in common. Their deviations from
their own mean at each time are free of that bias, and show how long they remember a start.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

BINS = 64
LEAST_LENGTH = 8


class Start(NamedTuple):
    point: int
    drifts: bool
    """Whether what is kept still has a slope."""
    shortfall: float
    """Above 1, the runs are too short to be rid of their start."""


def shared_start(x: np.ndarray, point: int) -> Start:
    """The cut for runs [run, time], where the rule has cut `point` values from their mean."""
    k, n = x.shape
    with np.errstate(all="ignore"):
        bins = _binned(x)
        memory = _memory(bins) * n / bins.shape[1]
        spread = special.fdtr(k - 1, k - 1, x[:, 0].var() / x[:, -1].var())
        gap = _p_value(x[:, 0] - x[:, n // 2 :].mean(axis=1))
        if not (gap < 0.02 or spread < 0.002 or _slope(bins) < 0.01):
            return Start(point, False, 4.5 * memory / n)

        # The bias left falls as exp(-cut / memory), and the standard error as 1 / sqrt(k).
        wanted = max(1.5 * memory * (math.log(k * memory / n) / 2 + 1.6), 1.25 * point)
        cut = min(math.ceil(wanted), n // 2)
        if _slope(_binned(x[:, cut:])) < 0.05:
            cut = n // 2
        return Start(cut, _slope(_binned(x[:, cut:])) < 0.005, max(2 * wanted, 11 * memory) / n)


def start_remains(x: np.ndarray) -> bool:
    """Whether runs that are to be used as they are plainly share a start that biases them."""
    with np.errstate(all="ignore"):
        bins = _binned(x)
        count = bins.shape[1]
        gaps = bins[:, 0] - bins[:, count // 2 :].mean(axis=1)
        bias = abs(gaps.mean()) * (_memory(bins) + 0.5) / count
        matters = bias > bins.mean(axis=1).std(ddof=1) / math.sqrt(len(x))
        return _slope(bins) < 0.001 or (matters and _p_value(gaps) < 0.001 and not _cyclic(bins))


def _binned(x: np.ndarray) -> np.ndarray:
    count = min(x.shape[1], BINS)
    edges = np.arange(count + 1) * x.shape[1] // count
    return np.add.reduceat(x, edges[:-1], axis=1) / np.diff(edges)


def _memory(bins: np.ndarray) -> float:
    """The correlation time, in bins. A low first correlation is noise over a slower component."""
    (k, count), deviations = bins.shape, bins - bins.mean(axis=0)
    products = deviations.T @ deviations
    total = first = 0.0
    for lag in range(1, count):
        correlation = np.trace(products, lag) / np.trace(products)
        if not correlation > 1 / math.sqrt((k - 1) * count):
            break
        total, first = total + correlation, first or correlation
    return 0.5 + total * 1.3 / (first + 0.3)


def _p_value(each: np.ndarray) -> float:
    """Of Student's test that the runs' figures have mean 0."""
    t = each.mean() / np.sqrt(each.var(ddof=1) / len(each))
    return float(2 * special.stdtr(len(each) - 1, -abs(t)))


def _slope(bins: np.ndarray) -> float:
    """The p-value of the runs' lowest cosine coefficient."""
    return 1.0 if _cyclic(bins) else _p_value(fft.dct(bins)[:, 1])


def _cyclic(bins: np.ndarray) -> bool:
    """A cycle that the runs share has a slope too, but one that is small beside its peak."""
    waves = np.abs(fft.dct(bins.mean(axis=0))[1:])
    return bool(waves.max() >= 2 * waves[0])
