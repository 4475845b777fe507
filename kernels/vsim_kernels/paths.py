"""A process as a start state and a step, and the drivers that run one block by block.

Replications lie along the last axis of every array, and blocks are time-major, so that each
step is one vector operation on data in cache.
"""

import abc
from collections.abc import Callable
from typing import Any, TypeAlias

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, PyTree

from vsim_kernels import shapes, staging, unrolling
from vsim_kernels.random import START, Stream

BLOCK = shapes.CPU.block
State: TypeAlias = Any  # a pytree of arrays
Step: TypeAlias = Callable[[State, Any], tuple[State, Any]]


class Model(eqx.Module):
    """A process with its parameters as traced arrays, so that a grid of them compiles once.

    How a run is cut into blocks never changes its values. A replication that cannot go on
    (a full buffer) gives NaN from there.
    """

    @abc.abstractmethod
    def begin(self, stream: Stream) -> State:
        """The state before the first observation."""

    @abc.abstractmethod
    def advance(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Float[Array, "length reps"]]:
        """The `length` observations that follow the first `position`."""

    def accumulate(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Float[Array, " reps"]]:
        """As `advance`, giving only the sum of the observations."""
        state, block = self.advance(state, stream, position, length)
        return state, block.sum(axis=0)


def stepped(step: Step, state: State, inputs: PyTree) -> tuple[State, Float[Array, "length reps"]]:
    """The state after a step for each row of `inputs`, and the observations."""
    if shapes.current().accelerator:
        return unrolling.scan(step, state, inputs)
    return staging.in_one_kernel(lambda: lax.scan(lambda now, row: step(now, row), state, inputs))


