"""The driver of models that run event by event, and give an observation at only some events.

All replications take their events in step, each at its own simulated time. Observations wait in
a ring until their block is asked for, so they may be made early and out of order, and a
replication idles only when it is a whole ring ahead.
"""

import abc
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree

from vsim_kernels import shapes
from vsim_kernels.paths import BLOCK, Model, extend
from vsim_kernels.random import Stream
from vsim_kernels.staging import in_one_kernel

NO_OBSERVATION = -1
NEVER = 2**31 - 1
"""An index that no ring reaches, and the int32 that loses every minimum."""
LEAST_CAPACITY = 4 * BLOCK
"""A ring for observations that come nearly in order, with room for replications to run ahead."""
EVENTS_A_CHECK = 32

_MOST_FOLDED = 12  # rows that are added one by one
_FAST_SUM = 32  # XLA sums more integers than this by a slow windowed reduction


class Run(NamedTuple):
    system: PyTree
    ring: Float[Array, "capacity+1 reps"]  # NaN where none waits; other events go to the last row
    failed: Bool[Array, " reps"]


class EventModel(Model):
    """A replication whose next observation lies more than `capacity` behind another gives NaN."""

    _newer_emitters: ClassVar[bool] = True
    _together: ClassVar[int] = 1
    """Events compiled as one. Two save a copy, but XLA then repeats whatever is not staged."""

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

    def renewed(self, system: Any) -> PyTree:
        """The system with its clock set back, which is done every few events."""
        return system

    def begin(self, stream: Stream) -> Run:
        ring = jnp.full((self.capacity + 1, stream.reps), jnp.nan, float)
        return Run(self.open(stream), ring, jnp.zeros(stream.reps, bool))

    def advance(
        self, state: Run, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Run, Array]:
        first = jnp.asarray(position).astype(jnp.int32)
        if length > BLOCK and length % BLOCK == 0 and shapes.current().accelerator:
            return extend(self, state, stream, first, length // BLOCK)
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
            return self._events(carry[0], carry[1], stream, first)

        with shapes.expected("events", per=EVENTS_A_CHECK / length):
            system, ring, _ = lax.while_loop(unfinished, more, (state[0], state[1], state[2]))
        block, places = ring[rows], jnp.arange(length, dtype=jnp.int32)[:, None]
        good = jnp.where(state.failed, 0, jnp.where(jnp.isnan(block), places, length).min(axis=0))
        after = Run(system, ring.at[rows].set(jnp.nan), good < length)
        return after, jnp.where(places < good, block, jnp.nan)

    def _events(
        self, system: PyTree, ring: Array, stream: Stream, first: Array
    ) -> tuple[PyTree, Array, Array]:
        """Some events, and which replications halted, since an observation lay beyond the ring.

        Those take the same events again next time, when some may be behind `first`.
        """

        def step(now: PyTree, _: None) -> tuple[PyTree, tuple[Array, Array]]:
            later, index, value = self.event(now, stream)
            return later, (index, value)

        unroll = max(shapes.current().events, self._together)
        later, (index, value) = in_one_kernel(
            lambda: lax.scan(step, self.renewed(system), length=EVENTS_A_CHECK, unroll=unroll)
        )
        end = first + self.capacity
        slots = jnp.where((index >= first) & (index < end), index % self.capacity, self.capacity)
        place = ring.at[slots, jnp.arange(stream.reps, dtype=jnp.int32)]
        ring = place.set(value, mode="promise_in_bounds", wrap_negative_indices=False)
        halted = index.max(axis=0) >= end
        system = jax.tree.map(lambda old, new: jnp.where(halted, old, new), system, later)
        return system, ring, halted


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
    if len(table) <= _MOST_FOLDED:  # with no reduction, the event can be one native function
        return jnp.asarray(sum((row < u).astype(jnp.int32) for row in table))
    pieces = jnp.array_split(table, -(-len(table) // _FAST_SUM))
    return jnp.asarray(sum((piece < u).sum(axis=0, dtype=jnp.int32) for piece in pieces))
