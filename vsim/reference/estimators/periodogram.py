"""Heidelberger and Welch's estimator (Kevork 1990, 1.4; Dickinson 1983, 2.4 and 3.4.3)."""

import math

import numpy as np
from scipy import special

from vsim.reference.results import TwinFit, too_short

STEPWISE_DEGREE = 5


def _design(count: int, powers: set[int]) -> np.ndarray:
    frequencies = (4 * np.arange(1, count + 1) - 1) / (4 * count)
    return np.column_stack([frequencies**p for p in sorted({0} | powers)])


def _partial_f_p_value(y: np.ndarray, powers: set[int], power: int) -> float:
    """The test of one power in a regression that also has the others."""

    def error(chosen: set[int]) -> float:
        design = _design(len(y), chosen)
        return max(((y - design @ np.linalg.lstsq(design, y)[0]) ** 2).sum(), 1e-18)

    full, df = error(powers | {power}), len(y) - len(powers | {power}) - 1
    if df < 1:
        return 1.0
    return special.fdtrc(1, df, max(error(powers - {power}) - full, 0) / (full / df))


def stepwise_powers(y: np.ndarray) -> set[int]:
    """Forward stepwise regression on powers 1 to 5, which enter and leave at the 5% level."""
    powers: set[int] = set()
    for _ in range(2**STEPWISE_DEGREE):
        tests = {p: _partial_f_p_value(y, powers, p) for p in range(1, STEPWISE_DEGREE + 1)}
        leaving = [p for p in powers if tests[p] > 0.05]
        entering = [p for p in tests if p not in powers and tests[p] < 0.05]
        if leaving:
            powers.remove(max(leaving, key=tests.__getitem__))
        elif entering:
            powers.add(min(entering, key=tests.__getitem__))
        else:
            break
    return powers


def heidelberger_welch(x: np.ndarray, points: int, degree: int | None) -> TwinFit:
    size = math.ceil(len(x) / (8 * points))
    means = x[len(x) % size :].reshape(-1, size).mean(axis=1)
    count = min(points, len(means) // 4)
    if count < (1 if degree is None else degree) + 2:
        return too_short(x)
    periodogram = np.abs(np.fft.rfft(means - means.mean())) ** 2 / len(means)
    pairs = periodogram[1 : 2 * count + 1].reshape(count, 2).mean(axis=1)
    if pairs.min() <= (100 * np.finfo(float).eps) ** 2 * ((means - x.mean()) ** 2).sum():
        return TwinFit(means.mean(), np.nan, np.nan)
    y = np.log(pairs) + 0.270
    powers = stepwise_powers(y) if degree is None else set(range(degree + 1))
    weights = np.linalg.pinv(_design(count, powers))[0]
    spread = 0.645 * weights @ weights
    return TwinFit(
        means.mean(), np.exp(weights @ y - spread / 2) / len(means), 2 / np.expm1(spread)
    )
