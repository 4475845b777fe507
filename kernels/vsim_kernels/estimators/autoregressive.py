"""Fishman's autoregressive fit, and the variance of the mean that it implies."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy import special

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, lag_products

LEAST_LENGTH = 8
_LEAP = 64


class Scheme(NamedTuple):
    """sum(coefficients[s] (x[t - s] - mean)) = shock, with coefficients[0] = 1."""

    order: Array
    coefficients: Float[Array, " max_order+1"]
    shock_variance: Array
    sample_autocovariance: Float[Array, " max_order+1"]


def fit_scheme(series: Series, max_order: int, significance: float) -> Scheme:
    """The lowest order from 1 that a chi-square test cannot tell from the highest."""
    n, most = series.length, max(min(max_order, series.capacity // 4), 1)
    gamma = lag_products(series, most + 1).astype(float) / n
    lags = jnp.arange(most + 1)

    def durbin(last: Array, p: Array) -> tuple[Array, Array]:
        mirrored = jnp.where(lags <= p, last[jnp.maximum(p - lags, 0)], 0.0)
        scheme = last - (mirrored * gamma).sum() / (last * gamma).sum() * mirrored
        return scheme, scheme

    _, schemes = lax.scan(durbin, jnp.where(lags == 0, 1.0, 0.0), lags[1:])
    variances = (schemes * gamma).sum(axis=1)
    highest = jnp.clip(n // 4, 1, most)
    critical = jnp.asarray(np.append(np.inf, special.chdtri(np.arange(1, most), significance)))
    statistics = n * (1 - variances[highest - 1] / variances)
    chosen = jnp.argmax(statistics < critical[jnp.maximum(highest - lags[1:], 0)])
    return Scheme(chosen + 1, schemes[chosen], variances[chosen], gamma)


def scheme_correlations(scheme: Scheme, count: int) -> Float[Array, " count"]:
    """The autocorrelations of the scheme at lags 0 to `count` - 1."""
    known = scheme.sample_autocovariance / scheme.sample_autocovariance[0]

    def step(recent: Array, lag: Array) -> tuple[Array, Array]:
        implied = -(scheme.coefficients[1:] * recent).sum()
        value = jnp.where(lag <= scheme.order, known[jnp.minimum(lag, len(known) - 1)], implied)
        return jnp.append(value, recent[:-1]), value

    order = len(known) - 1
    if count <= 4 * _LEAP or order >= _LEAP:
        return lax.scan(step, jnp.zeros(order), jnp.arange(count))[1]
    # The recursion is linear, so one matrix gives the next `_LEAP` lags from the latest `order`.
    recent, first = lax.scan(step, jnp.zeros(order), jnp.arange(_LEAP))
    later = jnp.full(_LEAP, len(known))
    matrix = jax.vmap(lambda unit: lax.scan(step, unit, later)[1])(jnp.eye(order))

    def leap(recent: Array, _: None) -> tuple[Array, Array]:
        values = jnp.matmul(recent, matrix, precision="highest")
        return values[::-1][:order], values

    rest = lax.scan(leap, recent, length=(count - 1) // _LEAP)[1]
    return jnp.append(first, rest)[:count]


def autoregressive(series: Series, max_order: int, significance: float) -> Fit:
    n, scheme = series.length, fit_scheme(series, max_order, significance)
    total = scheme.coefficients.sum()
    lags = jnp.arange(len(scheme.coefficients))
    df = n * total / (2 * ((scheme.order - 2 * lags) * scheme.coefficients).sum())
    return Fit.of(
        series.mean(),
        scheme.shock_variance / (n * total**2),
        jnp.clip(df, 1, n - 1),
        enough=n >= LEAST_LENGTH,
        details={"order": scheme.order.astype(float)},
    )
