"""Lugsail batch means: two batch sizes, set against each other to turn the sign of the bias."""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from vsim_kernels.estimators.batches import for_each
from vsim_kernels.fit import Fit
from vsim_kernels.series import Index, Series


def _parameter(series: Series, size: Index, most: int) -> Array:
    """Size times the sample variance of the batch means, of which there are at most `most`."""
    count = series.length // size
    edges = series.stop - size * jnp.minimum(np.arange(most, -1, -1), count)
    totals = series.totals(edges)
    squares = jnp.where(jnp.diff(edges) > 0, (totals - totals.sum() / count) ** 2, 0.0)
    return squares.sum() / size / (count - 1)


def _combined(series: Series, size: Index, most: int, most_small: int) -> Array:
    return 2 * _parameter(series, size, most) - _parameter(series, size // 3, most_small)


def lugsail(series: Series, sizes: Sequence[int] | None, student: bool) -> Fit:
    """Without `sizes`, the size is the root of the length."""
    n, capacity = series.length, series.capacity
    size: Any
    if sizes is None:
        size = jnp.maximum(jnp.sqrt(n + 0.5).astype(int), 3)
        root = math.isqrt(capacity)
        total = _combined(series, size, root + 2, 3 * root + 24)
        details, enough = {"size": size.astype(float)}, n >= 9
    else:
        size = np.array(sizes)
        total = for_each(
            lambda b, least, _: _combined(series, b, capacity // least, capacity // (least // 3)),
            sizes,
        )
        details, enough = {}, n >= 2 * size
    df = (n // size - 1) / 3 if student else np.full(np.shape(size), np.inf)
    return Fit.of(series.mean(), total / n, df, enough=enough, details=details)
