"""The thesis's own arithmetic, with which its errata are checked."""

import numpy as np
from scipy import stats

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
