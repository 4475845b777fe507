"""Sums over fixed segments of a run, taken as it is made, so that no path is held."""

from collections.abc import Callable
from types import ModuleType
from typing import ClassVar, NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from vsim_kernels.paths import BLOCK, Model, State, block_for
from vsim_kernels.random import Stream
from vsim_kernels.series import Series, prefix_sums

R = TypeVar("R")


class Edges(NamedTuple):
    places: Int[np.ndarray, " places"]
    areas: bool = False
    """Whether areas are read between them too."""


def crowding(edges: Int[np.ndarray, " edges"], block: int = BLOCK) -> int:
    """The most segments that one block of time meets."""
    inner = edges[1:-1]
    return 1 + int(
        np.unique(inner[inner % block > 0] // block, return_counts=True)[1].max(initial=0)
    )


def segment_sums(
    model: Model, stream: Stream, edges: Int[np.ndarray, " edges"], moments: bool
) -> Float[Array, "segments kinds reps"]:
    """Between rising `edges` from 0 to n: the sum, and with `moments` that of value x (place - the
    middle place). Each block of values is multiplied by its rows of weights."""
    size = block_for(int(edges[-1]))
    most, kinds = crowding(edges, size), 1 + moments
    bounds = jnp.asarray(np.pad(edges, (0, most), "edge"), jnp.int32)

    def add(carry: tuple[State, Array, Array], position: Array) -> tuple:
        state, sums, first = carry
        state, block = model.advance(state, stream, position, size)
        places = position + jnp.arange(size, dtype=jnp.int32)
        if edges[-1] % size:  # a NaN beyond the end must not count
            block = jnp.where(places[:, None] < edges[-1], block, 0.0)
        ends = lax.dynamic_slice_in_dim(bounds, first, most + 1, allow_negative_indices=False)
        since = places - ends[:-1, None]
        sizes = jnp.diff(ends)[:, None]
        weights = jnp.stack([jnp.ones(since.shape), since - (sizes - 1) / 2][:kinds], axis=1)
        weights = jnp.where(((since >= 0) & (since < sizes))[:, None], weights, 0.0)
        new = jnp.matmul(weights.reshape(-1, size), block, precision="highest")
        new += lax.dynamic_slice_in_dim(sums, first * kinds, len(new), allow_negative_indices=False)
        sums = lax.dynamic_update_slice_in_dim(sums, new, first * kinds, 0)
        return state, sums, first + (ends[1:] <= position + size).sum(dtype=jnp.int32)

    segments = len(edges) - 1
    carry = (model.begin(stream), jnp.zeros(((segments + most) * kinds, stream.reps)), np.int32(0))
    blocks = np.int32(-(-edges[-1] // size))
    sums = lax.fori_loop(np.int32(0), blocks, lambda i, c: add(c, i * size), carry)[1]
    return sums[: segments * kinds].reshape(segments, kinds, -1)


class Segmented(Series):
    """A whole series that is known only by its segments. It has no `values`.

    The places given to `totals` and `areas` must be among `edges`.
    """

    summed: ClassVar[bool] = True

    segments: Float[Array, "segments kinds"] = eqx.field(kw_only=True)
    edges: tuple[int, ...] = eqx.field(kw_only=True, static=True)

    def mean(self) -> Array:
        return self.segments[:, 0].sum() / self.length

    def _deviations(self) -> Array:
        return self.segments[:, 0] - np.diff(self.edges) * self.mean()

    def spread(self) -> Array:
        """As far as the segments show it, and zero if that is no more than their rounding."""
        sizes = np.diff(self.edges).astype(float)
        slopes = jnp.abs(self.segments[:, 1:] / sizes[:, None] ** 2).max(initial=0.0)
        spread = jnp.maximum(jnp.abs(self._deviations() / sizes).max(), slopes)
        rounding = 8 * jnp.finfo(spread.dtype).eps * jnp.abs(self.mean())
        return jnp.where(spread <= rounding, 0.0, spread)

    def _gathered(self, x: Array, edges: ArrayLike) -> Array:
        """The sum of `x` over the segments between each two successive `edges`."""
        at = _library(edges).searchsorted(np.array(self.edges), edges)
        if isinstance(at, np.ndarray) and (np.diff(at) == 1).all():
            return x[at[0] : at[-1]]
        return jnp.diff(prefix_sums(x)[at])

    def totals(self, edges: ArrayLike) -> Array:
        return self._gathered(self._deviations(), edges)

    def areas(self, edges: ArrayLike) -> Array:
        xp = _library(edges)
        own, wanted = np.array(self.edges), xp.asarray(edges)
        span = xp.clip(xp.searchsorted(wanted, own[:-1], "right") - 1, 0, len(wanted) - 2)
        apart = (own[:-1] + own[1:] - wanted[span] - wanted[span + 1]) / 2
        return self._gathered(self.segments[:, 1] + apart * self._deviations(), edges)


def _library(edges: ArrayLike) -> ModuleType:
    """NumPy for places that are known while tracing."""
    return jnp if isinstance(edges, Array) else np


def each_segmented(function: Callable[[Series], R], sums: Array, edges: np.ndarray) -> R:
    """`function` of each replication of `segment_sums`."""
    nothing, places = jnp.zeros(0), tuple(edges.tolist())
    return jax.vmap(
        lambda x: function(Segmented(nothing, 0, places[-1], segments=x, edges=places)), 2
    )(sums)
