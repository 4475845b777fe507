"""Paths that were made elsewhere, in the form of a process."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.paths import Model, State
from vsim_kernels.random import Stream


class Recorded(Model):
    """`values` must reach to the end of the last block that is read."""

    values: Float[ArrayLike, "time reps"]

    def begin(self, stream: Stream) -> State:
        return ()

    def advance(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Array]:
        return state, lax.dynamic_slice_in_dim(jnp.asarray(self.values), position, length)
