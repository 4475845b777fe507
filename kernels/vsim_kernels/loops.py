"""Loops over arrays [time, lanes], each shaped for the device.

On a CPU they go block by block, so that a block stays in cache and only the rows that some lane
needs are read. On an accelerator each is one wide operation.
"""

from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from vsim_kernels import shapes
from vsim_kernels.series import running_sum
from vsim_kernels.staging import in_one_kernel

S = TypeVar("S")
Read = Callable[..., Array]
"""`read(x, ahead=0)`: the rows of `x` in the current block, or those `ahead` further on."""
Terms = Callable[[Int[Array, "rows 1"], Read], Sequence[tuple[str, Array]]]

FEW_LANES = 8
"""Fewer lanes than this do not fill a vector register."""


def lower(a: Array, b: ArrayLike) -> Array:
    """The minimum, without the cost of passing on a NaN."""
    return jnp.where(a < b, a, b)


def higher(a: Array, b: ArrayLike) -> Array:
    return jnp.where(a > b, a, b)


_BLOCK = 1024  # values
_KINDS: dict[str, Any] = {"sum": jnp.add, "min": lower, "max": higher}
_REDUCE: dict[str, Any] = {"sum": jnp.sum, "min": jnp.min, "max": jnp.max}


def _identity(kind: str, dtype: Any) -> np.ndarray:
    low, high = (-np.inf, np.inf) if dtype.kind == "f" else (-(2**31), 2**31 - 1)
    return np.array({"sum": 0, "min": high, "max": low}[kind], dtype)


