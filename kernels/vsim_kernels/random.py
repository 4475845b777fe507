"""Random numbers as a function of (seed, stream, replication, position).

The generator is Threefry-2x32 with 20 rounds. The seed keys one block whose counter is
(replication, stream), and its output is the key of that replication. A variate is a word of
the block whose counter is (position, lane and slot).
"""

from typing import Literal

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, UInt32

Grouping = Literal["antithetic", "stratified"]

STEPS, START = 0, 1
"""Lanes: independent families of variates within a replication. Any up to 32,767 may be used."""

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_LOW_BITS = 1 << 31
_u32 = np.uint32


def threefry(
    key: tuple[ArrayLike, ArrayLike], counter: tuple[ArrayLike, ArrayLike]
) -> tuple[Array, Array]:
    """One Threefry-2x32 block, in straight-line code: JAX's own is a slow loop on the CPU."""
    k0, k1, x0, x1 = (jnp.asarray(word, jnp.uint32) for word in (*key, *counter))
    k0, k1, x0, x1 = jnp.broadcast_arrays(k0, k1, x0, x1)
    schedule = (k0, k1, k0 ^ k1 ^ _u32(0x1BD11BDA))
    x0, x1 = lax.add(x0, k0), lax.add(x1, k1)
    for group in range(1, 6):
        for bits in _ROTATIONS[(group - 1) % 2]:
            x0 = lax.add(x0, x1)
            left, right = (
                lax.shift_left(x1, _u32(bits)),
                lax.shift_right_logical(x1, _u32(32 - bits)),
            )
            x1 = lax.bitwise_xor(lax.bitwise_or(left, right), x0)
        x0 = lax.add(x0, schedule[group % 3])
        x1 = lax.add(lax.add(x1, schedule[(group + 1) % 3]), _u32(group))
    return x0, x1


def seed_words(seed: int) -> np.ndarray:
    """The key that a seed below 2**64 stands for."""
    return np.array(divmod(seed, 1 << 32), np.uint32)


class Stream(eqx.Module):
    """The variates of a chunk of replications, which run along the last axis.

    With `double`, a variate has 52 bits, and its first 23 are those of the float32 one, so
    that every precision sees the same paths up to rounding.
    """

    key: tuple[UInt32[Array, " reps"], UInt32[Array, " reps"]]
    member: UInt32[Array, " reps"] | None  # the place of each replication in its group
    double: bool = eqx.field(static=True)
    grouping: Grouping | None = eqx.field(static=True)

    @classmethod
    def open(
        cls,
        seed: UInt32[ArrayLike, "2"],
        stream: UInt32[ArrayLike, "..."],
        replications: UInt32[Array, " reps"],
        *,
        double: bool,
        grouping: Grouping | None = None,
    ) -> "Stream":
        words, member = jnp.asarray(seed), None
        if grouping is not None:
            size = _u32(2 if grouping == "antithetic" else 3)
            replications, member = replications // size, replications % size
        return cls(threefry((words[0], words[1]), (replications, stream)), member, double, grouping)

    @property
    def reps(self) -> int:
        return self.key[0].shape[-1]

    def uniforms(
        self, position: ArrayLike, width: int, lane: int = STEPS
    ) -> list[Float[Array, "*time reps"]]:
        """`width` variates strictly inside (0, 1) at each position.

        `position` broadcasts against the replications: pass a column for a block of time, or
        a row for a counter that each replication keeps for itself.
        """
        variates = []
        for pair in range((width + 1) // 2):
            slot = lane << 16 | pair
            high = self._words(position, slot)
            if self.double:
                low = self._words(position, slot | _LOW_BITS)
                variates += [_to_double(*words) for words in zip(high, low, strict=True)]
            else:
                variates += [_to_single(word) for word in high]
        return variates[:width]

    def block(self, position: ArrayLike, length: int, width: int) -> list[Array]:
        """`width` arrays [length, reps] of variates for the steps from `position` on."""
        steps = jnp.asarray(position).astype(jnp.uint32) + jnp.arange(length, dtype=jnp.uint32)
        return self.uniforms(steps[:, None], width)

    def _words(self, position: ArrayLike, slot: int) -> tuple[Array, ...]:
        words = threefry(self.key, (position, _u32(slot)))
        if self.member is None:
            return words
        if self.grouping == "antithetic":  # u becomes 1 - u
            return tuple(jnp.where(self.member == 1, ~word, word) for word in words)
        if slot & _LOW_BITS:
            return words
        return tuple(word + self.member * _u32(0x55555555) for word in words)  # u + k/3 mod 1


def _to_single(word: Array) -> Array:
    steps = (word >> _u32(9)).astype(jnp.int32).astype(jnp.float32)
    return (steps + np.float32(0.5)) * np.float32(2.0**-23)


def _to_double(high: Array, low: Array) -> Array:
    steps = high.astype(jnp.float64) * 2.0**20 + (low >> _u32(12)).astype(jnp.float64)
    return (steps + 0.5) * 2.0**-52


def exponential(u: Array) -> Array:
    """A unit exponential, -log u."""
    return -jnp.log(u)


def normal(u: Array) -> Array:
    """A standard normal, by inversion."""
    return 2**0.5 * lax.erf_inv(2 * u - 1)
