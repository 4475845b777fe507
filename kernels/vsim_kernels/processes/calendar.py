"""A calendar of a fixed number of events in each lane, kept in order of time.

Each event has a small whole number, its kind. In float64 that takes the place of the last few bits
of its time, so that to file an event is one minimum and one maximum a row.
"""

import dataclasses
from typing import Self

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from vsim_kernels.loops import higher, lower
from vsim_kernels.processes.events import rows
from vsim_kernels.staging import once

_INSTANT = 1e-250  # keeps events at time 0 apart and in order


class Calendar(eqx.Module):
    times: Float[Array, "events reps"]
    kinds: Int[Array, "events reps"] | None
    mask: int = eqx.field(static=True)

    @classmethod
    def at_zero(cls, kinds: Int[Array, "events reps"], count: int) -> Self:
        """Events of `count` kinds at time 0, in the order given."""
        times, mask = jnp.zeros(kinds.shape), (1 << (count - 1).bit_length()) - 1
        if times.dtype != "float64":
            return cls(times, kinds, 0)
        return cls(_marked(times + _INSTANT * (1 + rows(len(kinds))), kinds, mask), None, mask)

    @property
    def first(self) -> tuple[Float[Array, " reps"], Int[Array, " reps"]]:
        """The time and the kind of the next event."""
        now = self.times[0]
        return now, _kind(now, self.mask) if self.kinds is None else self.kinds[0]

    def replaced(
        self, time: Array, kind: Array, *columns: tuple[Array, Array]
    ) -> tuple[Self, list[Array]]:
        """With a new event in place of the first, and each (column, new entry) filed alike."""
        time = time if self.kinds is not None else once(lambda: _marked(time, kind, self.mask))

        def refiled(column: Array, new: Array) -> Array:
            staying = jnp.where(self.times > time, column, new)
            return jnp.where(_raised(self.times, jnp.inf) <= time, _raised(column, 0), staying)

        times = once(lambda: lower(_raised(self.times, jnp.inf), higher(self.times, time)))
        kinds = None if self.kinds is None else refiled(self.kinds, kind)
        later = dataclasses.replace(self, times=times, kinds=kinds)
        return later, [refiled(*column) for column in columns]

    def renewed(self) -> tuple[Self, Float[Array, " reps"]]:
        """With its clock set back, so that times stay small, and by how much."""
        if self.kinds is not None:
            return dataclasses.replace(self, times=self.times - self.times[0]), self.times[0]
        # By a round number, short of the first event: no time is rounded, and none becomes zero.
        plain = _marked(self.times, 0, self.mask)
        unit = _marked(plain[-1], 0, 2**52 - 1) * 2.0**-20
        shift = (jnp.ceil(plain[0] / unit) - 1) * unit
        times = _marked(plain - shift, _kind(self.times, self.mask), self.mask)
        return dataclasses.replace(self, times=times), shift


def _marked(times: Array, kinds: Array | int, mask: int) -> Array:
    bits = lax.bitcast_convert_type(times, jnp.int64) & ~mask | jnp.asarray(kinds, jnp.int64)
    return lax.bitcast_convert_type(bits, jnp.float64)


def _kind(times: Array, mask: int) -> Array:
    return (lax.bitcast_convert_type(times, jnp.int64) & mask).astype(jnp.int32)


def _raised(column: Array, filler: float) -> Array:
    """Each row's successor."""
    return lax.pad(column, jnp.asarray(filler, column.dtype), ((-1, 1, 0), (0, 0, 0)))
