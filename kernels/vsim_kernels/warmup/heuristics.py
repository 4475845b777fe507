"""The rules of thumb: Schriber's batch means, and crossings of the running mean."""

from typing import Any

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from vsim_kernels import loops, shapes, unrolling
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.status import Status

TIE = 1e-9
_STRIDE = 64  # values read between two looks at whether every lane has crossed enough


def schriber(lanes: Lanes, batch: int, batches: int, tolerance: float) -> Cut:
    n = lanes.stop
    if batch * batches > len(lanes.values):
        return Cut(0, Status.TOO_SHORT.value)
    means = loops.group_sums(lanes.values, batch) / batch
    high, low = (_moving(means, batches, extreme) for extreme in (jnp.maximum, jnp.minimum))

    def agree(_: Array, read: loops.Read) -> Array:
        rounding = 1e-14 * jnp.maximum(read(high), -read(low))
        return read(high) - read(low) <= tolerance / lanes.scale * (1 + TIE) + rounding

    windows = jnp.minimum((n - 1) // batch - batches + 1, len(high))  # that leave a value
    first = loops.first(agree, high.shape, 0, windows)
    point = jnp.where(first < windows, (first + batches) * batch, n - batch)
    status = jnp.where(first < windows, Status.OK, Status.NOT_STATIONARY)
    enough = n >= batch * batches
    return Cut(jnp.where(enough, point, 0), jnp.where(enough, status, Status.TOO_SHORT))


def _moving(x: Array, width: int, extreme: Any) -> Array:
    """The extreme of each `width` successive rows, by doubling."""
    done = 1
    while done < width:
        step = min(done, width - done)
        x, done = extreme(x[:-step], x[step:]), done + step
    return x


def crossings(lanes: Lanes, count: int) -> Cut:
    x, n, shape = lanes.values, lanes.stop, shapes.current()

    def step(place: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        row = lax.dynamic_index_in_dim(x, place, keepdims=False, allow_negative_indices=False)
        return taken(place, row, state)

    def taken(place: Array, row: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        total, size, side, crossed, point = state
        value = row - first
        total, size = total + value, size + jnp.abs(value)
        gap = (place + 1) * value - total
        now = jnp.where(gap > TIE * size, 1.0, jnp.where(gap < -TIE * size, -1.0, side))
        return total, size, now, crossed + (now * side < 0), point + (crossed < count)

    first, zeros = x[0].astype(float), jnp.zeros(lanes.count)
    state: Any = (zeros, zeros, zeros, zeros.astype(int), zeros.astype(int))
    if shape.accelerator:
        rows = jnp.arange(len(x)), x
        state = unrolling.scan(lambda now, row: (taken(row[0], row[1], now), None), state, rows)[0]
    else:
        state = lax.while_loop(
            lambda at: ((at[1][3] < count) & (at[0] < n)).any(),
            lambda at: (at[0] + _STRIDE, lax.fori_loop(at[0], at[0] + _STRIDE, step, at[1])),
            (0, state),
        )[1]
    point = state[4]
    return Cut(
        jnp.where(point < n, point, n // 2), jnp.where(point < n, Status.OK, Status.NOT_STATIONARY)
    )
