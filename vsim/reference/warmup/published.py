"""Tests for initial bias as stated (Dickinson 1983, 2.2, 3.3.1, appendix B; Kevork 1990, 5.3)."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from vsim.reference import autoregression
from vsim.reference.estimators.periodogram import heidelberger_welch as spectrum_at_zero
from vsim.reference.estimators.windows import spectral
from vsim.reference.results import Cut
from vsim.reference.warmup.bridge import SIGNS, bridge, peak
from vsim.reference.warmup.search import FARTHEST
from vsim.theory import bias as exact_bias

LEAST, SPECTRAL_POINTS = 16, 512

Test = Callable[[np.ndarray], tuple[float, float, int]]
"""From what is left of a series to a statistic, its p-value, and the cut that it suggests."""


def _search(
    x: np.ndarray, test: Test, alpha: float, step: int | None, batch: int = 1, needed: int = 0
) -> Cut:
    """Each pass drops `step` more batch means: a tenth if None, and the test's own cut if 0."""
    b = len(x) // batch
    if b < max(LEAST, needed):
        return Cut(0, "too_short")
    z = np.clip((x - x[-1]) / (np.ptp(x[len(x) // 2 :]) or 1), -FARTHEST, FARTHEST)
    means = z[: b * batch].reshape(b, batch).mean(axis=1)
    start, tests = 0, []
    while start <= b / 2 and start + needed <= b:
        statistic, p, suggested = test(means[start:] - means[-1])
        tests.append((statistic, np.minimum(p, 1)))
        if not p < alpha:
            return Cut(start * batch, "no_variance" if np.isnan(p) else "ok", *tests[0])
        start = b * len(tests) // 10 if step is None else start + (step or suggested)
    return Cut(b // 2 * batch, "not_stationary", *tests[0])


def _safe_variance(x: np.ndarray, kind: str) -> float:
    """Eq. 2.2.5, or eq. 3.3.2 without negative correlation, or subroutine WELCH."""
    safe = x[len(x) // 2 :]
    if np.ptp(safe) == 0:
        return np.nan
    if kind == "spectral":
        return spectrum_at_zero(safe, SPECTRAL_POINTS, None).variance * len(safe)
    d = safe - safe.mean()
    rho = max(d[1:] @ d[:-1] / (d @ d), 0) if kind == "autoregressive" else 0
    return safe.var(ddof=1) * (1 + rho) / (1 - rho) or np.nan


def cusum(x: np.ndarray, alpha: float, variance: str, batch: int) -> Cut:
    def test(y: np.ndarray) -> tuple[float, float, int]:
        places, peaks = np.array([peak(bridge(y)), peak(-bridge(y))]).T
        g = peaks / _safe_variance(y, variance)
        p = (2 if peaks.all() else 1) * special.fdtrc(3, len(y) / 2, g)
        return g.max(), p.min(), min(int(places[p < alpha].max(initial=1)), len(y) // 4)

    return _search(x, test, alpha, 0, batch)


def schruben(x: np.ndarray, alpha: float, form: str, bias: str, batch: int) -> Cut:
    signs = SIGNS[bias]

    def test(y: np.ndarray) -> tuple[float, float, int]:
        if form == "halves":
            early, late = (peak(signs[0] * bridge(h))[1] for h in np.split(y, [len(y) // 2]))
            ratio = np.divide(early, late) if early else 0.0
            return ratio, special.fdtrc(3, 3, ratio), 0
        if form == "1982":
            g = peak(signs[0] * bridge(y))[1] / _safe_variance(y, "plain")
            return g, special.fdtrc(3, len(y) / 2, g), 0
        s = max((sign * bridge(y)).max() for sign in signs) / np.sqrt(_safe_variance(y, "plain"))
        return s, len(signs) * np.exp(-2 * s * s), 0

    return _search(x, test, alpha, None, batch)


def _equation_5_2(y: np.ndarray, window: int | None) -> tuple[float, float]:
    n = len(y)
    if np.ptp(y) == 0:
        return np.nan, np.nan
    if window is None:
        fitted = autoregression.autocovariance(autoregression.fit(y), n)
        window = exact_bias.minimum_bias("spectral", fitted).parameter
    (fit,), j = spectral(y, [window]), np.arange(1, n + 1)
    if not fit.variance > 0:
        return np.nan, np.nan
    t = (1 - j / n) @ (j * y.mean() - np.cumsum(y)) * math.sqrt(45 / fit.variance) / n**2
    return t, 2 * special.stdtr(fit.df, -abs(t))


def kevork(
    x: np.ndarray, alpha: float, window: int | None, step: int | None, sizes: tuple[int, ...]
) -> Cut:
    def test(y: np.ndarray) -> tuple[float, float, int]:
        found = np.array([_equation_5_2(y[:size], window) for size in sizes or [len(y)]])
        t, p = found[np.argmin(found[:, 1])]
        return t, p, 0

    return _search(x, test, alpha, step, needed=max(sizes, default=0))
