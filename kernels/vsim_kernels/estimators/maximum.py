"""Schruben's maximum estimators, from the peak of each batch's standardised series."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.estimators.batches import batch_edges, between_batches, sweep
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, prefix_sums

_TIE = 1e-9  # whole-number data often peaks twice; rounding must not choose between the two


def _bridges(series: Series, k: int) -> Float[Array, "k places"]:
    """For each batch and l from 1, l x (its mean - the mean of its first l values)."""
    m = series.length // k
    if series.whole and not series.summed and 2 * k <= series.capacity:
        rows = series.centred()[series.capacity % k :].reshape(k, -1)
        return jax.vmap(prefix_sums)(rows.mean(axis=1, keepdims=True) - rows)[:, 1:-1]
    edges, places = batch_edges(series.start, series.stop, k), np.arange(series.capacity // k + 1)
    heads = series.sums(edges[:-1, None], edges[:-1, None] + jnp.minimum(places + 1, m))
    return jnp.where(places + 1 < m, (places + 1) * heads[:, -1:] / m - heads, -jnp.inf)


def _scaled_peaks(series: Series, k: int) -> Array:
    """The sum over batches of m peak^2 / (l (m - l)), for a peak at l: 3k degrees of freedom."""
    m = 1.0 * (series.length // k)
    bridges = _bridges(series, k)
    peaks = bridges.max(axis=1)
    places = 1 + jnp.argmax(bridges >= peaks[:, None] * (1 - _TIE), axis=1)
    return jnp.where(peaks > 0, m * peaks**2 / (places * (m - places)), 0.0).sum()


def maximum(series: Series, batches: Sequence[int]) -> Fit:
    return sweep(series, batches, _scaled_peaks, 3 * np.array(batches), least_size=2)


def maximum_nobm(series: Series, batches: Sequence[int]) -> Fit:
    def both(series: Series, k: int) -> Array:
        return _scaled_peaks(series, k) + between_batches(series, k)

    return sweep(series, batches, both, 4 * np.array(batches) - 1, least_size=2)
