"""Tests for initial bias (Dickinson 1983, 2.2 and 3.3; Kevork 1990, 5.3)."""

import math
from collections.abc import Callable

import numpy as np
from scipy import special

from vsim.reference.estimators.adaptive import autoregressive
from vsim.reference.estimators.periodogram import heidelberger_welch as spectrum_at_zero
from vsim.reference.results import Cut

Test = Callable[[np.ndarray], tuple[float, float]]
"""From a series to a statistic and its p-value."""

SIGNS = {"low": (1,), "high": (-1,), "either": (1, -1)}
TERMS, NODES = 40, 24


def safe_noise(x: np.ndarray, variance: str) -> tuple[float, float]:
    """The sum of all autocovariances, from the last half, and its degrees of freedom."""
    late = _noise(x[len(x) // 2 :], variance)
    if variance != "robust":
        return late
    whole, df = _noise(x, variance)
    return np.clip(whole, late[0], 5 * late[0]), df


def _noise(safe: np.ndarray, variance: str) -> tuple[float, float]:
    size = math.ceil(len(safe) / 512)
    means = safe[len(safe) % size :].reshape(-1, size).mean(axis=1)
    if np.ptp(means) <= 1e-9:
        return np.nan, np.nan
    time = np.arange(len(means))
    residuals = means - np.polyval(np.polyfit(time, means, 1), time)
    if np.ptp(residuals) <= 1e-9:
        return 1e-18, len(means)
    if variance == "spectral":
        fit = spectrum_at_zero(residuals, 50, None)
    else:
        fit = autoregressive(residuals, 10, 0.05)
    return fit.variance * len(means) * size, fit.df


def bridge(x: np.ndarray) -> np.ndarray:
    """k (mean - mean of the first k) / sqrt(n), for k from 0 to n - 1."""
    return np.append(0, np.cumsum(x.mean() - x)[:-1]) / math.sqrt(len(x))


def peak(s: np.ndarray) -> tuple[int, float]:
    """The first place of the highest point, and Dickinson's eq. 2.2.11 for unit variance."""
    k = int(np.argmax(s >= s.max() * (1 - 1e-9)))
    t = k / len(s)
    return k, s[k] ** 2 / (3 * t * (1 - t)) if s[k] > 1e-9 * np.abs(s).max() else 0.0


def cusum(x: np.ndarray, alpha: float, variance: str) -> Cut:
    sigma2, df = safe_noise(x, variance)
    if not sigma2 > 0:
        return Cut(0, "no_variance")
    start = 0
    tests: list[tuple[float, float]] = []
    while start <= len(x) / 2 and len(tests) < 50:
        s = bridge(x[start:])
        places, g = np.array([peak(s), peak(-s)]).T
        p = np.minimum((2 if g.all() else 1) * special.fdtrc(3, df, g / sigma2), 1)
        tests.append((g.max() / sigma2, p.min()))
        if p.min() >= alpha:
            return Cut(start, "ok", *tests[0])
        start += min(int(places[p < alpha].max()), len(s) // 4)
    return Cut(min(start, len(x) // 2), "not_stationary", *tests[0])


def by_tenths(x: np.ndarray, test: Test, alpha: float) -> Cut:
    tests = []
    for tenths in range(6):
        start = len(x) * tenths // 10
        statistic, p = test(x[start:])
        tests.append((statistic, np.clip(p, 0, 1)))
        if p >= alpha:
            return Cut(start, "ok", *tests[0])
    return Cut(len(x) // 2, "not_stationary", *tests[0])


def _alternating_sum(terms: np.ndarray) -> float:
    """The mean of the last two partial sums."""
    return np.cumsum(terms * (-1) ** np.arange(len(terms)))[-2:].mean()


def kolmogorov_tail(s: float, df: float, sides: int = 2) -> float:
    """P(the largest excursion of a bridge > s sqrt(chi-square / df))."""
    terms = (1 + 4 * (np.arange(1, TERMS + 1) * s) ** 2 / df) ** (-df / 2)
    return 2 * _alternating_sum(terms) if sides == 2 else terms[0]


def cramer_von_mises_tail(w: float, df: float) -> float:
    """P(the integral of a bridge squared > w chi-square / df), by Smirnov's formula."""
    nodes, weights = np.polynomial.chebyshev.chebgauss(NODES)
    u = np.pi * (2 * np.arange(1, TERMS + 1)[:, None] - 0.5 + nodes / 2)
    integrand = (1 + w * u**2 / df) ** (-df / 2) * np.sqrt((nodes**2 - 1) / (u * np.sin(u)))
    return _alternating_sum(integrand @ weights)


def schruben_1979(x: np.ndarray, alpha: float, variance: str, bias: str) -> Cut:
    sigma2, df = safe_noise(x, variance)

    def test(y: np.ndarray) -> tuple[float, float]:
        s = max((sign * bridge(y)).max() for sign in SIGNS[bias]) / math.sqrt(sigma2)
        return s, kolmogorov_tail(s, df, len(SIGNS[bias]))

    return by_tenths(x, test, alpha) if sigma2 > 0 else Cut(0, "no_variance")


def schruben_1982(x: np.ndarray, alpha: float, variance: str, bias: str) -> Cut:
    sigma2, df = safe_noise(x, variance)

    def test(y: np.ndarray) -> tuple[float, float]:
        g = max(peak(sign * bridge(y))[1] for sign in SIGNS[bias]) / sigma2
        return g, len(SIGNS[bias]) * special.fdtrc(3, df, g)

    return by_tenths(x, test, alpha) if sigma2 > 0 else Cut(0, "no_variance")


def schruben_halves(x: np.ndarray, alpha: float, bias: str) -> Cut:
    def test(y: np.ndarray) -> tuple[float, float]:
        halves = bridge(y[: len(y) // 2]), bridge(y[len(y) // 2 :])
        peaks = ([peak(sign * s)[1] for s in halves] for sign in SIGNS[bias])
        ratio = max(np.divide(early, late) if early else 0.0 for early, late in peaks)
        return ratio, len(SIGNS[bias]) * special.fdtrc(3, 3, ratio)

    return by_tenths(x, test, alpha)


def schruben_singh_tierney(x: np.ndarray, alpha: float, variance: str, bias: str) -> Cut:
    sigma2, df = safe_noise(x, variance)

    def test(y: np.ndarray) -> tuple[float, float]:
        n = len(y)
        k = np.arange(1, n + 1)
        t = ((1 - k / n) * k * (y.mean() - np.cumsum(y) / k)).sum() * math.sqrt(45 / sigma2 / n**3)
        return t, len(SIGNS[bias]) * min(special.stdtr(df, -sign * t) for sign in SIGNS[bias])

    return by_tenths(x, test, alpha) if sigma2 > 0 else Cut(0, "no_variance")


def heidelberger_welch(x: np.ndarray, alpha: float, variance: str) -> Cut:
    sigma2, df = safe_noise(x, variance)

    def test(y: np.ndarray) -> tuple[float, float]:
        w = (bridge(y) ** 2).mean() / sigma2
        return w, cramer_von_mises_tail(w, df)

    return by_tenths(x, test, alpha) if sigma2 > 0 else Cut(0, "no_variance")
