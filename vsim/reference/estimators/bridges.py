"""The weighted area and Cramer-von Mises estimators."""

import numpy as np

from vsim.reference.estimators.batches import batched
from vsim.reference.results import TwinFit, too_short


def _standardised(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The times l / m, and sigma times the standardised series of each row."""
    m = rows.shape[1]
    return np.arange(1, m + 1) / m, -np.cumsum(rows - rows.mean(1, keepdims=True), 1) / np.sqrt(m)


def weighted_area(x: np.ndarray, k: int, weight: str, terms: int) -> TwinFit:
    if len(x) < 4 * terms * k:
        return too_short(x)
    rows = batched(x, k)
    t, series = _standardised(rows)
    if weight == "quadratic":
        weights = [np.sqrt(840) * (3 * t**2 - 3 * t + 1 / 2)]
    else:
        weights = [np.sqrt(8) * np.pi * j * np.cos(2 * np.pi * j * t) for j in range(1, terms + 1)]
    parameter = np.mean([(f * series).mean(axis=1) ** 2 for f in weights])
    return TwinFit(rows.mean(), float(parameter) / rows.size, k * terms)


def cramer_von_mises(x: np.ndarray, k: int, weight: str) -> TwinFit:
    if len(x) < 4 * k:
        return too_short(x)
    rows = batched(x, k)
    t, series = _standardised(rows)
    g, variance = (6, 4 / 5) if weight == "constant" else (-24 + 150 * t - 150 * t**2, 121 / 70)
    return TwinFit(rows.mean(), (g * series**2).mean() / rows.size, 2 * k / variance)
