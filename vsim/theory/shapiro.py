"""The weights and the law of the Shapiro-Wilk statistic, by Royston's approximations."""

import functools
import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import special

LEAST, MOST = 4, 5000

# Corrections to the last weight and the one before it, as polynomials in 1 / sqrt(n).
_CORRECTIONS = (
    (0.0, 0.221157, -0.147981, -2.071190, 4.434685, -2.706056),
    (0.0, 0.042981, -0.293762, -1.752461, 5.682633, -3.582633),
)


@functools.lru_cache(maxsize=64)
def weights(n: int) -> np.ndarray:
    """The weights of the n ordered values. Their squares add up to 1."""
    scores = special.ndtri((np.arange(1, n + 1) - 0.375) / (n + 0.25))
    scores /= np.linalg.norm(scores)
    ends = 2 if n > 5 else 1
    outer = np.array([scores[-1 - i] + polyval(n**-0.5, _CORRECTIONS[i]) for i in range(ends)])
    inner = (
        scores[ends:-ends] * math.sqrt(1 - 2 * outer @ outer) / np.linalg.norm(scores[ends:-ends])
    )
    return np.concatenate([-outer, inner, outer[::-1]])


def _law(n: int) -> tuple[float | None, float, float]:
    """gamma, and the mean and deviation of -log(gamma - log(1 - W)), or else of log(1 - W)."""
    if n <= 11:
        mean = polyval(n, (0.5440, -0.39978, 0.025054, -0.0006714))
        log_sd = polyval(n, (1.3822, -0.77857, 0.062767, -0.0020322))
        return 0.459 * n - 2.273, float(mean), math.exp(log_sd)
    mean = polyval(math.log(n), (-1.5861, -0.31082, -0.083751, 0.0038915))
    return None, float(mean), math.exp(polyval(math.log(n), (-0.4803, -0.082676, 0.0030302)))


def p_value(n: int, statistic: ArrayLike) -> np.ndarray:
    """The chance that n normal values give a W of at most `statistic`."""
    gamma, mean, sd = _law(n)
    y = np.log(np.maximum(1 - np.asarray(statistic), 1e-300))
    if gamma is not None:
        y = -np.log(np.maximum(gamma - y, 1e-300))
    return special.ndtr((mean - y) / sd)


def critical(n: int, alpha: float) -> float:
    """The W below which normality is rejected at level `alpha`."""
    gamma, mean, sd = _law(n)
    y = mean - sd * float(special.ndtri(alpha))
    return -math.expm1(y if gamma is None else gamma - math.exp(-y))
