"""Runs of any length, held as a bounded number of batch means whose size doubles as they fill."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from vsim_kernels import shapes
from vsim_kernels.paths import Model, State
from vsim_kernels.random import Stream
from vsim_kernels.staging import in_one_kernel
from vsim_kernels.tiles import by_tiles, rows, width_for

BATCHES, STRIDE = 512, 32  # the most batches held, and how many are added at a time

_TILE = 32


class Batches(NamedTuple):
    state: State
    """The model's, with its axes reversed if its replications can be run apart."""
    means: Float[Array, "reps batches"]
    filled: Int[Array, ""]
    size: Int[Array, ""]

    @classmethod
    def begin(cls, model: Model, stream: Stream) -> "Batches":
        state = model.begin(stream)
        state = _turned(state) if _separable(model, stream) else state
        return cls(state, jnp.zeros((stream.reps, BATCHES)), jnp.int32(0), jnp.int32(1))

    @property
    def length(self) -> Int[Array, ""]:
        return self.filled * self.size

    def extended(self, model: Model, stream: Stream, going: Bool[Array, " reps"]) -> "Batches":
        """With `STRIDE` more batches of each replication that is `going`."""
        run = lax.cond(self.filled == BATCHES, Batches._halved, lambda same: same, self)

        def job(lanes: Array, results: tuple[State, Array]) -> tuple[State, Array]:
            state, sums = run._sums(model, _turned(rows(results[0], lanes)), rows(stream, lanes))
            return _turned(state), sums

        if _separable(model, stream):
            nothing = run.state, jnp.zeros((stream.reps, STRIDE))
            state, sums = by_tiles(going, job, nothing, width_for(_TILE))
        else:
            state, sums = run._sums(model, run.state, stream)
        means = lax.dynamic_update_slice_in_dim(run.means, sums / run.size, run.filled, 1)
        return Batches(state, means, run.filled + STRIDE, run.size)

    def _halved(self) -> "Batches":
        pairs = (self.means[:, ::2] + self.means[:, 1::2]) / 2
        means = jnp.pad(pairs, ((0, 0), (0, BATCHES // 2)))
        return Batches(self.state, means, self.filled // 2, 2 * self.size)

    def _sums(
        self, model: Model, state: State, stream: Stream
    ) -> tuple[State, Float[Array, "reps stride"]]:
        """Of the next `STRIDE` batches, made in blocks of `STRIDE` values."""
        places = np.arange(STRIDE, dtype=np.int32)

        def add(index: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
            done = index * STRIDE
            state, block = model.advance(carry[0], stream, self.length + done, STRIDE)
            block = block.astype(float)

            if shapes.current().accelerator:
                member = places[:, None] == (done + places) // self.size
                return state, carry[1] + jnp.matmul(1.0 * member, block, precision="highest")

            def add_row(row: Array, sums: Array) -> Array:
                batch = (done + row) // self.size
                return lax.dynamic_update_index_in_dim(sums, sums[batch] + block[row], batch, 0)

            return state, in_one_kernel(
                lambda: lax.fori_loop(places[0], np.int32(STRIDE), add_row, carry[1])
            )

        start = state, jnp.zeros((STRIDE, stream.reps))
        with shapes.expected("batch"):
            state, sums = in_one_kernel(lambda: lax.fori_loop(jnp.int32(0), self.size, add, start))
        return state, sums.T


def _turned(state: State) -> State:
    return jax.tree.map(jnp.transpose, state)


def _separable(model: Model, stream: Stream) -> bool:
    """Whether all of the state has replications on its last axis. A plug-in's may share a part."""

    def shapes(reps: int) -> list[tuple[int, ...]]:
        state = jax.eval_shape(lambda: model.begin(rows(stream, jnp.zeros(reps, int))))
        return [x.shape for x in jax.tree.leaves(state)]

    pairs = zip(shapes(2), shapes(3), strict=True)
    return all(two[-1:] == (2,) and three == (*two[:-1], 3) for two, three in pairs)