def block_for(n: int) -> int:
    """The observations to make at a time, of a run of `n`."""
    return min(shapes.current().block, -(-n // BLOCK) * BLOCK)


def summed(step: Step, state: State, inputs: PyTree, reps: int) -> tuple[State, Array]:
    """As `stepped`, giving only the sum of the observations."""

    def add(carry: tuple[State, Array], row: Any) -> tuple[tuple[State, Array], None]:
        state, value = step(carry[0], row)
        return (state, carry[1] + value), None

    return stepped(add, (state, jnp.zeros(reps)), inputs)[0]


class Recursion(Model):
    """A model that takes a fixed number of variates for each observation."""

    @property
    @abc.abstractmethod
    def widths(self) -> tuple[int, int]:
        """How many uniforms `initial` takes (at least one), and how many each step does."""

    @abc.abstractmethod
    def initial(self, u: list[Array]) -> State:
        """The start state. Its floats have the default width, whatever that of `u`."""

    @abc.abstractmethod
    def innovations(self, u: list[Array]) -> PyTree:
        """What the steps need of their uniforms, worked out for a whole block at once."""

    @abc.abstractmethod
    def step(self, state: State, innovation: Any) -> tuple[State, Float[Array, " reps"]]:
        """The next state and one observation."""

    def begin(self, stream: Stream) -> State:
        return self.initial(stream.uniforms(0, self.widths[0], START))

    def advance(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Array]:
        innovations = self.innovations(stream.block(position, length, self.widths[1]))
        return stepped(self.step, state, innovations)

    def accumulate(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Array]:
        innovations = self.innovations(stream.block(position, length, self.widths[1]))
        return summed(self.step, state, innovations, stream.reps)


class BurntIn(Model):
    """`model` without its first `blocks` x `BLOCK` observations."""

    model: Model
    blocks: ArrayLike

    def begin(self, stream: Stream) -> State:
        def discard(index: Array, state: State) -> State:
            return self.model.advance(state, stream, index * BLOCK, BLOCK)[0]

        state = self.model.begin(stream)
        with shapes.expected("burn_in", per=BLOCK):
            return lax.fori_loop(0, self.blocks, discard, state)

    def advance(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Array]:
        return self.model.advance(state, stream, self._shifted(position), length)

    def accumulate(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Array]:
        return self.model.accumulate(state, stream, self._shifted(position), length)

    def _shifted(self, position: ArrayLike) -> Array:
        return jnp.asarray(position) + jnp.asarray(self.blocks) * BLOCK


def extend(
    model: Model, state: State, stream: Stream, position: ArrayLike, blocks: int
) -> tuple[State, Float[Array, "time reps"]]:
    """The `blocks` x `BLOCK` observations that follow the first `position`."""
    positions = jnp.asarray(position) + BLOCK * jnp.arange(blocks)
    state, values = lax.scan(lambda s, p: model.advance(s, stream, p, BLOCK), state, positions)
    return state, values.reshape(blocks * BLOCK, -1)


def held(
    model: Model, stream: Stream, room: int, n: int | Array
) -> tuple[Float[Array, "time reps"], Float[Array, " reps"]]:
    """At least the first `n` observations, in at least `room` rows, and how many of those are 0.

    In a queue, a zero is an observation that finds the system empty.
    """
    size = block_for(room)

    def add(block: Array, carry: tuple[State, Array, Array]) -> tuple[State, Array, Array]:
        state, values = model.advance(carry[0], stream, block * size, size)
        values = values.astype(float)
        inside = (block * size + jnp.arange(size) < n)[:, None].astype(float)
        zeros = sum(jnp.split(jnp.where(values == 0, inside, 0.0), 8), carry[2])
        buffer = lax.dynamic_update_index_in_dim(
            carry[1], values, block, 0, allow_negative_indices=False
        )
        return state, buffer, zeros

    buffer = jnp.zeros((-(-room // size), size, stream.reps))
    zeros = jnp.zeros((size // 8, stream.reps))
    start, blocks = (model.begin(stream), buffer, zeros), -(-n // size)
    with shapes.expected("length", per=size):
        _, buffer, zeros = staging.in_one_kernel(lambda: lax.fori_loop(0, blocks, add, start))
    return buffer.reshape(-1, stream.reps), zeros.sum(axis=0)


def paths(model: Model, stream: Stream, n: int) -> Float[Array, "reps n"]:
    """The first `n` observations of each replication."""
    return extend(model, model.begin(stream), stream, 0, -(-n // BLOCK))[1][:n].T


def group_means(model: Model, stream: Stream, n: int, size: int) -> Float[Array, "reps groups"]:
    """Means of consecutive groups of `size` among `n` values, the oldest n mod size dropped.

    No path is ever held, so memory does not grow with `size`.
    """
    if shapes.current().accelerator:
        return _group_sums_by_blocks(model, stream, n, size).T / size

    def total(state: State, position: ArrayLike, length: int) -> tuple[State, Array]:
        def add(carry: tuple[State, Array], at: ArrayLike, count: int) -> tuple[State, Array]:
            state, part = model.accumulate(carry[0], stream, position + at, count)
            return state, carry[1] + part

        blocks, rest = divmod(length, BLOCK)
        carry = (state, jnp.zeros(stream.reps))
        if blocks:
            carry = lax.fori_loop(0, blocks, lambda i, c: add(c, i * BLOCK, BLOCK), carry)
        return add(carry, blocks * BLOCK, rest) if rest else carry

    groups, dropped = divmod(n, size)
    state, _ = total(model.begin(stream), 0, dropped)
    starts = dropped + size * jnp.arange(groups)
    return lax.scan(lambda s, p: total(s, p, size), state, starts)[1].T / size


def _group_sums_by_blocks(
    model: Model, stream: Stream, n: int, size: int
) -> Float[Array, "groups reps"]:
    """In one loop of whole blocks, however the groups lie across them."""
    block, (groups, dropped) = block_for(n), divmod(n, size)
    met = (block + size - 2) // size + 1  # the most groups that one block meets

    def add(index: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        state, values = model.advance(carry[0], stream, index * block, block)
        places = index * block + jnp.arange(block)
        group = (places - dropped) // size
        first = jnp.maximum(group[0], 0)
        inside = (group == first + jnp.arange(met)[:, None]) & (places < n)
        new = jnp.where(inside[..., None], values.astype(float), 0.0).sum(axis=1)
        new += lax.dynamic_slice_in_dim(carry[1], first, met)
        return state, lax.dynamic_update_slice_in_dim(carry[1], new, first, 0)

    start = model.begin(stream), jnp.zeros((groups + met, stream.reps))
    return lax.fori_loop(0, -(-n // block), add, start)[1][:groups]
