"""Independent groups of three correlated normal values."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.paths import Recursion
from vsim_kernels.random import normal

State = tuple[Array, Array, Array]


class Trivariate(Recursion):
    """`mean` plus the lower triangular `root` times each group of three shocks.

    The state is the place in the group and the last two shocks. The first place is drawn from the
    first `places` of the three.
    """

    root: Float[ArrayLike, "3 3"]
    mean: Float[ArrayLike, ""]
    places: Float[ArrayLike, ""]

    @property
    def widths(self) -> tuple[int, int]:
        return 3, 1

    def initial(self, u: list[Array]) -> State:
        place = (u[0] * self.places).astype(jnp.int32)
        return place, normal(u[1]).astype(float), normal(u[2]).astype(float)

    def innovations(self, u: list[Array]) -> Array:
        return normal(u[0]).astype(float)

    def step(self, state: State, innovation: Array) -> tuple[State, Array]:
        (place, last, before), root = state, jnp.asarray(self.root)
        first = root[0, 0] * innovation
        second = root[1, 0] * last + root[1, 1] * innovation
        third = root[2, 0] * before + root[2, 1] * last + root[2, 2] * innovation
        value = jnp.where(place == 0, first, jnp.where(place == 1, second, third))
        return (jnp.where(place == 2, 0, place + 1), innovation, last), value + self.mean
