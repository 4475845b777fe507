"""Heidelberger and Welch's spectrum at zero: a polynomial through the log periodogram."""

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy import special

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series

STEPWISE_DEGREE, STEPWISE_SIGNIFICANCE = 5, 0.05
_EXACT_FIT = 1e-18  # a residual sum of squares that no further power can improve
_BIAS, _VARIANCE = 0.270, 0.645  # of the log of the mean of two periodogram ordinates


def _log_periodogram(means: Array, batches: Array | int, points: int) -> Float[Array, " points"]:
    angles = 2 * np.pi / batches * jnp.arange(means.shape[0])
    cos, sin = jnp.cos(angles), jnp.sin(angles)

    def turn(terms: tuple[Array, Array], _: None) -> tuple[tuple[Array, Array], Array]:
        """From the terms of one Fourier coefficient to those of the next."""
        real, imaginary = terms[0] * cos - terms[1] * sin, terms[0] * sin + terms[1] * cos
        return (real, imaginary), real.sum() ** 2 + imaginary.sum() ** 2

    power = lax.scan(turn, (means, jnp.zeros_like(means)), length=2 * points)[1]
    pairs = power.reshape(points, 2).mean(axis=1) / batches
    # A periodic series has ordinates of zero, whose logarithm would be one of rounding error.
    noise = (100 * jnp.finfo(means.dtype).eps) ** 2 * (means**2).sum()
    return jnp.where(pairs > noise, jnp.log(pairs) + _BIAS, jnp.nan)


def _regressions(columns: Float[Array, "powers+2 points"], subsets: bool) -> Float[Array, "fits 3"]:
    """The intercept, its unit variance and the residual sum of squares, by Gram-Schmidt.

    `columns` holds the powers, the constant and the response. With `subsets` there is a fit for
    each set of powers, at the index that has bit j set for power j + 1.
    """
    models = columns[None]
    while models.shape[1] > 2:
        power, rest = models[:, :1], models[:, 1:]
        slopes = (rest * power).sum(axis=2, keepdims=True) / (power**2).sum(axis=2, keepdims=True)
        models = (
            jnp.concatenate([rest, rest - slopes * power]) if subsets else rest - slopes * power
        )
    constant, y = models[:, 0], models[:, 1]
    unit_variance = 1 / (constant**2).sum(axis=1)
    intercept = (constant * y).sum(axis=1) * unit_variance
    errors = ((y - intercept[:, None] * constant) ** 2).sum(axis=1)
    return jnp.stack([intercept, unit_variance, errors], axis=1)


def _stepwise(errors: Float[Array, " fits"], count: Array, most_points: int) -> Array:
    """The set of powers at which forward stepwise regression comes to rest."""
    models, bits = np.arange(len(errors))[:, None], 1 << np.arange(STEPWISE_DEGREE)
    held, smaller, larger = models & bits > 0, models & ~bits, models | bits
    df = count - 1 - np.bitwise_count(larger).astype(int)
    critical = jnp.asarray(special.fdtri(1, np.arange(most_points), 1 - STEPWISE_SIGNIFICANCE))
    errors = jnp.maximum(errors, _EXACT_FIT)
    excess = (errors[smaller] / errors[larger] - 1) * df / critical[jnp.maximum(df, 1)]

    leaving = jnp.where(held, excess, jnp.inf)
    entering = jnp.where(held | (df < 1), -jnp.inf, excess)
    grown = jnp.where(entering.max(axis=1) > 1, 1 << entering.argmax(axis=1), 0)
    following = models[:, 0] ^ jnp.where(
        leaving.min(axis=1) < 1, 1 << leaving.argmin(axis=1), grown
    )
    for _ in range(STEPWISE_DEGREE):  # each pass doubles the steps taken, to 32
        following = following[following]
    return following[0]


def heidelberger_welch(series: Series, points: int, degree: int | None) -> Fit:
    """Fit to `points` pairs of ordinates of up to 8 `points` batch means; None is stepwise."""
    highest, least = (STEPWISE_DEGREE, 3) if degree is None else (degree, degree + 2)
    size = (series.length - 1) // (8 * points) + 1 + (series.length < 1)
    batches = series.length // size
    places = jnp.arange(min(8 * points, series.capacity) + 1)
    edges = series.stop - size * jnp.maximum(batches - places, 0)
    means = series.totals(edges).astype(float) / size
    offset = means.sum() / batches

    rows = max(min(points, series.capacity // 4), least)
    count = jnp.minimum(points, batches // 4)
    used = jnp.arange(rows) < count
    y = _log_periodogram(means, batches + (batches < 1), rows)
    frequencies = (4 * jnp.arange(rows) + 3) / (4 * jnp.maximum(count, 1))  # scale is immaterial
    columns = jnp.stack([*(frequencies**p for p in (*range(1, highest + 1), 0)), y])
    fits = _regressions(jnp.where(used, columns, 0.0), subsets=degree is None)
    intercept, unit_variance, _ = fits[_stepwise(fits[:, 2], count, rows) if degree is None else 0]

    spread, enough = _VARIANCE * unit_variance, count >= least
    return Fit.of(
        series.mean() + jnp.where(enough, offset, 0.0),
        jnp.exp(intercept - spread / 2) / batches,
        2 / jnp.expm1(spread),
        enough=enough,
    )
