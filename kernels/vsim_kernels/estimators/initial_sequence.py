"""Geyer's initial sequence estimators, across lanes."""

from collections.abc import Callable
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels import loops, shapes, tiles
from vsim_kernels.estimators.pairs import paired_products
from vsim_kernels.fit import Fit, screen
from vsim_kernels.lanes import Kept, Lanes
from vsim_kernels.series import Series
from vsim_kernels.staging import in_one_kernel

ROUNDING = 1024
"""A sum of lag products within this many epsilons of the sum of squares counts as zero."""

_BLOCK = 1024  # values


class _Sequence(NamedTuple):
    """Each field has a value for each lane."""

    mean: Array
    squares: Array
    total: Array
    terms: Array
    ended: Array


class _Outline(Series):
    """A series that is known only by as much as `screen` asks."""

    figures: tuple[Array, Array] = eqx.field(kw_only=True)

    def mean(self) -> Array:
        return self.figures[0]

    def spread(self) -> Array:
        return self.figures[1]


def initial_sequence(kept: Kept, kind: str, student: bool) -> Fit:
    """Nearly every sequence ends within a quarter of the lags. Only the others get them all."""
    lanes, capacity = kept.lanes, len(kept.lanes.values)

    def in_full(chosen: Array, _: Any) -> _Sequence:
        stop, start = (x[chosen] if jnp.ndim(x) else x for x in (lanes.stop, kept.start))  # type: ignore[index]
        return _sequence(Kept(Lanes(lanes.values[:, chosen], stop), start), capacity // 2 + 1, kind)

    def fit(found: _Sequence, n: Array, reach: Array) -> Fit:
        total = 2 * found.total - found.squares
        total = jnp.where(total > _rounding(found.squares), total, 0.0)
        lags = jnp.maximum(2 * found.terms - 1, 0)
        df = n / (2 * lags + 1) if student else np.inf
        made = Fit.of(found.mean, total / n / n, df, details={"lags": lags})
        return screen(_Outline(jnp.zeros(0), 0, n, figures=(found.mean, reach)), made)

    found = _sequence(kept, max(capacity // 8, 1), kind)
    found = tiles.by_tiles(~found.ended, in_full, found, tiles.width_for(loops.FEW_LANES))
    lengths = jnp.broadcast_to(lanes.stop - kept.start, lanes.count)
    return jax.vmap(fit)(found, lengths, lanes.reach(kept.start))


def _rounding(squares: Array) -> Array:
    return ROUNDING * jnp.finfo(squares.dtype).eps * squares


def _sequence(kept: Kept, pairs: int, kind: str) -> _Sequence:
    """From the first `pairs` terms."""

    def positive(series: Series) -> tuple[_Sequence, Array]:
        squares, terms, _ = paired_products(series, pairs)
        k, most = jnp.arange(pairs, dtype=float), series.length // 2
        count = jnp.where((terms > _rounding(squares)) & (k < most), pairs, k).min()
        terms = jnp.where(k < count, terms, 0.0)
        ended = (count < pairs) | (most <= pairs)
        return _Sequence(series.mean(), squares, terms.sum(), count, ended), terms

    found, terms = kept.each(positive)
    if kind == "positive":
        return found
    terms, rows = terms.T, jnp.where(found.ended, found.terms, 0).max().astype(int)
    if kind == "monotone":
        least = _running(loops.lower, terms, rows)
        (total,) = loops.over_time(lambda _, read: [("sum", read(least))], terms.shape, 0, rows)
    else:  # the minorant falls to 0, so that its slopes give its sum
        slopes = _running(loops.higher, _steepest(terms, rows), rows)
        (total,) = loops.over_time(
            lambda k, read: [("sum", -(k + 1) * read(slopes))], terms.shape, 0, rows
        )
    return found._replace(total=total)


def _running(better: Callable[[Array, Array], Array], x: Array, rows: Array) -> Array:
    """The best so far, in each of the first `rows` rows."""
    if shapes.current().accelerator:
        return lax.associative_scan(better, x)

    def step(row: Array, carry: tuple[Array, Array]) -> tuple[Array, Array]:
        best = better(carry[0], _rows(x, row, 1))
        return best, _with_rows(carry[1], best, row)

    start = x[:1], jnp.zeros_like(x)
    return in_one_kernel(lambda: lax.fori_loop(0, rows, step, start)[1])


def _steepest(terms: Float[Array, "pairs lanes"], rows: Array) -> Array:
    """The least slope from each term to a later one, where all are 0 from `rows` on.

    At a corner of the greatest convex minorant it is the minorant's slope, and elsewhere less. So
    the slopes of the minorant are its running maximum. The minorant never rises, and so is also
    that of the running minimum.
    """
    pairs, lanes = terms.shape
    height = pairs if shapes.current().accelerator else min(max(_BLOCK // lanes, 4), pairs)
    padded = jnp.pad(terms, ((0, height + 1), (0, 0)))

    def block(count: Array, slopes: Array) -> Array:
        first = count * height
        here = _rows(padded, first, height)

        def farther(gap: Array, least: Array) -> Array:
            return loops.lower(least, (_rows(padded, first + gap, height) - here) * (1 / gap))

        with shapes.expected(pairs, per=4):
            least = lax.fori_loop(1, rows - first + 1, farther, jnp.zeros_like(here))
        return _with_rows(slopes, least, first)

    blocks = (rows + height - 1) // height
    with shapes.expected(pairs, per=height):
        return in_one_kernel(lambda: lax.fori_loop(0, blocks, block, jnp.zeros_like(padded)))[
            :pairs
        ]


def _rows(x: Array, first: Array, count: int) -> Array:
    return lax.dynamic_slice_in_dim(x, first, count, allow_negative_indices=False)


def _with_rows(x: Array, rows: Array, first: Array) -> Array:
    return lax.dynamic_update_slice_in_dim(x, rows, first, 0, allow_negative_indices=False)
