"""Estimators that weight the standardised series of each batch."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.estimators.batches import Count, sweep
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series

_DF = {"constant": 5 / 2, "quadratic": 140 / 121}  # 2 over the variance of one batch's estimate


def _bridges(
    series: Series, count: Count
) -> tuple[Float[Array, " room"], Float[Array, "most room"]]:
    """l / m, and for each batch of m, l (its mean - the mean of its first l values). Beyond the end
    of a batch they stay 1 and 0."""
    m = series.length // count.k
    counts = jnp.minimum(np.arange(1, max(series.capacity // count.fewest, 1) + 1), m)
    first, t = count.edges(series)[:-1, None], counts / m
    bridges = t * series.sums(first, first + m) - series.sums(first, first + counts)
    return t, jnp.where(counts < m, bridges, 0.0)


def weighted_area(series: Series, batches: Sequence[int], weight: str, terms: int) -> Fit:
    def squares(series: Series, count: Count) -> Array:
        t, bridges = _bridges(series, count)
        if weight == "quadratic":
            weights = np.sqrt(840) * (3 * t**2 - 3 * t + 0.5)[:, None]
        else:
            j = np.arange(1, terms + 1)
            weights = np.sqrt(8) * np.pi * j * jnp.cos(2 * np.pi * j * t[:, None])
        areas = jnp.matmul(bridges, weights, precision="highest")
        return count.total((areas**2).sum(axis=1)) / (1.0 * (series.length // count.k)) ** 3

    return sweep(series, batches, squares, terms * np.array(batches), least_size=4 * terms)


def cramer_von_mises(series: Series, batches: Sequence[int], weight: str) -> Fit:
    def squares(series: Series, count: Count) -> Array:
        t, bridges = _bridges(series, count)
        weights = 6.0 if weight == "constant" else 150 * t * (1 - t) - 24
        total = count.total((weights * bridges**2).sum(axis=1))
        return _DF[weight] * total / (1.0 * (series.length // count.k)) ** 2

    return sweep(series, batches, squares, _DF[weight] * np.array(batches), least_size=4)
