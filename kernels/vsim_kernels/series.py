"""One series, as a buffer and the range of it that counts, and statistics that methods share.

Everything here is written for one series and replicated with `vmap`. XLA computes a statistic
once however many methods of a study ask for it.
"""

import dataclasses
from collections.abc import Sequence
from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

Index = int | Int[Array, "..."]

_LONG = 2**16  # values: beyond this, a few sums come from those of rows and not of every value
_ROW = 128


class Series(eqx.Module):
    """`values[start:stop]`. What lies outside the range, and how much, never affects a result.

    The user's own numbers are `shift + scale * values`.
    """

    summed: ClassVar[bool] = False
    """Whether `totals` and `areas` are much cheaper than a pass over the values."""

    values: Float[Array, " capacity"]
    start: Index
    stop: Index
    shift: float | Float[Array, ""] = 0.0
    scale: float | Float[Array, ""] = 1.0

    @property
    def capacity(self) -> int:
        return self.values.shape[0]

    @property
    def length(self) -> Index:
        return self.stop - self.start

    @property
    def whole(self) -> bool:
        """Whether the range is known, while tracing, to be all of the buffer."""
        return isinstance(self.length, int) and self.length == self.capacity

    @property
    def inside(self) -> Array:
        index = jnp.arange(self.capacity)
        return (index >= self.start) & (index < self.stop)

    def drop(self, count: Index) -> "Series":
        """The series without its first `count` values."""
        if self.whole and isinstance(count, int) and count < self.capacity:
            return dataclasses.replace(self, values=self.values[count:], stop=self.stop - count)
        return dataclasses.replace(self, start=jnp.minimum(self.start + count, self.stop))

    def masked(self, values: Array, fill: float = 0.0) -> Array:
        """`values` within the range and `fill` outside it."""
        return values if self.whole else jnp.where(self.inside, values, fill)

    def mean(self) -> Array:
        return self.masked(self.values).sum() / self.length

    def spread(self) -> Array:
        """The largest value less the smallest."""
        return self.masked(self.values, -np.inf).max() - self.masked(self.values, np.inf).min()

    def centred(self) -> Float[Array, " capacity"]:
        """Deviations from the mean, in place, with zeros outside the range."""
        return self.masked(self.values - self.mean())

    def aligned(self) -> Float[Array, " capacity"]:
        """Deviations from the mean, moved to the front of the buffer, then zeros."""
        if self.whole:
            return self.centred()
        padded = jnp.pad(self.centred(), (0, self.capacity))
        return lax.dynamic_slice(padded, (self.start,), (self.capacity,))

    def sums(self, starts: ArrayLike, stops: ArrayLike) -> Array:
        """The sum of the deviations from the mean over each of some spans, which may overlap."""
        running = prefix_sums(self.centred())
        return running[stops] - running[starts]

    def totals(self, edges: ArrayLike) -> Array:
        """The sum of the deviations from the mean between each two successive places."""
        deviations, edges = self.centred(), jnp.asarray(edges)
        if self.capacity <= max(_LONG, _ROW * edges.size):
            return jnp.diff(prefix_sums(deviations)[edges])
        rows = jnp.pad(deviations, (0, _ROW - self.capacity % _ROW)).reshape(-1, _ROW)
        row, column = edges // _ROW, edges % _ROW
        partial = jnp.where(np.arange(_ROW) < column[..., None], rows[row], 0.0).sum(axis=-1)
        return jnp.diff(prefix_sums(rows.sum(axis=1))[row] + partial)

    def areas(self, edges: ArrayLike) -> Array:
        """Between each two successive places, the sum of value x (place - the middle place)."""
        once, edges = prefix_sums(self.centred()), jnp.asarray(edges)
        sizes, before, after = jnp.diff(edges), once[edges[:-1]], once[edges[1:]]
        twice = jnp.diff(prefix_sums(once[1:])[edges])
        return (sizes + 1) / 2 * (after - before) + sizes * before - twice


def running_sum(x: Float[Array, " n"]) -> Float[Array, " n"]:
    """`cumsum`, as small matrix products: several times as fast as XLA's own on the CPU.

    >>> import jax.numpy as jnp
    >>> vsim.extend.running_sum(jnp.ones(3)).tolist()
    [1.0, 2.0, 3.0]
    """
    (n,), width = x.shape, 16
    if n <= 4 * width:
        return jnp.matmul(x, np.triu(np.ones((n, n), x.dtype)), precision="highest")
    rows = jnp.pad(x, (0, -n % width)).reshape(-1, width)
    within = jnp.matmul(rows, np.triu(np.ones((width, width), x.dtype)), precision="highest")
    before = jnp.pad(running_sum(within[:, -1])[:-1], (1, 0))
    return (within + before[:, None]).reshape(-1)[:n]


def prefix_sums(x: Float[Array, " n"]) -> Float[Array, " n+1"]:
    """The sums of the first 0, 1, ..., n values."""
    return jnp.pad(running_sum(x), (1, 0))


def partial_sums(series: Series) -> Float[Array, " capacity+1"]:
    """The sums of the first 0, 1, ... deviations of the range, and 0 from its length on."""
    counts = np.arange(series.capacity + 1)
    sums = series.sums(series.start, jnp.minimum(series.start + counts, series.stop))
    return jnp.where(counts < series.length, sums, 0.0)


def lag_products(series: Series, lags: int) -> Float[Array, " lags"]:
    """Sums of products of deviations 0 to `lags` - 1 apart: length times the autocovariances.

    >>> import jax.numpy as jnp
    >>> series = vsim.extend.Series(jnp.array([1.0, 3.0, 5.0, 7.0]), 0, 4)
    >>> [round(x, 3) for x in vsim.extend.lag_products(series, 2).tolist()]
    [20.0, 5.0]
    """
    size = _fast_length(series.capacity + lags)
    transform = jnp.fft.rfft(series.centred(), size)
    return jnp.fft.irfft(transform.real**2 + transform.imag**2, size)[:lags]


def pick(x: Array, indices: Sequence[int]) -> Array:
    """`x[indices]`, as a slice when they are consecutive."""
    first, count = indices[0], len(indices)
    if list(indices) == list(range(first, first + count)) and first + count <= x.shape[0]:
        return x[first : first + count]
    return x[np.asarray(indices)]


def _fast_length(least: int) -> int:
    """The smallest of 4, 5, 6 or 8 times a power of two that is at least `least`."""
    unit = 1 << max((least - 1).bit_length() - 3, 0)
    return next(factor * unit for factor in (4, 5, 6, 8) if factor * unit >= least)
