"""Rules that cut where the rest has the least variance of its mean, or the most effective values.

Both need the autocovariances of what every cut would keep. With the series turned newest first,
one running sum for each lag gives them all.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels import shapes
from vsim_kernels.cut import Cut
from vsim_kernels.series import Series, running_sum
from vsim_kernels.status import Status
from vsim_kernels.warmup.search import FARTHEST

TIE = 1e-9
_ZERO = 1e-10  # a correlation below this is not positive
_SURE_LAGS = 3
LAGS_A_TRIP = 16  # on an accelerator


class _Remainders:
    """The last m values of a series, for every m from 1. Each array has an entry for each."""

    def __init__(self, series: Series) -> None:
        n, capacity = series.length, series.capacity
        x = series.values[::-1]
        if not series.whole:
            x = lax.dynamic_slice(jnp.pad(x, (0, capacity)), (capacity - series.stop,), x.shape)
        self.count = jnp.arange(1.0, capacity + 1)
        # Every remainder holds the last value. So about it no sum of squares loses many digits,
        # and that of a constant remainder is exactly 0.
        x = jnp.where(self.count <= n, x - x[0], 0.0)
        unit = jnp.where(self.count <= n - n // 2, jnp.abs(x), 0.0).max()
        unit = jnp.where(unit > 0, unit, jnp.abs(x).max())
        self._x = jnp.clip(x / unit, -FARTHEST, FARTHEST)
        self._sums = running_sum(self._x)
        self._means = self._sums / self.count
        self._padded = jnp.pad(self._x, (capacity, 0)), jnp.pad(self._sums, (capacity, 0))
        self.squares = running_sum(self._x**2) - self._means * self._sums

    def products(self, lag: Array) -> Float[Array, " capacity"]:
        """The sums of the products of deviations `lag` apart."""
        x, means = self._x, self._means
        shifted, early = (lax.dynamic_slice(y, (len(x) - lag,), x.shape) for y in self._padded)
        late = self._sums - self._sums[lag - 1]
        sums = running_sum(x * shifted) - means * (early + late - (self.count - lag) * means)
        return jnp.where(self.count > lag, sums, 0.0)

    def longest(self, flags: Array) -> Array:
        return jnp.where(flags, self.count, 1).max().astype(int)


def _limit(series: Series) -> Array:
    """The last cut that leaves a tenth of the series."""
    return jnp.minimum(jnp.round(0.9 * series.length).astype(int), series.length - 2)


def red(series: Series) -> Cut:
    n, rest, limit = series.length, _Remainders(series), _limit(series)
    share = 1 / jnp.round(jnp.sqrt(rest.count))

    def add(lag: Array, total: Array) -> Array:
        return total + jnp.maximum(1 - lag * share, 0) * rest.products(lag)

    widest = round(math.sqrt(series.capacity))
    lagged = lax.fori_loop(1, widest, add, jnp.zeros(series.capacity))
    error = (rest.squares + 2 * jnp.maximum(lagged, 0)) / rest.count**2
    error = jnp.where((rest.count <= n) & (rest.count >= n - limit), error, np.inf)
    least = error.min()
    point = n - rest.longest(error <= least * (1 + TIE))
    status = jnp.where(point >= limit, Status.NOT_STATIONARY, Status.OK)
    return Cut(point, jnp.where(least > 0, status, Status.CONSTANT))


def chodera(series: Series) -> Cut:
    n, rest = series.length, _Remainders(series)
    allowed, varies = (rest.count >= 2) & (rest.count <= n), rest.squares > 0
    share = jnp.where(varies, 1 / rest.squares, 0.0)

    def effective(inefficiency: Array) -> Array:
        size = jnp.where(varies, (rest.count + 1) / jnp.maximum(inefficiency, 1), 1.0)
        return jnp.where(allowed, size, 0.0)

    def add(carry: tuple[Array, Array, Array]) -> tuple[Array, Array, Array]:
        first, inefficiency, going = carry
        lags = first + np.arange(together)
        products = jax.vmap(rest.products)(lags) if together > 1 else [rest.products(first)]
        for lag, product in zip(lags, products, strict=True):
            correlation = product * share
            going &= (lag <= _SURE_LAGS) | (correlation > _ZERO)
            inefficiency += jnp.where(going, 2 * correlation, 0.0)
        # From here on a cut can only lose, so one that is behind a finished cut is given up.
        size = effective(inefficiency)
        best = jnp.where(going, 0.0, size).max()
        going &= (lags[-1] <= _SURE_LAGS) | (size >= best * (1 - TIE))
        return first + together, inefficiency, going

    together = LAGS_A_TRIP if shapes.current().accelerator else 1
    start = jnp.asarray(1), jnp.ones(series.capacity), allowed & varies
    with shapes.expected(series.capacity, per=8 * together):
        size = effective(lax.while_loop(lambda carry: carry[2].any(), add, start)[1])
    point = n - rest.longest(size >= size.max() * (1 - TIE))
    return Cut(point, jnp.where(point >= _limit(series), Status.NOT_STATIONARY, Status.OK))
