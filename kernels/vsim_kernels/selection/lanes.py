"""Runs that each go their own distance. A lane is one system in one replication of a selection.

Systems are dropped at different times, and second stages differ in length by orders of magnitude.
So lanes are sorted by the work that they need and taken a tile at a time: the cost follows the
observations used, and not the longest run.
"""

import abc
import dataclasses
from typing import Any

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree, UInt32

from vsim_kernels import shapes
from vsim_kernels.paths import Model, State
from vsim_kernels.random import Stream
from vsim_kernels.tiles import by_tiles, rows, width_for

GRAIN = 32
"""Values are made this many at a time."""
PILOT_STREAMS = 2**20
"""Pilot run j of a system draws on its stream plus j times this."""

_TILE = 128


class Reader(abc.ABC):
    """What to keep of the values that a tile of lanes is asked for."""

    in_step = False
    """Whether the lanes that ask for any ask for about as many, so that none need be sorted."""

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
    """The lanes of one kind, replication by replication.

    Each state rests at a block's edge, and blocks are counted from value number `origin`.
    """

    kind: Kind
    stream: Stream
    factor: Float[ArrayLike, ""]
    state: State
    origin: int = eqx.field(static=True, default=0)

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

    @property
    def size(self) -> int:
        return len(self.stream.key[0])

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

    def begun(self, n: int) -> tuple["Pool", Float[Array, "lanes n"]]:
        """The first `n` values of every lane, made as one block."""

        def job(lanes: Array, results: PyTree) -> PyTree:
            state, block = self.advance(lanes, rows(results[0], lanes), jnp.zeros_like(lanes), n)
            return state, block.T

        everyone, nothing = np.ones(self.size, bool), jnp.zeros((self.size, n))
        state, values = by_tiles(everyone, job, (self.state, nothing), width_for(_TILE))
        return dataclasses.replace(self, state=state, origin=n), values

    def partial_sums(
        self, wanted: Array, start: Array, first: Array, stop: Array
    ) -> tuple["Pool", Float[Array, "lanes time"], Float[Array, " lanes"]]:
        """Of times `first` to `stop` in the block at `start`: the sum before each, and in all."""
        times = jnp.arange(GRAIN)[:, None]

        def job(lanes: Array, results: PyTree) -> PyTree:
            state = rows(results[0], lanes)
            moved, block = self.advance(lanes, state, jnp.full_like(lanes, start), GRAIN)
            total, before = lax.scan(
                lambda total, x: (total + x, total),
                jnp.zeros(len(lanes)),
                jnp.where((times >= first) & (times < stop), block, 0.0),
                unroll=shapes.current().unroll,
            )
            state = jax.tree.map(lambda a, b: jnp.where(stop == GRAIN, a, b), moved, state)
            return state, before.T, total

        nothing = self.state, jnp.zeros((self.size, GRAIN)), jnp.zeros(self.size)
        state, before, total = by_tiles(wanted, job, nothing, width_for(_TILE))
        return dataclasses.replace(self, state=state), before, total

    def read(
        self, used: Array, counts: Array, reader: Reader, given: PyTree
    ) -> tuple["Pool", Array, PyTree]:
        """Move each lane on by its count. Gives the sums of the new values, and what was kept.

        A block that is only partly used is made again by the next call, so none is stored.
        """
        skipped = (used - self.origin) % GRAIN
        blocks = jnp.where(counts > 0, (skipped + counts + GRAIN - 1) // GRAIN, 0)

        def job(lanes: Array, results: PyTree) -> PyTree:
            start, skip, count, own = rows((used - skipped, skipped, counts, given), lanes)

            def block(index: Array, carry: tuple) -> tuple:
                state, total, kept = carry
                moved, values = self.advance(lanes, state, start + index * GRAIN, GRAIN)
                place = (index * GRAIN + jnp.arange(GRAIN, dtype=skip.dtype))[:, None] - skip
                inside = (place >= 0) & (place < count)
                values = jnp.where(inside, values, 0.0)
                whole = (index + 1) * GRAIN - skip <= count
                state = jax.tree.map(lambda a, b: jnp.where(whole, a.T, b.T).T, moved, state)
                return (
                    state,
                    total + values.sum(axis=0),
                    reader.add(kept, values, place, inside, own),
                )

            first = rows(results[0], lanes), jnp.zeros(len(lanes)), reader.empty(len(lanes))
            state, total, kept = lax.fori_loop(0, blocks[lanes].max(), block, first)
            return state, total, reader.finish(kept, skip)

        kept = jax.eval_shape(lambda: reader.finish(reader.empty(self.size), skipped))
        kept = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), kept)
        nothing = self.state, jnp.zeros(self.size), kept
        work = blocks > 0 if reader.in_step else blocks
        state, total, kept = by_tiles(work, job, nothing, width_for(_TILE))
        return dataclasses.replace(self, state=state), total, kept
