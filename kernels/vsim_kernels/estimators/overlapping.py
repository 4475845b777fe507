"""Overlapping batch means, for one batch size or all of them."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels import loops
from vsim_kernels.fit import Fit
from vsim_kernels.lanes import Kept
from vsim_kernels.series import Series, lag_products, pick, prefix_sums, running_sum

FEW = 8  # up to this many sizes, summing each directly is cheapest
_LAST = 16  # sizes this close to the length would lose digits in the shared sums


def _one_size(series: Series, size: int) -> Array:
    """The sum of the squared sums of every `size` consecutive deviations."""
    sums = prefix_sums(series.centred())
    squares = (sums[size:] - sums[:-size]) ** 2
    if series.whole:
        return squares.sum()
    first = jnp.arange(squares.shape[0])
    return jnp.where((first >= series.start) & (first + size <= series.stop), squares, 0.0).sum()


def moving_squares(kept: Kept, sizes: Sequence[int]) -> Float[Array, "lanes sizes"]:
    """`_one_size` of every lane, for each of a few sizes."""
    lanes, tails, offset = kept.lanes, kept.lanes.tails, kept.offset

    def one(size: int) -> Array:
        def terms(_: Array, read: loops.Read) -> list[tuple[str, Array]]:
            return [("sum", (read(tails) - read(tails, size) - size * offset) ** 2)]

        shape = (len(tails) - size, lanes.count)
        return loops.over_time(terms, shape, kept.start, lanes.stop - size + 1)[0]

    return jnp.stack([one(size) for size in sizes], axis=1)


def _many_sizes(series: Series, sizes: Sequence[int]) -> Float[Array, " sizes"]:
    """`_one_size` for each size, from the autocovariances that the spectral method also uses.

    Let batches hang over both ends. Their squared sums then total the lag products under a
    Bartlett window, which is a double running sum. What the overhanging batches added is the
    squares of the first and of the last partial sums.
    """
    n, most = series.length, max(sizes)
    products = lag_products(series, most)
    sums = prefix_sums(series.aligned())
    count = max(most, _LAST)
    backwards = sums[::-1] if series.whole else sums[jnp.maximum(n - np.arange(count), 0)]
    head, tail = (jnp.pad(x[:count], (0, max(count - len(x), 0))) for x in (sums, backwards))
    steps = 2 * running_sum(products) - products[0] - (head**2 + tail**2)[:most]
    shared = pick(running_sum(steps), [size - 1 for size in sizes])

    close = jnp.stack([((tail[: d + 1][::-1] - head[: d + 1]) ** 2).sum() for d in range(_LAST)])
    spare = n - np.array(sizes)
    if series.whole and list(sizes) == sorted(sizes):
        far = int((spare >= _LAST).sum())
        return jnp.concatenate([shared[:far], close[np.maximum(spare[far:], 0)]])
    return jnp.where(spare < _LAST, close[jnp.clip(spare, 0, _LAST - 1)], shared)


def obm(series: Series, sizes: Sequence[int], refined_df: bool, total: Array | None = None) -> Fit:
    """`total` is the series' row of `moving_squares`, where that is at hand."""
    n, m = series.length, np.array(sizes, float)
    if total is None and len(sizes) <= FEW:
        total = jnp.stack([_one_size(series, size) for size in sizes])
    elif total is None:
        total = _many_sizes(series, sizes)
    enough = m < n
    batches = enough * (n / m - 2) + 2  # any valid count will do where there is no interval
    df = 1.5 * (batches - 1)
    if refined_df:
        df = df * (1 + (batches - 1) ** (-0.5 - 0.6 * batches))
    return Fit.of(series.mean(), total / (m * n * (n - m + 1)), df, enough=enough)
