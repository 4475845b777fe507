"""Estimators on non-overlapping batches. Batching drops the oldest length mod k values."""

from collections.abc import Callable, Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.fit import Fit
from vsim_kernels.lanes import Kept
from vsim_kernels.loops import Terms
from vsim_kernels.series import Index, Series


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


def _reshapes(series: Series, k: int) -> bool:
    return series.whole and not series.summed and k <= series.capacity


def _batched(series: Series, k: int) -> Float[Array, "k size"]:
    return series.centred()[series.capacity % k :].reshape(k, -1)


def batch_means(series: Series, k: int) -> Float[Array, " k"]:
    """The means of `k` batches, less the mean of the series.

    >>> import jax.numpy as jnp
    >>> series = vsim.extend.Series(jnp.array([1.0, 3.0, 5.0, 7.0]), 0, 4)
    >>> vsim.extend.batch_means(series, 2).tolist()
    [-2.0, 2.0]
    """
    if _reshapes(series, k):
        return _batched(series, k).mean(axis=1)
    return series.totals(batch_edges(series.start, series.stop, k)) / (series.length // k)


def _areas(series: Series, k: int) -> Float[Array, " k"]:
    """For each batch of m, the sum over l of l x (its mean - the mean of its first l values)."""
    if _reshapes(series, k):
        m = series.length // k
        return (_batched(series, k) * (jnp.arange(m) - (m - 1) / 2)).sum(axis=1)
    return series.areas(batch_edges(series.start, series.stop, k))


def between_batches(series: Series, k: int) -> Array:
    """m times the squared deviations of the batch means: k - 1 degrees of freedom."""
    means = batch_means(series, k)
    return series.length // k * ((means - means.mean()) ** 2).sum()


def _within_batches(series: Series, k: int) -> Array:
    """The scaled squares of the areas: k degrees of freedom."""
    m = 1.0 * (series.length // k)
    return 12 * (_areas(series, k) ** 2).sum() / (m**3 - m)


def sweep(
    series: Series,
    batches: Sequence[int],
    squares: Callable[[Series, int], Array],
    df: np.ndarray,
    least_size: int,
) -> Fit:
    """A fit for each batch count, from a sum of squares with mean df x the variance parameter."""
    size = series.length // np.array(batches)
    offset = jnp.stack([batch_means(series, k).mean() for k in batches])
    total = jnp.stack([squares(series, k) for k in batches])
    enough = size >= least_size
    estimate = series.mean() + jnp.where(enough, offset, 0.0)
    return Fit.of(estimate, total / df / (size * np.array(batches)), df, enough=enough)


def nobm(series: Series, batches: Sequence[int]) -> Fit:
    return sweep(series, batches, between_batches, np.array(batches) - 1, least_size=1)


def area(series: Series, batches: Sequence[int]) -> Fit:
    return sweep(series, batches, _within_batches, np.array(batches), least_size=2)


def area_nobm(series: Series, batches: Sequence[int]) -> Fit:
    def both(series: Series, k: int) -> Array:
        return _within_batches(series, k) + between_batches(series, k)

    return sweep(series, batches, both, 2 * np.array(batches) - 1, least_size=2)
