"""The thesis's own arithmetic, with which its errata are checked.

`slipped_curve` repeats a programming slip. The rest evaluates its formulas as printed, term by
term, and shares nothing with the running sums of `vsim.theory`.
"""

import math

import numpy as np
from scipy import linalg, stats

from vsim.theory import bias
from vsim.theory.bias import Floats, Integers


def slipped_curve(method: str, autocovariance: Floats) -> tuple[Integers, Floats]:
    """`bias.curve` of spectral or obm as Kevork computed it: see `errata.DROPPED_SUM`."""
    n = autocovariance.shape[-1]
    lags = np.arange(n)
    plain = np.cumsum(autocovariance, axis=-1)
    linear = np.cumsum(lags * autocovariance, axis=-1)
    s = np.arange(1, (n - 1) // 2)  # the lags whose middle sum has more than one term
    dropped = n**2 * (plain[..., n - s - 2] - plain[..., s])
    dropped -= (n + s) * (linear[..., n - s - 2] - linear[..., s])
    expected = bias.expected_autocovariances(autocovariance)
    expected[..., s] += 2 * dropped / n**3

    sizes = bias.parameter_values(method, n)
    if method == "spectral":
        estimate = bias.tukey_sums(expected, sizes) / (n - sizes)
    else:  # eq. 3.21
        estimate = bias.sum_variances(expected)[..., sizes] / (sizes * (n - sizes + 1))
    return sizes, estimate * n**2 / bias.sum_variances(autocovariance)[..., n:]


def start_up_test_rejects(x: Floats, window: int) -> np.ndarray:
    """Equation 5.2 on each row, two-sided at 5% as in section 7.5."""
    n = x.shape[1]
    centred, lags = x - x.mean(axis=1, keepdims=True), np.arange(1, window)
    gamma = np.fft.irfft(np.abs(np.fft.rfft(centred, 2 * n)) ** 2) / n
    variance = (gamma[:, 0] + gamma[:, lags] @ (1 + np.cos(np.pi * lags / window))) / (n - window)
    statistic = 45**0.5 / n**2 * np.cumsum(centred, axis=1) @ (1 - np.arange(1, n + 1) / n)
    return (variance > 0) & (statistic**2 > variance * stats.t.isf(0.025, 1.33 * n / window) ** 2)


def _variance(weights: Floats, autocovariance: Floats) -> float:
    return float(weights @ linalg.toeplitz(autocovariance[: len(weights)]) @ weights)


def _batch_and_area(autocovariance: Floats, m: int) -> tuple[float, float]:
    """m Var[batch mean], and the expected area estimate of the variance parameter."""
    area = _variance(np.linspace(-(m - 1) / 2, (m - 1) / 2, m), autocovariance)
    return _variance(np.ones(m), autocovariance) / m, 12 * area / (m**3 - m)


def batching_indicator(method: str, autocovariance: Floats, k: int) -> float:
    """Equations 3.23a to 3.23c."""
    n = len(autocovariance)
    truth = _variance(np.ones(n), autocovariance) / n
    batch, area = _batch_and_area(autocovariance, n // k)
    between = k * (batch - truth / k)
    if method == "nobm":
        return between / (k - 1) / truth
    return (area if method == "area" else (k * area + between) / (2 * k - 1)) / truth


def limiting_indicator(method: str, autocovariance: Floats, size: int) -> float:
    """Equations 4.6a to 4.6d, and the classical estimator for a size of 1."""
    total = 2 * math.fsum(autocovariance) - autocovariance[0]
    lags = np.arange(1, size)
    if method == "spectral":
        return (
            autocovariance[0] + (1 + np.cos(np.pi * lags / size)) @ autocovariance[lags]
        ) / total
    if size == 1:
        return autocovariance[0] / total
    batch, area = _batch_and_area(autocovariance, size)
    return {"nobm": batch, "area": area, "area_nobm": (batch + area) / 2}[method] / total


def limiting_coverage(method: str, autocovariance: Floats, size: int, level: float) -> float:
    """Equation 4.3."""
    reach = (
        stats.norm.isf((1 - level) / 2) * limiting_indicator(method, autocovariance, size) ** 0.5
    )
    return float(1 - 2 * stats.norm.sf(reach))


def half_length_moments(method: str, k: int, level: float) -> tuple[float, float]:
    """Sections 4.4 and 4.5, from the chi distribution."""
    df = {"nobm": k - 1, "area": k, "area_nobm": 2 * k - 1}[method]
    return stats.chi.stats(df, scale=stats.t.isf((1 - level) / 2, df) / df**0.5)
