"""Schriber's rule (Saleh 1991, 1.5.1 and 2.2.6), and crossings of the running mean."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from vsim.reference.results import Cut


def schriber(x: np.ndarray, batch: int, batches: int, tolerance: float) -> Cut:
    n = len(x)
    if n < batch * batches:
        return Cut(0, "too_short")
    recent = sliding_window_view(x[: n - n % batch].reshape(-1, batch).mean(axis=1), batches)
    high, low = recent.max(axis=1), recent.min(axis=1)
    agree = high - low <= tolerance * (1 + 1e-9) + 1e-14 * np.maximum(high, -low)
    end = (int(agree.argmax()) + batches) * batch
    return Cut(end) if agree.any() and end < n else Cut(n - batch, "not_stationary")


def crossings(x: np.ndarray, count: int) -> Cut:
    y, seen = x - x[0], np.arange(1, len(x) + 1)
    gap = seen * y - np.cumsum(y)
    clear = np.abs(gap) > 1e-9 * np.cumsum(np.abs(y))  # to touch the mean is not to cross it
    crossed = seen[clear][1:][np.diff(gap[clear] > 0)]
    if len(crossed) < count or crossed[count - 1] == len(x):
        return Cut(len(x) // 2, "not_stationary")
    return Cut(int(crossed[count - 1]))
