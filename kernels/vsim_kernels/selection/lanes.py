"""Runs that each go their own distance. A lane is one system in one replication of a selection.

Systems are dropped at different times, and second stages differ in length by orders of magnitude.
So lanes are sorted by the work that they need and taken a tile at a time: the cost follows the
observations used, and not the longest run.
"""

import abc
from collections.abc import Callable
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree, UInt32

from vsim_kernels.paths import BLOCK, Model, State
from vsim_kernels.random import Stream

LANE_BITS = 23
PILOT_STREAMS = 2**20
"""Pilot run j of a system draws on its stream plus j times this."""

_TILE = 256


def by_tiles(
    work: Int[Array, " lanes"], job: Callable[..., PyTree], results: PyTree, width: int
) -> PyTree:
    """`results`, with the rows of the lanes that have work replaced by `job(lanes, results)`."""
    count = len(work)
    width = min(width, count)
    # One key to sort by: the amount of work, in steps of a ninth, above the number of the lane.
    rank = jnp.ceil(6 * jnp.log2(1 + work.astype(jnp.float32))).astype(jnp.int32)
    keys = jnp.sort((255 - rank) << LANE_BITS | jnp.arange(count, dtype=jnp.int32))
    order = jnp.pad(keys & (1 << LANE_BITS) - 1, (0, -count % width), mode="edge")
    busy = (work > 0).sum()

    def tile(index: Array, results: PyTree) -> PyTree:
        lanes = lax.dynamic_slice(order, (index * width,), (width,))
        rows = jnp.where(index * width + jnp.arange(width) < busy, lanes, count)
        return jax.tree.map(
            lambda old, new: old.at[rows].set(new, mode="drop"), results, job(lanes, results)
        )

    return lax.fori_loop(0, (busy + width - 1) // width, tile, results)


def rows(tree: PyTree, index: Array) -> PyTree:
    return jax.tree.map(lambda x: jnp.asarray(x).at[index].get(mode="promise_in_bounds"), tree)


class Reader(abc.ABC):
    """What to keep of the values that a tile of lanes is asked for."""

    @abc.abstractmethod
    def empty(self, lanes: int) -> PyTree:
        """What is kept before any block."""

    @abc.abstractmethod
    def add(
        self,
        kept: PyTree,
        block: Float[Array, "time lanes"],
        place: Int[Array, "time lanes"],
        inside: Bool[Array, "time lanes"],
        given: PyTree,
    ) -> PyTree:
        """Take in a block. `place` counts from the first value asked for; the rest are zeros."""

    def finish(self, kept: PyTree, skipped: Int[Array, " lanes"]) -> PyTree:
        """The result, with lanes on the first axis. `skipped` values came before place 0."""
        return kept


class Kind(eqx.Module):
    """Systems whose models differ only in traced parameters, stacked along a first axis."""

    parameters: Model
    fixed: Model
    systems: Int[ArrayLike, " members"]
    streams: UInt32[ArrayLike, " members"]


class Pool(eqx.Module):
    """The lanes of one kind, replication by replication. Each state rests at a block's edge."""

    kind: Kind
    stream: Stream
    factor: Float[ArrayLike, ""]
    state: State

    @classmethod
    def open(
        cls, kind: Kind, seed: Any, replications: Array, factor: Any, double: bool, run: Any = 0
    ) -> "Pool":
        members = jnp.shape(kind.systems)[0]
        streams = jnp.tile(kind.streams + run * np.uint32(PILOT_STREAMS), len(replications))
        lanes = jnp.repeat(replications, members)
        stream = Stream.open(seed, streams[:, None], lanes[:, None], double=double)
        parameters = rows(kind.parameters, jnp.arange(len(lanes)) % members)
        state = jax.vmap(lambda p, s: eqx.combine(p, kind.fixed).begin(s))(parameters, stream)
        return cls(kind, stream, factor, state)

    def advance(self, lanes: Array, state: State, position: Array, length: int) -> tuple:
        """The next states of some lanes, and their values [length, lanes]."""

        def one(parameters: Model, state: State, stream: Stream, position: Array) -> tuple:
            model = eqx.combine(parameters, self.kind.fixed)
            return model.advance(state, stream, position, length)

        parameters = rows(self.kind.parameters, lanes % jnp.shape(self.kind.systems)[0])
        state, block = jax.vmap(one, out_axes=(0, 1))(
            parameters, state, rows(self.stream, lanes), position
        )
        return state, block[..., 0] * self.factor

    def read(
        self, used: Array, counts: Array, reader: Reader, given: PyTree
    ) -> tuple["Pool", Array, PyTree]:
        """Move each lane on by its count. Gives the sums of the new values, and what was kept.

        A block that is only partly used is made again by the next call, so none is stored.
        """
        skipped = used % BLOCK
        blocks = jnp.where(counts > 0, (skipped + counts + BLOCK - 1) // BLOCK, 0)

        def job(lanes: Array, results: PyTree) -> PyTree:
            start, skip, count, own = rows((used - skipped, skipped, counts, given), lanes)

            def block(index: Array, carry: tuple) -> tuple:
                state, total, kept = carry
                moved, values = self.advance(lanes, state, start + index * BLOCK, BLOCK)
                place = (index * BLOCK + jnp.arange(BLOCK, dtype=skip.dtype))[:, None] - skip
                inside = (place >= 0) & (place < count)
                values = jnp.where(inside, values, 0.0)
                whole = (index + 1) * BLOCK - skip <= count
                state = jax.tree.map(lambda a, b: jnp.where(whole, a.T, b.T).T, moved, state)
                return (
                    state,
                    total + values.sum(axis=0),
                    reader.add(kept, values, place, inside, own),
                )

            first = rows(results[0], lanes), jnp.zeros(len(lanes)), reader.empty(len(lanes))
            state, total, kept = lax.fori_loop(0, blocks[lanes].max(), block, first)
            return state, total, reader.finish(kept, skip)

        size = len(used)
        shapes = jax.eval_shape(lambda: reader.finish(reader.empty(size), skipped))
        nothing = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), shapes)
        state, total, kept = by_tiles(blocks, job, (self.state, jnp.zeros(size), nothing), _TILE)
        return Pool(self.kind, self.stream, self.factor, state), total, kept
