"""Many series side by side, time-major, with the summaries that all their methods share.

A summary is computed when a method first asks for it, and so at most once in a study.
"""

import functools
import math
from collections.abc import Callable
from typing import Any, ClassVar, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels import loops, shapes
from vsim_kernels.series import Index, Series
from vsim_kernels.staging import once
from vsim_kernels.tails import GROUP, Grouped, Table

R = TypeVar("R")

_RECENT = 32
_TILE = 2**16  # about twice the values that a method on plain series takes at a time, in cache


class Lanes:
    """`values[:stop]` of each lane, of which the user's numbers are `shift + scale * values`.

    It lives within one trace. Ask for a summary outside any loop that uses it. With `sparse`, sums
    are read at few places, and are kept only for groups of values.
    """

    def __init__(
        self,
        values: Float[Array, "time lanes"],
        stop: Index,
        shift: float | Array = 0.0,
        scale: float | Array = 1.0,
        *,
        sparse: bool = False,
    ) -> None:
        self._sparse = sparse and len(values) >= GROUP
        self.values, self.stop, self.shift, self.scale = values, stop, shift, scale
        self._shared: dict[Callable[[Lanes], Any], Any] = {}

    @property
    def count(self) -> int:
        return self.values.shape[1]

    def shared(self, summary: Callable[["Lanes"], R]) -> R:
        """`summary(self)`, computed once."""
        if summary not in self._shared:
            self._shared[summary] = summary(self)
        return self._shared[summary]

    def over_time(self, terms: loops.Terms, start: ArrayLike, stop: ArrayLike) -> list[Array]:
        return loops.over_time(terms, self.values.shape, start, stop)

    @functools.cached_property
    def last(self) -> Float[Array, " lanes"]:
        return loops.pick(self.values, jnp.maximum(self.stop - 1, 0))

    def reach(self, start: ArrayLike) -> Float[Array, " lanes"]:
        """How far the latest values that are not all equal lie from the last, or else 0."""
        x, last = self.values, self.last

        def distance(_: Array, read: loops.Read) -> list[tuple[str, Array]]:
            return [("max", jnp.abs(read(x) - last))]

        # The last few rows settle it for nearly every lane, and then the second pass has no rows.
        recent = jnp.maximum(start, self.stop - _RECENT)
        places = recent + jnp.arange(_RECENT)[:, None]
        few = jnp.abs(loops.pick(x, jnp.clip(places, 0, self.stop - 1)) - last).max(axis=0)
        (rest,) = self.over_time(distance, start, jnp.where(few > 0, 0, recent))
        return jnp.maximum(few, rest)

    def level(self, stop: ArrayLike) -> tuple[Array, Array, Array]:
        """The mean, the least and the greatest of the last half of the values before `stop`."""
        x, first = self.values, jnp.floor_divide(stop, 2)
        origin = loops.pick(x, first)

        def terms(_: Array, read: loops.Read) -> list[tuple[str, Array]]:
            return [("sum", read(x) - origin), ("min", read(x)), ("max", read(x))]

        total, low, high = self.over_time(terms, first, stop)
        return origin + total / (stop - first), low, high

    @functools.cached_property
    def late(self) -> tuple[Array, Array, Array]:
        return self.level(self.stop)

    @functools.cached_property
    def centre(self) -> Float[Array, " lanes"]:
        """The mean of the last half, about which sums stay small."""
        return jnp.where(jnp.isfinite(self.late[0]), self.late[0], 0.0)

    @functools.cached_property
    def tails(self) -> Float[Array, "time+1 lanes"]:
        """The sum of the deviations from `centre`, from each place on."""
        centre = self.centre
        return loops.tail_sums(self.values, self.stop, lambda x: x - centre)

    @functools.cached_property
    def second_tails(self) -> Float[Array, "time+2 lanes"]:
        return loops.tail_sums(self.tails, self.stop)

    @functools.cached_property
    def tail(self) -> "Table | Grouped":
        """`tail(places, lanes)` is `tails` there."""
        if self._sparse:
            return Grouped.of(self.values, self.stop, self.centre)
        return Table(self.tails)

    @property
    def rows(self) -> Float[Array, "lanes time"]:
        return self._rows(self.values)

    def _rows(self, values: Array) -> Array:
        return (values[: self.stop] if isinstance(self.stop, int) else values).T

    def each(self, function: Callable[[Series], R], dropped: Index = 0, wide: bool = False) -> R:
        """`function` of each lane as a plain series, less its first `dropped` values.

        It takes a few lanes at a time, unless its results are `wide`, and so dear to store.
        """

        def one(row: Array, dropped: Index, stop: Index, shift: Any, scale: Any) -> R:
            return function(Series(row, 0, stop, shift, scale).drop(dropped))

        figures = (dropped, self.stop, self.shift, self.scale)
        width = math.gcd(self.count, max(_TILE >> len(self.values).bit_length(), loops.FEW_LANES))
        if shapes.current().accelerator or wide or width < loops.FEW_LANES or width == self.count:
            return _across(one, once(lambda: self.rows), *figures)

        def tile(first: Array) -> R:
            def some(x: Any) -> Any:
                return lax.dynamic_slice_in_dim(x, first, width, -1) if jnp.ndim(x) else x

            rows = once(lambda: self._rows(some(self.values)))
            return _across(one, rows, *map(some, figures))

        results = lax.map(tile, jnp.arange(0, self.count, width))
        return jax.tree.map(lambda x: x.reshape(self.count, *x.shape[2:]), results)


