"""Loops for an accelerator, where a trip costs a launch for each array that it leaves behind.

Several steps are compiled as one, and the rows of the state travel from trip to trip in one array.
"""

import collections
from collections.abc import Callable
from typing import Any, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, PyTree

from vsim_kernels import shapes

S = TypeVar("S")
Step = Callable[[S, PyTree], tuple[S, PyTree]]

MOST_PACKED = 1024
"""An array with more rows is left to be updated in place."""


def scan(step: Step[S], state: S, inputs: PyTree, unroll: int | None = None) -> tuple[S, PyTree]:
    """As `lax.scan`."""

    def steps(now: S, rows: PyTree) -> tuple[S, PyTree]:
        return lax.scan(lambda now, row: step(now, row), now, rows, unroll=True)

    return in_groups(steps, state, inputs, unroll)


def in_groups(
    steps: Step[S], state: S, inputs: PyTree, size: int | None = None
) -> tuple[S, PyTree]:
    """As `scan`, for `steps` that take several rows of `inputs` and give as many."""
    length, size = len(jax.tree.leaves(inputs)[0]), size or shapes.current().unroll
    if length <= size:
        return steps(state, inputs)
    whole, (pack, unpack) = length // size * size, _packing(state)

    def trip(packed: list[Array], rows: PyTree) -> tuple[list[Array], PyTree]:
        after, values = steps(unpack(packed), rows)
        return pack(after), values

    groups = jax.tree.map(lambda x: x[:whole].reshape(-1, size, *x.shape[1:]), inputs)
    packed, values = lax.scan(trip, pack(state), groups)
    state, values = unpack(packed), jax.tree.map(lambda x: x.reshape(whole, *x.shape[2:]), values)
    if whole == length:
        return state, values
    state, rest = steps(state, jax.tree.map(lambda x: x[whole:], inputs))
    return state, jax.tree.map(lambda *parts: jnp.concatenate(parts), values, rest)


def _packing(state: S) -> tuple[Callable[[S], list[Array]], Callable[[list[Array]], S]]:
    """To and from one array for each type and width of row."""
    like, structure = jax.tree.flatten(jax.eval_shape(lambda: state))
    members: dict[Any, list[int]] = collections.defaultdict(list)
    for place, x in enumerate(like):
        small = x.size and (x.ndim == 1 or (x.ndim == 2 and len(x) <= MOST_PACKED))
        members[(x.dtype, x.shape[-1]) if small else place].append(place)

    def pack(state: S) -> list[Array]:
        leaves = jax.tree.leaves(state)
        return [
            jnp.vstack([leaves[i] for i in places]) if places[1:] else leaves[places[0]]
            for places in members.values()
        ]

    def unpack(packed: list[Array]) -> S:
        leaves = {}
        for array, places in zip(packed, members.values(), strict=True):
            row = 0
            for i in places:
                count = len(like[i]) if like[i].ndim == 2 else 1
                leaves[i] = array[row : row + count].reshape(like[i].shape) if places[1:] else array
                row += count
        return jax.tree.unflatten(structure, [leaves[i] for i in range(len(like))])

    return pack, unpack
