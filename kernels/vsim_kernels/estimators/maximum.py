"""Schruben's maximum estimators, from the peak of each batch's standardised series."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.estimators.batches import Count, batched, between_batches, reshapes, sweep
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, prefix_sums

_TIE = 1e-9  # whole-number data often peaks twice; rounding must not choose between the two


def _bridges(series: Series, count: Count) -> Float[Array, "most places"]:
    """For each batch and l from 1, l x (its mean - the mean of its first l values)."""
    m = series.length // count.k
    if reshapes(series, count) and 2 * count.most <= series.capacity:
        rows = batched(series, count.most)
        return jax.vmap(prefix_sums)(rows.mean(axis=1, keepdims=True) - rows)[:, 1:-1]
    edges, places = count.edges(series), np.arange(series.capacity // count.fewest + 1)
    heads = series.sums(edges[:-1, None], edges[:-1, None] + jnp.minimum(places + 1, m))
    return jnp.where(places + 1 < m, (places + 1) * heads[:, -1:] / m - heads, -jnp.inf)


def _scaled_peaks(series: Series, count: Count) -> Array:
    """The sum over batches of m peak^2 / (l (m - l)), for a peak at l: 3k degrees of freedom."""
    m = 1.0 * (series.length // count.k)
    bridges = _bridges(series, count)
    peaks = bridges.max(axis=1)
    places = 1 + jnp.argmax(bridges >= peaks[:, None] * (1 - _TIE), axis=1)
    return count.total(jnp.where(peaks > 0, m * peaks**2 / (places * (m - places)), 0.0))


def maximum(series: Series, batches: Sequence[int]) -> Fit:
    return sweep(series, batches, _scaled_peaks, 3 * np.array(batches), least_size=2)


def maximum_nobm(series: Series, batches: Sequence[int]) -> Fit:
    def both(series: Series, count: Count) -> Array:
        return _scaled_peaks(series, count) + between_batches(series, count)

    return sweep(series, batches, both, 4 * np.array(batches) - 1, least_size=2)