class Kept:
    """What a rule keeps of each lane."""

    def __init__(self, lanes: Lanes, dropped: Index) -> None:
        self.lanes = lanes
        fixed = isinstance(dropped, int) and isinstance(lanes.stop, int)
        self.start = min(dropped, lanes.stop) if fixed else jnp.minimum(dropped, lanes.stop)

    @functools.cached_property
    def offset(self) -> Float[Array, " lanes"]:
        """The mean, less the lanes' centre."""
        return self.lanes.tail(self.start) / (self.lanes.stop - self.start)

    @property
    def mean(self) -> Float[Array, " lanes"]:
        return self.lanes.centre + self.offset

    @functools.cached_property
    def _reach(self) -> Float[Array, " lanes"]:
        return self.lanes.reach(self.start)

    def each(self, function: Callable[[Series], R], wide: bool = False) -> R:
        return self.lanes.each(function, self.start, wide)

    def each_summed(self, function: Callable[..., R], *more: Array) -> R:
        """`function(series, *more)` of each lane, where the series answers from shared sums."""
        lanes = self.lanes
        tail, second_tail = lanes.tail, Table(lanes.second_tails)  # XLA drops what is not used

        def one(lane: Array, row: Array, start: Index, stop: Index, *figures: Any) -> R:
            shift, scale, centre, offset, reach, *rest = figures
            sums = _Sums(tail, second_tail, lane, centre, offset, reach)
            return function(Summed(row, start, stop, shift, scale, shared=sums), *rest)

        ends = (jnp.arange(lanes.count), lanes.rows, self.start, lanes.stop)
        figures = (lanes.shift, lanes.scale, lanes.centre, self.offset, self._reach)
        return _across(one, *ends, *figures, *more)


def _across(function: Callable[..., R], *arguments: Any) -> R:
    """`vmap` over the arguments that have a first axis. A Python number stays one."""
    mapped = [place for place, x in enumerate(arguments) if jnp.ndim(x)]

    def one(*rows: Array) -> R:
        own = dict(zip(mapped, rows, strict=True))
        return function(*(own.get(place, x) for place, x in enumerate(arguments)))

    return jax.vmap(one)(*(arguments[place] for place in mapped))


class _Sums(eqx.Module):
    tail: Table | Grouped
    second_tail: Table
    lane: Array
    centre: Array
    offset: Array
    reach: Array


class Summed(Series):
    """One of many lanes. Its mean, and any sum or area within it, cost a few reads."""

    summed: ClassVar[bool] = True

    shared: _Sums = eqx.field(kw_only=True)

    def mean(self) -> Array:
        return self.shared.centre + self.shared.offset

    def spread(self) -> Array:
        """Only of the latest values, which serves to judge rounding. It is zero only if all are."""
        return self.shared.reach

    def _at(self, places: ArrayLike) -> Array:
        return self.shared.tail(places, self.shared.lane)

    def sums(self, starts: ArrayLike, stops: ArrayLike) -> Array:
        return self._at(starts) - self._at(stops) - jnp.subtract(stops, starts) * self.shared.offset

    def totals(self, edges: ArrayLike) -> Array:
        edges = jnp.asarray(edges)
        return -jnp.diff(self._at(edges)) - jnp.diff(edges) * self.shared.offset

    def areas(self, edges: ArrayLike) -> Array:
        edges = jnp.asarray(edges)
        once, twice = self._at(edges), self.shared.second_tail(edges, self.shared.lane)
        sizes = jnp.diff(edges)
        return (sizes + 1) / 2 * jnp.diff(once) - jnp.diff(twice) - sizes * once[1:]


def as_lanes(function: Callable[[Lanes], R], series: Series) -> R:
    """`function` on one series. Under `vmap`, the series become the lanes of one call."""

    def together(rows: Array, start: Any, stop: Any, shift: Any, scale: Any) -> R:
        if not (isinstance(start, int) and start == 0):
            rows = _across(_at_front, rows, start)
        return function(Lanes(rows.T, stop - start, shift, scale, sparse=True))

    fields = (series.values, series.start, series.stop, series.shift, series.scale)
    traced, static = eqx.partition(fields, lambda x: isinstance(x, jax.Array))

    def alone(traced: tuple) -> R:
        values, *rest = eqx.combine(traced, static)
        return jax.tree.map(lambda x: x[0], together(values[None], *rest))

    one = jax.custom_batching.custom_vmap(alone)

    @one.def_vmap
    def _(size: int, batched: Any, traced: tuple) -> tuple[R, Any]:
        if size < loops.FEW_LANES:
            axes = jax.tree.map(lambda flag: 0 if flag else None, batched)
            result = jax.vmap(alone, axes)(traced)
        else:
            values, *rest = eqx.combine(traced, static)
            result = together(jnp.broadcast_to(values, (size, values.shape[-1])), *rest)
        return result, jax.tree.map(lambda _: True, result)

    return one(traced)


def _at_front(row: Array, start: Index) -> Array:
    return lax.dynamic_slice(jnp.pad(row, (0, len(row))), (start,), row.shape)
