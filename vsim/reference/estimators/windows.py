"""The spectral and overlapping batch means estimators (Kevork 1990, 1.4)."""

from collections.abc import Sequence

import numpy as np

from vsim.reference.results import TwinFit, too_short


def autocovariances(x: np.ndarray, lags: int) -> np.ndarray:
    """Sample autocovariances at lags 0 to `lags` - 1, with divisor n."""
    n, d = len(x), x - x.mean()
    return np.array([d[: n - s] @ d[s:] / n if s < n else 0.0 for s in range(lags)])


def spectral(x: np.ndarray, windows: Sequence[int]) -> list[TwinFit]:
    n, mean, gamma = len(x), x.mean(), autocovariances(x, max(windows))

    def fit(w: int) -> TwinFit:
        tukey = 0.5 * (1 + np.cos(np.pi * np.arange(1, w) / w))
        return TwinFit(mean, (gamma[0] + 2 * tukey @ gamma[1:w]) / (n - w), 1.33 * n / w)

    return [fit(w) if w < n else too_short(x) for w in windows]


def obm(x: np.ndarray, sizes: Sequence[int], refined_df: bool) -> list[TwinFit]:
    n, mean = len(x), x.mean()
    totals = np.append(0.0, np.cumsum(x - mean))

    def fit(m: int) -> TwinFit:
        means, b = (totals[m:] - totals[:-m]) / m, n / m
        df = 1.5 * (b - 1) * (1 + (b - 1) ** (-0.5 - 0.6 * b) if refined_df else 1)
        return TwinFit(mean, m * (means @ means) / (n * (n - m + 1)), df)

    return [fit(m) if m < n else too_short(x) for m in sizes]
