"""Estimators at the parameter that is least biased for an autoregression fitted to the series.

The bias indicators are those of `vsim.theory.bias`, for a length known only from the data.
"""

import math

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels import shapes
from vsim_kernels.estimators.autoregressive import LEAST_LENGTH, fit_scheme, scheme_correlations
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, lag_products, prefix_sums, running_sum

_MAX_ORDER, _SIGNIFICANCE = 25, 0.05
_TIE = 1e-9
_COSINE = np.array([(-1) ** j * np.pi ** (2 * j) / math.factorial(2 * j) for j in range(15)])


def fitted_correlations(series: Series) -> Float[Array, " capacity"]:
    return scheme_correlations(fit_scheme(series, _MAX_ORDER, _SIGNIFICANCE), series.capacity)


def _sum_variances(rho: Array) -> Array:
    """The variances of sums of 0, 1, ... consecutive values."""
    return prefix_sums(2 * running_sum(rho) - 1)


def _least_biased(indicators: Array, allowed: Array) -> Array:
    bias = jnp.where(allowed, jnp.abs(indicators - 1), jnp.inf)
    return jnp.argmax(bias <= bias.min() + _TIE)


def _tukey_sums(values: Array) -> Array:
    """values[0] + the sum of (1 + cos(pi s / w)) values[s] over 0 < s < w, for w = 1, 2, ...

    The cosine's series separates s from w. Its 28th powers stay within the range of the floats
    over a limited span of windows, so shorter windows are done again on a scale of their own.
    """
    n, span = len(values), 2 ** (jnp.finfo(values.dtype).maxexp // 32)
    lags = jnp.arange(n, dtype=values.dtype)

    def add_term(carry: tuple[Array, ...], coefficient: Array) -> tuple[tuple[Array, ...], None]:
        total, moments, factors = carry
        total += coefficient * factors * running_sum(moments)
        return (total, moments * (lags / n) ** 2, factors * (n / (lags + 1)) ** 2), None

    start: tuple[Array, ...] = (running_sum(values) - values[0], values, jnp.ones_like(values))
    total = lax.scan(add_term, start, jnp.asarray(_COSINE), unroll=shapes.current().unroll)[0][0]
    return total if n <= span else total.at[: n // span].set(_tukey_sums(values[: n // span]))


def best_window(rho: Array, n: Array | int) -> Array:
    v, lags = _sum_variances(rho), jnp.arange(len(rho))
    with_mean = (v[jnp.maximum(n - lags, 0)] + v[n] - v[:-1]) / n
    total, windows = _tukey_sums((n - lags) * (rho + v[n] / n / n) - with_mean), lags + 1
    return 1 + _least_biased(total / (n - windows) * n / v[n], (windows >= 2) & (windows < n))


def _spectral_at(series: Series, window: Array) -> Fit:
    n, lags = series.length, jnp.arange(series.capacity)
    weights = jnp.where(lags < window, 1 + jnp.cos(np.pi * lags / window), 0.0).at[0].set(1.0)
    total = (weights * lag_products(series, series.capacity)).sum()
    variance, df = total / n / (n - window), 1.33 * n / window
    details = {"window": 1.0 * window}
    return Fit.of(series.mean(), variance, df, enough=n >= LEAST_LENGTH, details=details)


def spectral(series: Series) -> Fit:
    return _spectral_at(series, best_window(fitted_correlations(series), series.length))


def kevork(series: Series, fraction: float, largest_sum: float, deepest_dip: float) -> Fit:
    """The least biased window if the correlation is brief or oscillates, else `fraction` of n."""
    n, rho = series.length, fitted_correlations(series)
    within = jnp.where(jnp.arange(series.capacity) < n, rho, 0.0)
    mild = (2 * within.sum() - 1 <= largest_sum) | (within.min() <= deepest_dip)
    wide = jnp.clip(jnp.floor(fraction * n + 0.5).astype(int), 2, n - 1)
    return _spectral_at(series, jnp.where(mild, best_window(rho, n), wide))


def obm(series: Series, refined_df: bool) -> Fit:
    n, v = series.length, _sum_variances(fitted_correlations(series))
    sizes, running = jnp.arange(series.capacity + 1), running_sum(v)
    with_total = running[n] - running[jnp.maximum(n - sizes, 0)] - (running - v)
    spread = v / sizes / sizes + v[n] / n / n - 2 * with_total / (1.0 * sizes * n * (n - sizes + 1))
    m = _least_biased(spread * sizes * n / v[n], (sizes >= 2) & (sizes < n))

    sums = prefix_sums(series.aligned())
    later = lax.dynamic_slice(jnp.pad(sums, (0, series.capacity)), (m,), sums.shape)
    total = jnp.where(sizes <= n - m, (later - sums) ** 2, 0.0).sum()
    b = n / m
    df = 1.5 * (b - 1) * (1 + (b - 1) ** (-0.5 - 0.6 * b) if refined_df else 1)
    variance = total / (1.0 * m * n * (n - m + 1))
    return Fit.of(series.mean(), variance, df, enough=n >= LEAST_LENGTH, details={"size": 1.0 * m})


def _best_batches(rho: Array, n: Array | int, between: bool, within: bool) -> Array:
    v, lags = _sum_variances(rho), jnp.arange(len(rho), dtype=float)
    counts = jnp.arange(1, len(rho) // 2 + 2)
    sizes = jnp.maximum(n // counts, 1)
    k, m = 1.0 * counts, 1.0 * sizes
    plain, linear, cubic = (running_sum(lags**p * rho)[sizes - 1] for p in (0, 1, 3))
    areas = 2 * (plain + (2 * cubic - (3 * m**2 - 1) * linear) / (m**3 - m)) - 1
    total = between * (v[sizes] * k**2 / v[n] - 1) + within * k * areas * n / v[n]
    df = between * (k - 1) + within * k
    allowed = (counts * sizes == n) & (sizes >= 2) & (df > 0)
    return jnp.where(allowed.any(), 1 + _least_biased(total / df, allowed), 2)


def batching(series: Series, *, between: bool, within: bool) -> Fit:
    """Batch means (`between`), areas (`within`), or the two pooled."""
    k = _best_batches(fitted_correlations(series), series.length, between, within)
    size = series.length // k
    m, places = 1.0 * size, jnp.arange(series.capacity // 2 + 2)
    edges = series.stop - size * jnp.maximum(k - places, 0)
    totals, areas = series.totals(edges), series.areas(edges)
    offset, real = totals.sum() / (k * m), places[:-1] < k
    squares = between * m * (totals / m - offset) ** 2 + within * 12 * areas**2 / (m**3 - m)
    df, enough = between * (k - 1) + within * k, series.length >= LEAST_LENGTH
    return Fit.of(
        series.mean() + jnp.where(enough, offset, 0.0),
        jnp.where(real, squares, 0.0).sum() / (df * k * m),
        df,
        enough=enough,
        details={"batches": 1.0 * k},
    )
