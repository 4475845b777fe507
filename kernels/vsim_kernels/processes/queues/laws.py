"""Service and interarrival times. Each takes one uniform, whatever its law.

A *source* is a sequence of such times. The k-th time of every source comes from position k: slot
0 is the service at the first station, slot 1 the gap after that arrival, and slot j + 1 the
service at each later station j. So every kernel, output and law sees the same uniforms.
"""

import abc

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.paths import Model, State
from vsim_kernels.random import Stream, exponential, normal

GAP_SLOT = 1
SCORE_LIMIT = 8.3
"""No normal variate lies beyond this."""


def service_slot(station: int) -> int:
    return station + 1 if station else 0


class Times(eqx.Module):
    """A law. Small uniforms give long times."""

    @abc.abstractmethod
    def __call__(self, u: Array) -> Array: ...


class Exponential(Times):
    mean: Float[ArrayLike, ""]

    def __call__(self, u: Array) -> Array:
        return exponential(u) * jnp.asarray(self.mean, u.dtype)


class Constant(Times):
    value: Float[ArrayLike, ""]

    def __call__(self, u: Array) -> Array:
        return jnp.full(u.shape, self.value)


class Mixture(Times):
    """An exponential of mean `slow` with probability `chance`, and otherwise of mean `fast`."""

    chance: Float[ArrayLike, ""]
    slow: Float[ArrayLike, ""]
    fast: Float[ArrayLike, ""]

    def __call__(self, u: Array) -> Array:
        chance = jnp.asarray(self.chance)
        is_slow = u <= chance
        within = jnp.where(is_slow, u / chance, (u - chance) / (1 - chance))
        return exponential(within) * jnp.where(is_slow, self.slow, self.fast)


class LogPolynomial(Times):
    """A law whose logarithm is a Chebyshev series in a normal score over `SCORE_LIMIT`."""

    terms: Float[ArrayLike, " terms"]

    def __call__(self, u: Array) -> Array:
        x, terms = normal(u) / -SCORE_LIMIT, list(jnp.asarray(self.terms, u.dtype))
        ahead, beyond = jnp.zeros_like(x), jnp.zeros_like(x)
        for term in terms[:0:-1]:  # Clenshaw's recurrence
            ahead, beyond = term + 2 * x * ahead - beyond, ahead
        return jnp.exp(terms[0] + x * ahead - beyond)


class Residual(eqx.Module):
    """What is left of the time in progress at a random instant.

    `covering` is the law of that whole time, or, if not `part`, of the rest of it.
    """

    covering: Times
    part: bool = eqx.field(static=True)

    def __call__(self, u: Array, v: Array) -> Array:
        return self.covering(u) * v if self.part else self.covering(u)


class LongTailed(Model):
    """`model` on 52-bit variates, as 23 bits would cut off a tail that moves the mean delay."""

    model: Model

    def begin(self, stream: Stream) -> State:
        return self.model.begin(_widened(stream))

    def advance(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Array]:
        return self.model.advance(state, _widened(stream), position, length)

    def accumulate(
        self, state: State, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[State, Array]:
        return self.model.accumulate(state, _widened(stream), position, length)


def _widened(stream: Stream) -> Stream:
    return Stream(stream.key, stream.member, jnp.result_type(float) == "float64", stream.grouping)
