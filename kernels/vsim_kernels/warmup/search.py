"""What the rules that search a series for its steady state do before they start."""

import dataclasses
from collections.abc import Callable

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels.cut import Cut
from vsim_kernels.series import Index, Series, running_sum
from vsim_kernels.status import Status

FARTHEST = 1e12
"""Values are held to this many ranges of the last half from its mean, so squares stay finite."""

_COMBINE = {"sum": lax.add, "min": lax.min, "max": lax.max}


class Standard(Series):
    """A range that starts at 0 and is followed by zeros. Its last half has mean 0 and range 1."""

    source: Array = eqx.field(kw_only=True)

    @classmethod
    def of(cls, source: Array, length: Index, centre: Array, unit: Array) -> "Standard":
        raw = cls(source, 0, length, centre, unit, source=source)
        return dataclasses.replace(raw, values=raw._standard(source, jnp.arange(len(source))))

    def at(self, places: Array) -> Array:
        """`values[places]`, by a route on which XLA need not store `values`."""
        return self._standard(self.source[jnp.minimum(places, self.capacity - 1)], places)

    def _standard(self, x: Array, places: Array) -> Array:
        held = jnp.clip((x - self.shift) / self.scale, -FARTHEST, FARTHEST)
        return jnp.where(places < self.stop, held, 0.0)


def at_front(series: Series) -> Float[Array, " capacity"]:
    """The buffer, turned so that the range starts at 0. What follows the range is arbitrary."""
    if isinstance(series.start, int) and series.start == 0:
        return series.values
    padded = jnp.pad(series.values, (0, series.capacity))
    return lax.dynamic_slice(padded, (series.start,), (series.capacity,))


def groups(x: Array, size: int) -> Array:
    """The sums of each `size` values in turn, and then of what is left."""
    early, late = jnp.pad(x, (0, -len(x) % (2 * size))).reshape(2, -1, size)
    sums = in_one_pass(("sum", early), ("sum", late))  # two at once, so that x need not be stored
    return jnp.concatenate(sums)[: -(-len(x) // size)]


def tail_sums(x: Float[Array, " n"]) -> Float[Array, " n"]:
    """The sum of the values from each place on. A wild early value spoils no later sum."""
    return running_sum(x[::-1])[::-1]


def in_one_pass(*terms: tuple[str, Array]) -> tuple[Array, ...]:
    """The "sum", "min" or "max" along each array's last axis.

    Given one reduction at a time, XLA first stores its operand, which on a long series costs more
    than the arithmetic.
    """
    kinds, arrays = zip(*terms, strict=True)

    def identity(kind: str, x: Array) -> np.ndarray:
        limits = np.finfo(x.dtype) if x.dtype.kind == "f" else np.iinfo(x.dtype)
        return np.array({"sum": 0, "min": limits.max, "max": limits.min}[kind], x.dtype)

    def combine(left: tuple[Array, ...], right: tuple[Array, ...]) -> tuple[Array, ...]:
        return tuple(_COMBINE[k](a, b) for k, a, b in zip(kinds, left, right, strict=True))

    return lax.reduce(arrays, tuple(map(identity, kinds, arrays)), combine, (arrays[0].ndim - 1,))


def last_half(series: Series) -> Series:
    return Series(series.values, series.start + series.length // 2, series.stop)


def searched(series: Series, search: Callable[[Standard], Cut], least: int) -> Cut:
    """`search` on the series in standard form, less any long constant stretch at its end.

    If what comes before the stretch never settles, the stretch is itself the steady state.
    A value that also makes up most of the rest, as 0 does among rare events, is no stretch.
    """
    x, n = at_front(series), series.length
    index = jnp.arange(series.capacity, dtype=jnp.int32)
    differs = (index < n) & (x != x[n - 1])
    moving, others = in_one_pass(("max", differs * (index + 1)), ("sum", differs.astype(jnp.int32)))
    long = n - moving >= jnp.minimum(jnp.maximum(n // 100, 10), n - n // 2)
    trimmed = long & (others > moving // 4)
    length: Index = jnp.where(trimmed, moving, n)

    safe = last_half(Series(x, 0, length))
    total, low, high = in_one_pass(
        ("sum", safe.masked(x)), ("min", safe.masked(x, np.inf)), ("max", safe.masked(x, -np.inf))
    )
    spread = high - low
    unit = jnp.where(spread > 0, spread, 1.0)
    cut = search(Standard.of(x, length, total / jnp.asarray(safe.length, x.dtype), unit))

    usable = (length >= least) & (spread > 0)
    unsettled = ~usable | (cut.status == Status.NOT_STATIONARY)
    arrived = trimmed & unsettled & (2 * moving <= n)
    status = jnp.where(usable, cut.status, jnp.where(trimmed, Status.NOT_STATIONARY, Status.OK))
    return Cut(
        jnp.where(arrived, moving, jnp.where(usable, cut.point, trimmed * (n // 2))),
        jnp.where(arrived, jnp.where(usable, Status.OK, Status.CONSTANT), status),
        jnp.where(usable, cut.statistic, jnp.nan),
        jnp.where(usable, cut.p_value, jnp.nan),
    )
