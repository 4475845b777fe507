"""The marginal standard error rule."""

import jax.numpy as jnp

from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.status import Status
from vsim_kernels.warmup.search import groups, tail_sums

LEAST_GROUPS = 4
TIE = 1e-9


def mser(series: Series, batch: int) -> Cut:
    """For a series in the form that `searched` gives."""
    count = series.length // batch
    z = groups(series.values, min(batch, series.capacity)).astype(float)
    dropped = jnp.arange(len(z))
    z = jnp.where(dropped < count, z, 0.0)
    kept = jnp.maximum(count - dropped, 1).astype(float)
    squares = jnp.maximum(tail_sums(z**2) - tail_sums(z) ** 2 / kept, 0)
    error = jnp.where(dropped <= count // 2, (squares + TIE * TIE) / kept**2, jnp.inf)
    best = jnp.argmax(error <= error.min() * (1 + TIE))
    status = jnp.where(best == count // 2, Status.NOT_STATIONARY, Status.OK)
    enough = count >= LEAST_GROUPS
    return Cut(jnp.where(enough, best * batch, 0), jnp.where(enough, status, Status.TOO_SHORT))
