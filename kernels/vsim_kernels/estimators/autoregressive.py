"""Fishman's autoregressive fit, and the variance of the mean that it implies."""

import functools
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy import special

from vsim_kernels import shapes
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, lag_products

LEAST_LENGTH = 8
_LEAP = 64  # lags at a time, on a CPU
_LEAPS = 16  # in all, on an accelerator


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

    def durbin(pair: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        """From a scheme, and the same reversed and moved one lag on, to those of the next order."""
        last, mirrored = pair
        partial = (mirrored * gamma).sum() / (last * gamma).sum()
        scheme = last - partial * mirrored
        return (scheme, jnp.append(0.0, (mirrored - partial * last)[:-1])), scheme

    start = jnp.where(lags == 0, 1.0, 0.0), jnp.where(lags == 1, 1.0, 0.0)
    _, schemes = lax.scan(durbin, start, length=most, unroll=shapes.current().unroll)
    variances = (schemes * gamma).sum(axis=1)
    highest = jnp.clip(n // 4, 1, most)
    critical = jnp.asarray(np.append(np.inf, special.chdtri(np.arange(1, most), significance)))
    statistics = n * (1 - variances[highest - 1] / variances)
    chosen = jnp.argmax(statistics < critical[jnp.maximum(highest - lags[1:], 0)])
    return Scheme(chosen + 1, schemes[chosen], variances[chosen], gamma)


def scheme_correlations(scheme: Scheme, count: int) -> Float[Array, " count"]:
    """The autocorrelations of the scheme at lags 0 to `count` - 1.

    They obey its recursion from lag 1 on, and up to its order they are the sample's.
    """
    recent = scheme.sample_autocovariance[:-1] / scheme.sample_autocovariance[0]  # lags 0, -1, ...
    order, weights = len(recent), -scheme.coefficients[1:]

    def step(recent: Array, _: None) -> tuple[Array, Array]:
        value = (weights * recent).sum()
        return jnp.append(value, recent[:-1]), value

    if count <= 4 * _LEAP or order >= _LEAP:
        return jnp.append(1.0, lax.scan(step, recent, length=count - 1)[1])
    # The recursion is linear, so one matrix gives the next lags from the latest `order`.
    product = functools.partial(jnp.matmul, precision="highest")
    if shapes.current().accelerator:
        matrix, power = weights[:, None], jnp.eye(order, k=1).at[:, 0].set(weights)
        while matrix.shape[1] < max(count // _LEAPS, _LEAP):
            matrix, power = jnp.hstack([matrix, product(power, matrix)]), product(power, power)
    else:
        matrix = jax.vmap(lambda unit: lax.scan(step, unit, length=_LEAP)[1])(jnp.eye(order))

    def leap(recent: Array, _: None) -> tuple[Array, Array]:
        values = product(recent, matrix)
        return values[::-1][:order], values

    return jnp.append(1.0, lax.scan(leap, recent, length=count // matrix.shape[1] + 1)[1])[:count]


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
