"""The automatic interval, shape by shape."""

import numpy as np
from scipy import fft, special

from vsim.reference.results import Fit

BINS = 256


def auto(x: np.ndarray) -> Fit:
    n = len(x)
    edges = (n * np.arange(BINS + 1) + BINS // 2) // BINS
    sums = np.where(np.diff(edges) > 0, np.add.reduceat(np.append(x - x.mean(), 0), edges[:-1]), 0)
    sums = sums / n
    j = np.arange(1, min(64, n - 1) + 1)
    power = fft.dct(sums)[j] ** 2 / 2
    weights = 1 / (1 + j / 32)
    corner, floor = (a.ravel() for a in np.meshgrid(2.0 ** np.arange(0, 7), [0, 0.03, 0.3, 1, 4]))
    shapes = floor + (1 - floor) / (1 + (j[:, None] / corner) ** 2)
    prior = np.where(floor == 1, 1.5, np.where(floor == 0, 1.0, 0.0))
    total = weights.sum()
    scales = np.log((weights * power) @ (1 / shapes) / total)
    posterior = special.softmax(prior - (total * scales + weights @ np.log(shapes)) / 2)
    centre = posterior @ scales
    df = 1 / (1 / total + posterior @ (scales - centre) ** 2 / 2)
    variance, squares = np.exp(centre), np.sum(sums**2)
    skew = np.sum(sums**3) / squares**1.5 * np.sqrt(variance / squares) / 3
    return Fit(x.mean(), variance, df, "too_short" if df < 6 else "ok", skew, {"shortfall": 6 / df})