def over_time(
    terms: Terms, shape: tuple[int, ...], start: ArrayLike, stop: ArrayLike
) -> list[Array]:
    """For each ("sum", "min" or "max", term), that of the rows from `start` to `stop` in each lane.

    `terms(index, read)` works on a block of rows. `shape` is the rows that it can read, and the
    lanes.
    """
    capacity, lanes = shape
    rows = capacity if shapes.current().accelerator else min(max(_BLOCK // lanes, 4), capacity)

    end = jnp.minimum(stop, capacity)

    def block(first: Any, least: Any) -> list[tuple[str, Array]]:
        def read(x: Array, ahead: int = 0) -> Array:
            return lax.dynamic_slice_in_dim(x, first + ahead, rows, allow_negative_indices=False)

        index = first + jnp.arange(rows)[:, None]
        place = jnp.where(index >= least, index, capacity)  # the last block overlaps another
        inside = (place >= start) & (place < end)
        return [
            (kind, jnp.broadcast_to(jnp.where(inside, x, _identity(kind, x.dtype)), (rows, lanes)))
            for kind, x in terms(index, read)
        ]

    found = block(0, 0)
    kinds, parts = [kind for kind, _ in found], [x for _, x in found]
    if rows < capacity:
        begin = jnp.min(jnp.where(jnp.less(start, stop), start, capacity))

        def add(count: Array, parts: list[Array]) -> list[Array]:
            least = begin + count * rows
            new = block(jnp.minimum(least, capacity - rows), least)
            return [_KINDS[kind](part, x) for part, (kind, x) in zip(parts, new, strict=True)]

        last = jnp.max(jnp.where(jnp.less(start, stop), end, 0))
        empty = [jnp.full_like(x, _identity(kind, x.dtype)) for kind, x in found]
        blocks = (last - begin + rows - 1) // rows
        with shapes.expected(capacity, per=rows):
            parts = in_one_kernel(lambda: lax.fori_loop(0, blocks, add, empty))
    return [_REDUCE[kind](x, axis=0).astype(x.dtype) for kind, x in zip(kinds, parts, strict=True)]


def first(
    test: Callable[[Array, Read], Array], shape: tuple[int, ...], start: ArrayLike, stop: ArrayLike
) -> Int[Array, " lanes"]:
    """The first row from `start` at which `test(index, read)` holds, or else `stop`."""
    kind = float if jnp.result_type(float) == np.float64 else int  # a CPU has no vector int64 min

    def places(index: Array, read: Read) -> list[tuple[str, Array]]:
        return [("min", jnp.where(test(index, read), index.astype(kind), shape[0]))]

    return jnp.minimum(over_time(places, shape, start, stop)[0], stop).astype(int)


def tail_sums(
    x: Float[Array, "time lanes"], stop: ArrayLike, term: Callable[[Array], Array] = lambda x: x
) -> Float[Array, "time+1 lanes"]:
    """The sum of `term(x)` from each row up to `stop`. A wild early value spoils no later sum."""
    capacity, lanes = x.shape
    if shapes.current().accelerator or lanes < FEW_LANES:
        terms = jnp.where(jnp.arange(capacity)[:, None] < stop, term(x), 0.0).astype(float)
        if shapes.current().accelerator:
            return jnp.pad(lax.cumsum(terms, reverse=True), ((0, 1), (0, 0)))
        return jnp.pad(jax.vmap(running_sum, 1, 1)(terms[::-1])[::-1], ((0, 1), (0, 0)))

    last = jnp.minimum(jnp.max(stop), capacity) - 1

    def add(count: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        row = last - count
        values = lax.dynamic_index_in_dim(x, row, keepdims=False, allow_negative_indices=False)
        total = carry[0] + jnp.where(row < stop, term(values), 0.0)
        sums = lax.dynamic_update_index_in_dim(
            carry[1], total, row, 0, allow_negative_indices=False
        )
        return total, sums

    zeros = jnp.zeros(lanes), jnp.zeros((capacity + 1, lanes))
    with shapes.expected(capacity):
        return in_one_kernel(lambda: lax.fori_loop(0, last + 1, add, zeros)[1])


def group_sums(
    x: Float[Array, "time lanes"], size: int, term: Callable[[Array], Array] = lambda x: x
) -> Float[Array, "groups lanes"]:
    """The sums of `term(x)` over each `size` rows in turn. Rows left over are left out."""
    count = len(x) // size
    if size > 16:
        return term(x[: count * size]).astype(float).reshape(count, size, -1).sum(axis=1)
    rows = [term(lax.slice_in_dim(x, row, count * size, size)).astype(float) for row in range(size)]
    return sum(rows[1:], rows[0])  # one fused pass


def pick(x: Array, rows: ArrayLike, lanes: ArrayLike | None = None) -> Array:
    """`x[rows, lanes]`, by default each lane's own row. `rows` must be within `x`."""
    lanes = jnp.arange(x.shape[1]) if lanes is None else lanes
    return x.at[rows, lanes].get(mode="promise_in_bounds", wrap_negative_indices=False)


def in_turns(
    step: Callable[[Int[Array, " few"], S], S],
    going: Callable[[S], Bool[Array, " lanes"]],
    state: S,
    width: int,
    most: int | None = None,
) -> S:
    """Repeat `step(lanes, their state)` until no lane is going, `most` times at the most for each.

    The state has a last axis of lanes. A CPU takes `width` lanes at a time from those that are
    still going, so that the cost follows the steps that are needed and not the slowest lane.
    """
    lanes = len(going(state))
    if shapes.current().accelerator or lanes <= width:

        def together(state: S) -> S:
            after = step(jnp.arange(lanes), state)
            return jax.tree.map(lambda x, y: jnp.where(going(state), x, y), after, state)

        if most is not None and shapes.current().accelerator:
            return lax.fori_loop(0, most, lambda _, state: together(state), state)
        return lax.while_loop(lambda state: going(state).any(), together, state)

    def turn(state: S) -> S:
        flags = going(state)
        chosen = jnp.argsort(~flags, stable=True)[:width]
        before = jax.tree.map(lambda x: x[..., chosen], state)
        return jax.tree.map(
            lambda x, new, old: x.at[..., chosen].set(jnp.where(flags[chosen], new, old)),
            state,
            step(chosen, before),
            before,
        )

    return lax.while_loop(lambda state: going(state).any(), turn, state)
