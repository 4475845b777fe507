"""The M/M/1 queue by the Lindley recursion."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.paths import Recursion
from vsim_kernels.random import exponential


class Lindley(Recursion):
    """Delay or sojourn at arrival rate 1 and mean service `rho`. `steady` is 0 or 1.

    The state is the delay of the next job. Each step draws that job's service time and the
    time to the arrival after it.
    """

    rho: Float[ArrayLike, ""]
    steady: Float[ArrayLike, ""]
    sojourn: bool = eqx.field(static=True)

    @property
    def widths(self) -> tuple[int, int]:
        return 2, 2

    def initial(self, u: list[Array]) -> Array:
        rho = jnp.asarray(self.rho)
        return jnp.where(u[0] < rho * self.steady, exponential(u[1]) * rho / (1 - rho), 0.0)

    def innovations(self, u: list[Array]) -> tuple[Array, Array | None]:
        service = exponential(u[0]) * jnp.asarray(self.rho, u[0].dtype)
        return service - exponential(u[1]), service if self.sojourn else None

    def step(self, state: Array, innovation: tuple[Array, Array | None]) -> tuple[Array, Array]:
        change, service = innovation
        delay = state + change
        return jnp.where(delay > 0, delay, 0.0), state if service is None else state + service
