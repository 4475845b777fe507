"""Time series: ARMA with normal shocks, and the exponential AR(1)."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.paths import Recursion
from vsim_kernels.random import exponential, normal


class Arma(Recursion):
    """ARMA in state-space form: a' = ar a[0] + (a shifted up) + loading e, observing a'[0].

    The start state is `centre` plus `root` times a standard normal vector.
    """

    ar: Float[ArrayLike, " order"]
    loading: Float[ArrayLike, " order"]
    centre: Float[ArrayLike, " order"]
    root: Float[ArrayLike, "order order"]
    mean: Float[ArrayLike, ""]

    @property
    def widths(self) -> tuple[int, int]:
        return jnp.shape(self.ar)[0], 1

    def initial(self, u: list[Array]) -> tuple[Array, ...]:
        scatter = jnp.matmul(jnp.asarray(self.root), normal(jnp.stack(u)), precision="highest")
        return tuple(jnp.asarray(self.centre)[:, None] + scatter)

    def innovations(self, u: list[Array]) -> Array:
        return normal(u[0])

    def step(self, state: tuple[Array, ...], innovation: Array) -> tuple[tuple[Array, ...], Array]:
        ar, loading = jnp.asarray(self.ar), jnp.asarray(self.loading)
        state = tuple(
            ar[i] * state[0] + later + loading[i] * innovation
            for i, later in enumerate((*state[1:], jnp.zeros(())))
        )
        return state, state[0] + self.mean


class Ear1(Recursion):
    """x' = phi x, plus an exponential with probability 1 - phi. `steady` is 0 or 1."""

    phi: Float[ArrayLike, ""]
    mean: Float[ArrayLike, ""]
    steady: Float[ArrayLike, ""]

    @property
    def widths(self) -> tuple[int, int]:
        return 1, 2

    def initial(self, u: list[Array]) -> Array:
        return exponential(u[0]) * self.mean * self.steady

    def innovations(self, u: list[Array]) -> Array:
        return jnp.where(u[0] > self.phi, exponential(u[1]) * self.mean, 0.0)

    def step(self, state: Array, innovation: Array) -> tuple[Array, Array]:
        state = state * self.phi + innovation
        return state, state
