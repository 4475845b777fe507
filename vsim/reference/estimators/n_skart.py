"""N-Skart (Tafazzoli, Steiger and Wilson 2011)."""

import math
from fractions import Fraction

import numpy as np
from scipy import optimize, special

from vsim.reference.results import TwinFit, too_short
from vsim.theory.intervals import arms, t_quantile


def _skewness(y: np.ndarray, noise: float) -> float:
    k = len(y)
    if k < 3 or y.var(ddof=1) <= noise:
        return 0.0
    return k / ((k - 1) * (k - 2)) * (((y - y.mean()) / y.std(ddof=1)) ** 3).sum()


def _is_random(y: np.ndarray, noise: float) -> bool:
    k = len(y)
    if k < 3 or y.var(ddof=1) <= noise:
        return False
    statistic = 1 - (np.diff(y) ** 2).sum() / (2 * k * y.var())
    return abs(statistic) <= special.ndtri(0.9) * math.sqrt((k - 2) / (k * k - 1))


def _batching(x: np.ndarray, batches: int, noise: float) -> tuple[int, int, bool]:
    """The number and size of the final batches, and whether any spaced ones passed the test."""
    n, k, rounds = len(x), min(len(x), batches), 0
    m = max(min(16, n // batches), 1) if abs(_skewness(x[n // 5 :], noise)) > 4 else 1
    while True:
        y = x[: k * m].reshape(k, m).mean(axis=1)
        widest = 3 if abs(_skewness(y[k // 5 :], noise)) > 0.5 else 10
        passing = [d for d in range(widest + 1) if _is_random(y[d :: d + 1], noise)]
        longer, fewer = math.ceil(math.sqrt(2) * m), math.ceil(Fraction(9, 10) * k)
        if passing or longer * fewer > n:
            break
        m, k, rounds = longer, fewer, rounds + 1
    d, most = min(passing, default=widest), batches * 4 // 5
    left = n - d * m
    spaced = min(max(math.ceil(k // (d + 1) * Fraction(10, 9) ** rounds), 1), k)
    count = min(max(math.isqrt(left * spaced // m), 2), most)
    size = min(math.isqrt(left * m // spaced), left // count) if count < most else left // most
    return count, max(size, 1), bool(passing) and n >= batches


def _as_arms(beta: float, t: float) -> tuple[float, float]:
    """The skew, and the factor on the standard error, with which `arms` gives Willink's ends."""
    if abs(beta) < 1e-14:
        return 0.0, 1.0
    b = abs(beta)

    def willink(z: float) -> float:
        step = 6 * b * (z - b)
        return (np.expm1(np.log1p(step) / 3) if step > -1 else np.cbrt(1 + step) - 1) / (2 * b)

    def excess(skew: float) -> float:
        down, up = arms(np.asarray(t), skew)
        return float(up * short - down * long)

    short, long = willink(t), -willink(-t)
    skew = optimize.brentq(excess, 0, 999, xtol=1e-15) if excess(999) > 0 else 999
    return math.copysign(skew, beta), (short + long) / float(sum(arms(np.asarray(t), skew)))


def n_skart(x: np.ndarray, batches: int, level: float) -> TwinFit:
    if len(x) < 64:
        return too_short(x)
    noise = 1e-16 * x.var()
    k, m, passed = _batching(x, batches, noise)
    dropped = len(x) - k * m
    y = x[dropped:].reshape(k, m).mean(axis=1)
    d = y - y.mean()
    correlation = d[1:] @ d[:-1] / (d @ d)
    variance = (1 + correlation) / (1 - correlation) * y.var(ddof=1) / k
    apart = y[:: math.ceil(dropped / m) + 1]
    df = max(len(apart) - 1, 1)
    beta = _skewness(apart, noise) / (6 * math.sqrt(len(apart)))
    skew, factor = _as_arms(beta, float(t_quantile(level, df)))
    return TwinFit(
        y.mean(),
        variance * factor**2 if y.var(ddof=1) > noise else 0.0,
        df,
        "ok" if passed else "too_short",
        skew,
        {"batches": k, "size": m, "dropped": dropped},
    )
