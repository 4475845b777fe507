"""Schruben's maximum estimators (Kevork 1990, 1.4)."""

import numpy as np

from vsim.reference.estimators.batches import batched, with_nobm
from vsim.reference.results import TwinFit, too_short


def maximum(x: np.ndarray, k: int) -> TwinFit:
    if len(x) < 2 * k:
        return too_short(x)
    rows = batched(x, k)
    m, total = rows.shape[1], 0.0
    for row in rows:
        bridge = np.cumsum(row.mean() - row)[:-1]
        peak = bridge.max()
        if peak > 0:
            place = 1 + np.flatnonzero(bridge >= peak * (1 - 1e-9))[0]
            total += peak**2 / (place * (m - place))
    return TwinFit(rows.mean(), m * total / (3 * k * rows.size), 3 * k)


def maximum_nobm(x: np.ndarray, k: int) -> TwinFit:
    return with_nobm(x, k, maximum(x, k))
