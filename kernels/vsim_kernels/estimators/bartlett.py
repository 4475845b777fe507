"""The spectrum at zero through Bartlett's window."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, lag_products, partial_sums, pick, running_sum
from vsim_kernels.staging import once

FEW = 8  # up to this many windows, summing each directly is cheapest


def bartlett(series: Series, windows: Sequence[int], student: bool) -> Fit:
    """w times the weighted lag products is the sum of the squared sums of every w consecutive
    deviations, those that hang over an end included."""
    n, w = series.length, np.array(windows, float)
    if len(windows) <= FEW:
        sums = once(lambda: partial_sums(series))
        total = jnp.stack(
            [
                ((sums[size:] - sums[:-size]) ** 2).sum()
                + (sums[:size] ** 2 + sums[-size:] ** 2).sum()
                for size in windows
            ]
        )
    else:
        products = lag_products(series, max(windows))
        every = running_sum(2 * running_sum(products) - products[0])
        total = pick(every, [size - 1 for size in windows])
    df = 1.5 * n / w if student else np.full(len(w), np.inf)
    return Fit.of(series.mean(), total / w / n / n, df, enough=w <= n)
