"""Batch means whose size doubles until von Neumann's test finds them uncorrelated."""

import jax.numpy as jnp
from jax import lax
from scipy import special

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series
from vsim_kernels.status import Status

LEAST_BATCHES = 8  # below this the test statistic is not near normal


def von_neumann(series: Series, significance: float) -> Fit:
    # Newest first, so that pairing neighbours always leaves the oldest values over.
    means = series.centred()[::-1]
    if not series.whole:
        padded = jnp.pad(means, (0, series.capacity))
        means = lax.dynamic_slice(padded, (series.capacity - series.stop,), (series.capacity,))

    levels = []
    for doublings in range(max(series.capacity // LEAST_BATCHES, 1).bit_length()):
        k = jnp.asarray(series.length >> doublings, float)
        inside = jnp.arange(means.shape[0]) < k
        offset = jnp.where(inside, means, 0).sum() / k
        squares = jnp.where(inside, (means - offset) ** 2, 0).sum()
        steps = jnp.where(inside[1:], jnp.diff(means) ** 2, 0).sum()
        z = (1 - steps / (2 * squares)) * jnp.sqrt((k * k - 1) / (k - 2))
        levels.append(jnp.stack([k, offset, squares, z]))
        means = means[: means.shape[0] // 2 * 2].reshape(-1, 2).mean(axis=1)

    table = jnp.stack(levels)
    allowed = table[:, 0] >= LEAST_BATCHES
    passes = allowed & (table[:, 3] <= -special.ndtri(significance))
    chosen = jnp.where(passes.any(), jnp.argmax(passes), jnp.maximum(allowed.sum() - 1, 0))
    k, offset, squares, _ = table[chosen]
    return Fit.of(
        series.mean() + offset,
        squares / (k * (k - 1)),
        k - 1,
        status=jnp.where(passes.any(), Status.OK, Status.TOO_SHORT),
        enough=allowed[0],
        details={"batches": k},
    )
