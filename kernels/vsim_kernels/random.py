"""Random numbers as a function of (seed, stream, replication, position).

The generator is Threefry-2x32 with 20 rounds. The seed keys one block whose counter is
(replication, stream), and its output is the key of that replication. A variate is a word of
the block whose counter is (position, lane and slot).
"""

import math
from collections.abc import Sequence
from typing import Literal

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, UInt32

from vsim_kernels import staging

Grouping = Literal["antithetic", "stratified"]

STEPS, START = 0, 1
"""Lanes: independent families of variates within a replication. Any up to 32,767 may be used."""

_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_LOW_BITS = 1 << 31
_MOST_STORED = 64  # variates a step; beyond this, compiling costs more than storing saves
_WIDE = 128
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
        pairs = (self._pair(position, _u32(lane << 16 | pair)) for pair in range((width + 1) // 2))
        return [u for pair in pairs for u in pair][:width]

    def uniform(self, position: ArrayLike, slot: ArrayLike) -> Float[Array, " reps"]:
        """`uniforms(position, ...)[slot]`, where each replication may have a slot of its own."""
        number = jnp.asarray(slot).astype(jnp.uint32)
        even, odd = self._pair(position, number >> 1)
        return jnp.where(number & 1, odd, even)

    @staticmethod
    def slot(lane: int, slot: int) -> np.int32:
        """What to give `uniform` for a slot of another lane than `STEPS`."""
        return np.int32(lane << 17 | slot)

    def stored(self, position: ArrayLike, width: int) -> list[Array]:
        """As `uniforms`, and made once however many arrays are computed from them."""
        if width > _MOST_STORED:
            return self.uniforms(position, width)
        return [u for i in range(0, width, 2) for u in self._stored(position, i // 2, width - i)]

    def block(self, position: ArrayLike, length: int, width: int) -> list[Array]:
        """`width` arrays [length, reps] of variates for the steps from `position` on."""
        first, reps = jnp.asarray(position).astype(jnp.uint32), self.reps
        rows = math.gcd(length, max(_WIDE // reps, 1))
        steps = first + jnp.arange(0, length, rows, dtype=jnp.uint32)[:, None]
        if rows == 1:
            return self.stored(steps, width)
        # Several steps side by side, since a short row leaves most of the processor idle.
        wide = staging.once(lambda: jax.tree.map(lambda x: jnp.tile(x, rows), self))
        steps += np.arange(rows, dtype=np.uint32).repeat(reps)
        return [u.reshape(length, reps) for u in wide.stored(steps, width)]

    def _stored(self, position: ArrayLike, pair: int, wanted: int) -> Sequence[Array]:
        if wanted == 1:
            return [staging.once(lambda: self._pair(position, _u32(pair))[0])]
        return staging.together(lambda: self._pair(position, _u32(pair)))

    def _pair(self, position: ArrayLike, counter: ArrayLike) -> list[Array]:
        high = self._words(position, counter)
        if self.member is not None and self.grouping == "stratified":  # u becomes u + k/3 mod 1
            high = tuple(word + self.member * _u32(0x55555555) for word in high)
        if not self.double:
            return [_to_single(word) for word in high]
        low = self._words(position, jnp.asarray(counter) | _u32(_LOW_BITS))
        return [_to_double(*words) for words in zip(high, low, strict=True)]

    def _words(self, position: ArrayLike, counter: ArrayLike) -> tuple[Array, ...]:
        words = threefry(self.key, (position, counter))
        if self.grouping == "antithetic":  # u becomes 1 - u
            return tuple(jnp.where(self.member == 1, ~word, word) for word in words)
        return words


def _to_single(word: Array) -> Array:
    steps = (word >> _u32(9)).astype(jnp.int32).astype(jnp.float32)
    return (steps + np.float32(0.5)) * np.float32(2.0**-23)


def _to_double(high: Array, low: Array) -> Array:
    steps = high.astype(jnp.float64) * 2.0**20 + (low >> _u32(12)).astype(jnp.float64)
    return (steps + 0.5) * 2.0**-52


def exponential(u: Array) -> Array:
    """A unit exponential, -log u.

    >>> round(float(vsim.extend.exponential(0.5)), 4)
    0.6931
    """
    return -jnp.log(u)


def normal(u: Array) -> Array:
    """A standard normal, by inversion.

    >>> round(float(vsim.extend.normal(0.975)), 3)
    1.96
    """
    return 2**0.5 * lax.erf_inv(2 * u - 1)
