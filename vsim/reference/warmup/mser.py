"""The marginal standard error rule."""

import numpy as np

from vsim.reference.results import Cut


def mser(x: np.ndarray, batch: int) -> Cut:
    count = len(x) // batch
    if count < 4:
        return Cut(0, "too_short")
    z = x[: count * batch].reshape(count, batch).sum(axis=1)[::-1]
    kept = np.arange(1.0, count + 1)
    squares = np.maximum(np.cumsum(z**2) - np.cumsum(z) ** 2 / kept, 0)
    error = ((squares + 1e-18) / kept**2)[::-1][: count // 2 + 1]
    best = int(np.argmax(error <= error.min() * (1 + 1e-9)))  # the first of any tie
    return Cut(best * batch, "not_stationary" if best == count // 2 else "ok")
