"""The marginal standard error rule."""

import jax.numpy as jnp

from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.status import Status
from vsim_kernels.warmup.search import groups, in_one_pass, tail_sums

LEAST_GROUPS = 4
TIE = 1e-9


def mser(series: Series, batch: int) -> Cut:
    """For a series in the form that `searched` gives."""
    count = series.length // batch
    z = groups(series.values, min(batch, series.capacity)).astype(float)
    z = jnp.where(jnp.arange(len(z)) < count, z, 0.0)
    early, late = jnp.split(z, [len(z) // 2 + 1])  # no cut can fall among the late groups
    sums, squares = in_one_pass(("sum", late), ("sum", late**2))
    dropped = jnp.arange(len(early))
    kept = jnp.maximum(count - dropped, 1).astype(float)
    squares += tail_sums(early**2) - (sums + tail_sums(early)) ** 2 / kept
    error = jnp.where(dropped <= count // 2, (jnp.maximum(squares, 0) + TIE**2) / kept**2, jnp.inf)
    best = jnp.argmax(error <= error.min() * (1 + TIE))
    status = jnp.where(best == count // 2, Status.NOT_STATIONARY, Status.OK)
    enough = count >= LEAST_GROUPS
    return Cut(jnp.where(enough, best * batch, 0), jnp.where(enough, status, Status.TOO_SHORT))
