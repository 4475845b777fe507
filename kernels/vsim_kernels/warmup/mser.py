"""The marginal standard error rule."""

import jax.numpy as jnp
from jaxtyping import Array

from vsim_kernels import loops
from vsim_kernels.cut import Cut
from vsim_kernels.status import Status
from vsim_kernels.warmup.search import Standard

LEAST_GROUPS = 4
TIE = 1e-9


def mser(standard: Standard, batch: int) -> Cut:
    x, count = standard.lanes.values, standard.length // batch
    if len(x) // batch < LEAST_GROUPS:
        return Cut(0, Status.TOO_SHORT.value)
    z = loops.group_sums(x, batch, standard.of)
    sums, squares = loops.tail_sums(z, count), loops.tail_sums(z, count, jnp.square)

    def error(dropped: Array, read: loops.Read) -> Array:
        share = 1 / jnp.maximum(count.astype(float) - dropped.astype(float), 1)
        return (jnp.maximum(read(squares) - read(sums) ** 2 * share, 0) + TIE**2) * share**2

    shape, limit = (len(z) // 2 + 1, z.shape[1]), count // 2
    (least,) = loops.over_time(lambda d, read: [("min", error(d, read))], shape, 0, limit + 1)
    best = loops.first(lambda d, read: error(d, read) <= least * (1 + TIE), shape, 0, limit + 1)
    status = jnp.where(best >= limit, Status.NOT_STATIONARY, Status.OK)
    enough = count >= LEAST_GROUPS
    return Cut(jnp.where(enough, best * batch, 0), jnp.where(enough, status, Status.TOO_SHORT))
