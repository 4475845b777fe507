"""The driver of models that run event by event, and give an observation at only some events.

All replications take their events in step, each at its own simulated time. Observations wait in
a ring until their block is asked for, so they may be made early and out of order, and a
replication idles only when it is a whole ring ahead.
"""

import abc
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree

from vsim_kernels.paths import BLOCK, Model, extend
from vsim_kernels.random import Stream

NO_OBSERVATION = -1
NEVER = 2**31 - 1
"""An index that no ring reaches, and the int32 that loses every minimum."""
LEAST_CAPACITY = 4 * BLOCK
"""A ring for observations that come nearly in order, with room for replications to run ahead."""

_EVENTS_A_CHECK = 32
_FAST_SUM = 32  # XLA sums more integers than this by a slow windowed reduction


class Run(NamedTuple):
    system: PyTree
    ring: Float[Array, "capacity reps"]  # NaN where no observation waits
    failed: Bool[Array, " reps"]


class EventModel(Model):
    """A replication whose next observation lies more than `capacity` behind another gives NaN."""

    capacity: int = eqx.field(static=True)

    @abc.abstractmethod
    def open(self, stream: Stream) -> PyTree:
        """The system before its first event."""

    @abc.abstractmethod
    def event(
        self, system: Any, stream: Stream
    ) -> tuple[PyTree, Int[Array, " reps"], Float[Array, " reps"]]:
        """The system after its next event, and the index and value of what that observed.

        The index is negative if it observed nothing.
        """

    def begin(self, stream: Stream) -> Run:
        ring = jnp.full((self.capacity, stream.reps), jnp.nan, float)
        return Run(self.open(stream), ring, jnp.zeros(stream.reps, bool))

    def advance(
        self, state: Run, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Run, Array]:
        first = jnp.asarray(position).astype(jnp.int32)
        if length > BLOCK:
            blocks = (length - 1) // BLOCK
            state, most = extend(self, state, stream, first, blocks)
            state, rest = self.advance(state, stream, first + len(most), length - len(most))
            return state, jnp.concatenate([most, rest])
        rows = (first + jnp.arange(length, dtype=jnp.int32)) % self.capacity

        def unfinished(carry: tuple[PyTree, Array, Array]) -> Array:
            _, ring, halted = carry
            return (jnp.isnan(ring[rows]).any(axis=0) & ~halted & ~state.failed).any()

        def more(carry: tuple[PyTree, Array, Array]) -> tuple[PyTree, Array, Array]:
            return self._events(carry[0], carry[1], stream, first + self.capacity)

        system, ring, _ = lax.while_loop(unfinished, more, (state[0], state[1], state[2]))
        block, places = ring[rows], jnp.arange(length, dtype=jnp.int32)[:, None]
        good = jnp.where(state.failed, 0, jnp.where(jnp.isnan(block), places, length).min(axis=0))
        after = Run(system, ring.at[rows].set(jnp.nan), good < length)
        return after, jnp.where(places < good, block, jnp.nan)

    def _events(
        self, system: PyTree, ring: Array, stream: Stream, end: Array
    ) -> tuple[PyTree, Array, Array]:
        """Some events. A replication halts before one whose index is `end` or more."""

        def step(now: PyTree, _: None) -> tuple[PyTree, tuple[Array, Array]]:
            later, index, value = self.event(now, stream)
            kept = jax.tree.map(lambda new, old: jnp.where(index < end, new, old), later, now)
            return kept, (index, value)

        system, (index, value) = lax.scan(step, system, length=_EVENTS_A_CHECK)
        slots = jnp.where((index >= 0) & (index < end), index % self.capacity, self.capacity)
        ring = ring.at[slots, jnp.arange(stream.reps, dtype=jnp.int32)].set(value, mode="drop")
        return system, ring, index[-1] >= end


def state_bytes(capacity: int, entities: int) -> int:
    """About what one replication holds: two copies of its ring, and a few numbers an entity."""
    return 16 * capacity + 96 * entities


def rows(count: int) -> Int[Array, "count 1"]:
    """0, 1, 2, ... down a column, to number the entities of every replication."""
    return jnp.arange(count, dtype=jnp.int32)[:, None]


def pick(values: Array, chosen: Array) -> Array:
    """The value in the one chosen row of each column, or 0 if there is none."""
    return jnp.where(chosen, values, 0).sum(axis=0, dtype=values.dtype)


def least(values: Array) -> tuple[Array, Array]:
    """The minimum of each column, and the first row that has it."""
    smallest = values.min(axis=0)
    return smallest, jnp.where(values == smallest, rows(len(values)), NEVER).min(axis=0)


def drawn(cumulative: ArrayLike, u: Array) -> Int[Array, " reps"]:
    """A draw from a short distribution function on 0, 1, ..., given once or for each column."""
    table = jnp.asarray(cumulative)
    table = table.reshape(len(table), -1)
    pieces = jnp.array_split(table, -(-len(table) // _FAST_SUM))
    return jnp.asarray(sum((piece < u).sum(axis=0, dtype=jnp.int32) for piece in pieces))
