"""Estimators on non-overlapping batches. Batching drops the oldest length mod k values."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels.fit import Fit
from vsim_kernels.lanes import Kept
from vsim_kernels.loops import Terms
from vsim_kernels.series import Index, Series

T = TypeVar("T")

FEW = 24
"""So many batch counts or sizes are compiled one by one. Beyond that, an octave shares a loop."""


def classical(series: Series, squares: Array | None = None) -> Fit:
    """`squares` is the sum of the squared deviations, where it is at hand."""
    n = series.length
    squares = (series.centred() ** 2).sum() if squares is None else squares
    return Fit.of(series.mean(), squares / (n - 1.0) / n, n - 1)


def squared_deviations(kept: Kept) -> Float[Array, " lanes"]:
    lanes, mean = kept.lanes, kept.mean
    terms: Terms = lambda _, read: [("sum", (read(lanes.values) - mean) ** 2)]  # noqa: E731
    return lanes.over_time(terms, kept.start, lanes.stop)[0]


def batch_edges(start: Index, stop: Index, k: int) -> Any:
    return stop - (stop - start) // k * np.arange(k, -1, -1)


class Count(NamedTuple):
    """A number of batches, which may be traced, from `fewest` to `most`.

    Arrays have a row for each of `most`. The spare rows come first, and are empty batches.
    """

    k: Index
    fewest: int
    most: int

    def edges(self, series: Series) -> Any:
        if isinstance(self.k, int):
            return batch_edges(series.start, series.stop, self.k)
        behind = jnp.minimum(np.arange(self.most, -1, -1), self.k)
        return series.stop - series.length // self.k * behind

    def total(self, terms: Float[Array, " most"]) -> Array:
        if isinstance(self.k, int):
            return terms.sum()
        return jnp.where(np.arange(self.most, 0, -1) <= self.k, terms, 0.0).sum()


def reshapes(series: Series, count: Count) -> bool:
    known = isinstance(count.k, int) and count.k <= series.capacity
    return known and series.whole and not series.summed


def batched(series: Series, k: int) -> Float[Array, "k size"]:
    return series.centred()[series.capacity % k :].reshape(k, -1)


def batch_means(series: Series, k: int) -> Float[Array, " k"]:
    """The means of `k` batches, less the mean of the series.

    >>> import jax.numpy as jnp
    >>> series = vsim.extend.Series(jnp.array([1.0, 3.0, 5.0, 7.0]), 0, 4)
    >>> vsim.extend.batch_means(series, 2).tolist()
    [-2.0, 2.0]
    """
    return _means(series, Count(int(k), k, k))


def _means(series: Series, count: Count) -> Float[Array, " most"]:
    if reshapes(series, count):
        return batched(series, count.most).mean(axis=1)
    return series.totals(count.edges(series)) / (series.length // count.k)


def _areas(series: Series, count: Count) -> Float[Array, " most"]:
    """For each batch of m, the sum over l of l x (its mean - the mean of its first l values)."""
    if reshapes(series, count):
        m = series.length // count.k
        return (batched(series, count.most) * (jnp.arange(m) - (m - 1) / 2)).sum(axis=1)
    return series.areas(count.edges(series))


def between_batches(series: Series, count: Count) -> Array:
    """m times the squared deviations of the batch means: k - 1 degrees of freedom."""
    means = _means(series, count)
    return series.length // count.k * count.total((means - count.total(means) / count.k) ** 2)


def _within_batches(series: Series, count: Count) -> Array:
    """The scaled squares of the areas: k degrees of freedom."""
    m = 1.0 * (series.length // count.k)
    return 12 * count.total(_areas(series, count) ** 2) / (m**3 - m)


def for_each(one: Callable[[Index, int, int], T], values: Sequence[int]) -> T:
    """`one(value, least, most)` of each, stacked, where the two bound a value that is traced."""
    if len(values) <= FEW:
        return jax.tree.map(lambda *x: jnp.stack(x), *(one(k, k, k) for k in map(int, values)))

    def looped(some: np.ndarray) -> T:
        return lax.map(lambda k: one(k, int(some.min()), int(some.max())), some)

    octaves = np.log2(values).astype(int)
    parts = (looped(np.array(values)[octaves == octave]) for octave in np.unique(octaves))
    places = np.argsort(np.argsort(octaves, kind="stable"))
    return jax.tree.map(lambda *x: jnp.concatenate(x)[places], *parts)


def sweep(
    series: Series,
    batches: Sequence[int],
    squares: Callable[[Series, Count], Array],
    df: np.ndarray,
    least_size: int,
) -> Fit:
    """A fit for each batch count, from a sum of squares with mean df x the variance parameter."""

    def one(*numbers: Any) -> tuple[Array, Array]:
        count = Count(*numbers)
        return count.total(_means(series, count)) / count.k, squares(series, count)

    counts, (offset, total) = np.array(batches), for_each(one, batches)
    size = series.length // counts
    enough = size >= least_size
    estimate = series.mean() + jnp.where(enough, offset, 0.0)
    return Fit.of(estimate, total / df / (size * counts), df, enough=enough)


def nobm(series: Series, batches: Sequence[int]) -> Fit:
    return sweep(series, batches, between_batches, np.array(batches) - 1, least_size=1)


def area(series: Series, batches: Sequence[int]) -> Fit:
    return sweep(series, batches, _within_batches, np.array(batches), least_size=2)


def area_nobm(series: Series, batches: Sequence[int]) -> Fit:
    def both(series: Series, count: Count) -> Array:
        return _within_batches(series, count) + between_batches(series, count)

    return sweep(series, batches, both, 2 * np.array(batches) - 1, least_size=2)
