"""Heidelberger and Welch's spectrum at zero: a polynomial through the log periodogram."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float
from scipy import special

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, prefix_sums

STEPWISE_DEGREE, STEPWISE_SIGNIFICANCE = 5, 0.05
_BIAS, _VARIANCE = 0.270, 0.645  # of the log of the mean of two periodogram ordinates


def _log_periodogram(means: Array, batches: Array | int, points: int) -> Float[Array, " points"]:
    turns = jnp.arange(1, 2 * points + 1)[:, None] * jnp.arange(means.shape[0]) % batches
    angles = 2 * np.pi / batches * turns
    power = sum(jnp.matmul(f(angles), means, precision="highest") ** 2 for f in (jnp.cos, jnp.sin))
    return jnp.log(jnp.reshape(power, (points, 2)).mean(axis=1) / batches) + _BIAS


def _least_squares(design: Array, y: Array, terms: Array) -> Float[Array, " 3"]:
    """The intercept, its unit variance and the residual sum of squares, on the chosen columns."""
    # A column left out gets a row of its own, which keeps the rank full and touches nothing else.
    q, r = jnp.linalg.qr(jnp.vstack([design * terms, jnp.diag(1.0 - terms)]))
    weights = jax.scipy.linalg.solve_triangular(r, q.T)[0, : len(y)]
    padded = jnp.pad(y, (0, len(terms)))
    residuals = padded - q @ (q.T @ padded)
    return jnp.stack([weights @ y, weights @ weights, residuals @ residuals])


def _stepwise(design: Array, y: Array, count: Array | int) -> Float[Array, " 3"]:
    """Forward stepwise regression. A set of powers is a number, with bit j for power j + 1."""
    bits = 1 << np.arange(STEPWISE_DEGREE)
    present = np.arange(2**STEPWISE_DEGREE)[:, None] & bits > 0
    terms = np.hstack([np.ones((len(present), 1)), present])
    fits = jax.vmap(_least_squares, (None, None, 0))(design, y, jnp.asarray(terms))
    errors, residual_df = fits[:, 2], jnp.maximum(count - terms.sum(axis=1).astype(int), 1)
    critical = special.fdtri(1, np.arange(len(y) + 1), 1 - STEPWISE_SIGNIFICANCE)

    def excess(smaller: Array, larger: Array) -> Array:
        """The partial F statistic over its critical value."""
        df = residual_df[larger]
        return (errors[smaller] / errors[larger] - 1) * df / jnp.asarray(critical)[df]

    def step(_: int, model: Array) -> Array:
        held = model & bits > 0
        leaving = jnp.where(held, excess(model ^ bits, model), jnp.inf)
        entering = jnp.where(held, -jnp.inf, excess(model, model | bits))
        grown = jnp.where(entering.max() > 1, model | 1 << jnp.argmax(entering), model)
        return jnp.where(leaving.min() < 1, model ^ 1 << jnp.argmin(leaving), grown)

    return fits[lax.fori_loop(0, len(present), step, jnp.array(0))]


def heidelberger_welch(series: Series, points: int, degree: int | None) -> Fit:
    """Fit to `points` pairs of ordinates of up to 8 `points` batch means; None is stepwise."""
    highest = STEPWISE_DEGREE if degree is None else degree
    size = (series.length - 1) // (8 * points) + 1 + (series.length < 1)
    batches = series.length // size
    places = jnp.arange(min(8 * points, series.capacity) + 1)
    edges = series.stop - size * jnp.maximum(batches - places, 0)
    means = jnp.diff(prefix_sums(series.centred())[edges]).astype(float) / size
    offset = means.sum() / batches

    rows = max(min(points, series.capacity // 4), highest + 2)
    count = jnp.minimum(points, batches // 4)
    used = jnp.arange(rows) < count
    y = jnp.where(used, _log_periodogram(means, batches + (batches < 1), rows), 0.0)
    frequencies = (4 * jnp.arange(rows) + 3) / (4 * jnp.maximum(count, 1))  # scale is immaterial
    design = jnp.where(used[:, None], frequencies[:, None] ** np.arange(highest + 1), 0.0)
    if degree is None:
        intercept, unit_variance, _ = _stepwise(design, y, count)
    else:
        intercept, unit_variance, _ = _least_squares(design, y, jnp.ones(degree + 1))

    spread, enough = _VARIANCE * unit_variance, count >= highest + 2
    return Fit.of(
        series.mean() + jnp.where(enough, offset, 0.0),
        jnp.exp(intercept - spread / 2) / batches,
        2 / jnp.expm1(spread),
        enough=enough,
    )
