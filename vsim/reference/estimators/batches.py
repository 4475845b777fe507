"""The classical estimator and those on non-overlapping batches (Kevork 1990, 1.4 and 3.2)."""

import numpy as np

from vsim.reference.results import TwinFit, too_short


def classical(x: np.ndarray) -> TwinFit:
    return TwinFit(x.mean(), x.var(ddof=1) / len(x), len(x) - 1)


def batched(x: np.ndarray, k: int) -> np.ndarray:
    """`k` rows of equal length, without the oldest n mod k values."""
    return x[len(x) % k :].reshape(k, -1)


def nobm(x: np.ndarray, k: int) -> TwinFit:
    if len(x) < k:
        return too_short(x)
    return classical(batched(x, k).mean(axis=1))


def area(x: np.ndarray, k: int) -> TwinFit:
    if len(x) < 2 * k:
        return too_short(x)
    rows = batched(x, k)
    m = rows.shape[1]
    counts = np.arange(1, m + 1)
    running = np.cumsum(rows - rows.mean(), axis=1) / counts
    areas = (counts * (running[:, -1:] - running)).sum(axis=1)
    return TwinFit(rows.mean(), 12 * (areas**2).sum() / (rows.size * k * (m**3 - m)), k)


def with_nobm(x: np.ndarray, k: int, within: TwinFit) -> TwinFit:
    """Pool an estimate from within the batches with that from between them, by their df."""
    if k == 1 or within.status != "ok":
        return within
    between = nobm(x, k)
    df = within.df + between.df
    return TwinFit(
        within.estimate, (within.df * within.variance + between.df * between.variance) / df, df
    )


def area_nobm(x: np.ndarray, k: int) -> TwinFit:
    return with_nobm(x, k, area(x, k))
