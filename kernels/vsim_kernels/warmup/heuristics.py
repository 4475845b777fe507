"""The rules of thumb: Schriber's batch means, and crossings of the running mean."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array

from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.status import Status
from vsim_kernels.warmup.search import at_front, groups

TIE = 1e-9


def schriber(series: Series, batch: int, batches: int, tolerance: float) -> Cut:
    n = series.length
    if batch * batches > series.capacity:
        return Cut(0, Status.TOO_SHORT.value)
    means = groups(at_front(series).astype(float), batch) / batch
    high = lax.reduce_window(means, -np.inf, lax.max, (batches,), (1,), "valid")
    low = lax.reduce_window(means, np.inf, lax.min, (batches,), (1,), "valid")
    ends = (jnp.arange(len(high)) + batches) * batch
    rounding = 1e-14 * jnp.maximum(high, -low)
    agree = (high - low <= tolerance / series.scale * (1 + TIE) + rounding) & (ends < n)
    end = (jnp.argmax(agree) + batches) * batch
    point = jnp.where(agree.any(), end, n - batch)
    status = jnp.where(agree.any(), Status.OK, Status.NOT_STATIONARY)
    enough = n >= batch * batches
    return Cut(jnp.where(enough, point, 0), jnp.where(enough, status, Status.TOO_SHORT))


def crossings(series: Series, count: int) -> Cut:
    x, n = at_front(series).astype(float), series.length

    def step(state: tuple[Array, ...], value: Array) -> tuple[tuple[Array, ...], None]:
        seen, total, size, side, crossed, point = state
        seen, total, size = seen + 1, total + value, size + jnp.abs(value)
        gap = seen * value - total
        now = jnp.where(jnp.abs(gap) > TIE * size, jnp.sign(gap), side)
        point = jnp.where(crossed < count, seen, point)
        return (seen, total, size, now, crossed + (now * side < 0), point), None

    none, zero = jnp.zeros((), int), jnp.zeros(())
    first: tuple[Array, ...] = (none, zero, zero, zero, none, none)
    (*_, point), _ = lax.scan(step, first, x - x[0], unroll=4)
    return Cut(
        jnp.where(point < n, point, n // 2), jnp.where(point < n, Status.OK, Status.NOT_STATIONARY)
    )
