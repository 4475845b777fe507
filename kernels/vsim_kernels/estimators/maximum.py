"""Schruben's maximum estimators, from the peak of each batch's standardised series."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from vsim_kernels.estimators.batches import between_batches, sweep
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, prefix_sums

_TIE = 1e-9  # whole-number data often peaks twice; rounding must not choose between the two


def _peaks_whole(series: Series, k: int) -> tuple[Array, Array]:
    rows = series.centred()[series.capacity % k :].reshape(k, -1)
    bridges = jax.vmap(prefix_sums)(rows.mean(axis=1, keepdims=True) - rows)[:, 1:-1]
    peaks = bridges.max(axis=1)
    return peaks, 1 + jnp.argmax(bridges >= peaks[:, None] * (1 - _TIE), axis=1)


def _peaks_in_range(series: Series, k: int) -> tuple[Array, Array]:
    m = jnp.maximum(series.length // k, 1)
    sums = prefix_sums(series.centred())
    batch, place = jnp.divmod(jnp.arange(series.capacity + 1) - (series.stop - k * m), m)
    within = (batch >= 0) & (batch < k) & (place > 0)
    batch = jnp.clip(batch, 0, k - 1)
    edges = sums[series.stop - m * jnp.arange(k, -1, -1)]
    bridge = place * (jnp.diff(edges) / m)[batch] - (sums - edges[batch])
    bridge = jnp.where(within, bridge, -jnp.inf)
    peaks = jax.ops.segment_max(bridge, batch, k, indices_are_sorted=True)
    places = jnp.where(bridge >= peaks[batch] * (1 - _TIE), place, 1 * m)
    return peaks, jax.ops.segment_min(places, batch, k, indices_are_sorted=True)


def _scaled_peaks(series: Series, k: int) -> Array:
    """The sum over batches of m peak^2 / (l (m - l)), for a peak at l: 3k degrees of freedom."""
    m = 1.0 * (series.length // k)
    whole = series.whole and 2 * k <= series.capacity
    peaks, places = (_peaks_whole if whole else _peaks_in_range)(series, k)
    return jnp.where(peaks > 0, m * peaks**2 / (places * (m - places)), 0.0).sum()


def maximum(series: Series, batches: Sequence[int]) -> Fit:
    return sweep(series, batches, _scaled_peaks, 3 * np.array(batches), least_size=2)


def maximum_nobm(series: Series, batches: Sequence[int]) -> Fit:
    def both(series: Series, k: int) -> Array:
        return _scaled_peaks(series, k) + between_batches(series, k)

    return sweep(series, batches, both, 4 * np.array(batches) - 1, least_size=2)
