"""The cost of an (s, S) inventory."""

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.paths import Model, stepped
from vsim_kernels.random import START, Stream


class Inventory(Model):
    """The cost of each span of `periods` periods. The state is the stock after the last demand.

    `demand` is a distribution function on 0, 1, 2, ..., and `start` one on the stocks from
    `lowest` up.
    """

    s: Float[ArrayLike, ""]
    S: Float[ArrayLike, ""]
    setup: Float[ArrayLike, ""]
    unit: Float[ArrayLike, ""]
    holding: Float[ArrayLike, ""]
    shortage: Float[ArrayLike, ""]
    demand: Float[ArrayLike, " sizes"]
    start: Float[ArrayLike, " levels"]
    lowest: Float[ArrayLike, ""]
    periods: int = eqx.field(static=True)
    review_at_end: bool = eqx.field(static=True)

    def begin(self, stream: Stream) -> Array:
        return _inverse(self.start, stream.uniforms(0, 1, START)[0]) + self.lowest

    def advance(
        self, state: Array, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Array, Array]:
        def run(stock: Array, first: ArrayLike, count: int) -> tuple[Array, Array]:
            demands = _inverse(self.demand, stream.block(first, count, 1)[0])
            return stepped(self._period, stock, demands)

        def span(stock: Array, index: Array) -> tuple[Array, Array]:
            stock, costs = run(stock, index * jnp.uint32(self.periods), self.periods)
            has_variates = index < jnp.uint32(2**32 // self.periods)
            return stock, jnp.where(has_variates, costs.sum(axis=0), jnp.nan)

        if self.periods == 1:
            return run(state, position, length)
        return lax.scan(span, state, (jnp.arange(length) + position).astype(jnp.uint32))

    def _period(self, stock: Array, demand: Array) -> tuple[Array, Array]:
        left = jnp.where(stock < self.s, self.S, stock) - demand
        reviewed = left if self.review_at_end else stock
        order = jnp.where(reviewed < self.s, self.setup + self.unit * (self.S - reviewed), 0.0)
        return left, order + jnp.where(left < 0, -left * self.shortage, left * self.holding)


def _inverse(cumulative: ArrayLike, u: Array) -> Array:
    """How many entries lie below each `u`, by bisection of a table whose length is a power of 2."""
    table = jnp.asarray(cumulative)
    below = jnp.zeros(u.shape, jnp.int32)
    for bit in reversed(range(len(table).bit_length() - 1)):
        entry = table.at[below + (2**bit - 1)].get(
            mode="promise_in_bounds", wrap_negative_indices=False
        )
        below = jnp.where(entry < u, below + 2**bit, below)
    return below.astype(float)
