"""How probable each model of noise and transient is, given bin means, and the cut that follows.

With its level and scale integrated out, a model has the probability weight x residual^(-df / 2).
The weight is folded into the residual by a table, and df is whole, so no logarithm is taken.
"""

import functools
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.warmup import transients
from vsim_kernels.warmup.transients import BINS, CUTS

STEADY_PRIOR = 0.5
SIZE_PRIOR = 3.0  # the scale of a transient's height, in standard deviations of a bin
BIAS_WEIGHT = 1.3
UNSETTLED = 0.75  # the probability above which a series is called not stationary
LINGERING = 3  # standard errors: a bias that leaves the last half unsettled


class Verdict(NamedTuple):
    bins: Array
    """How many to drop."""
    unsettled: Array


class _Tables(NamedTuple):
    """Each has a first axis for the count of bins, but for `curves`."""

    curves: Float[np.ndarray, "noises bins-1 shapes"]
    """Whitened."""
    inverse_norms: Float[np.ndarray, "counts noises shapes"]
    noise: Float[np.ndarray, "counts noises"]
    """This and the rest are weights to the power -2 / df."""
    steady: Float[np.ndarray, " counts"]
    shapes: Float[np.ndarray, "counts shapes"]
    bursts: Float[np.ndarray, "counts bursts"]


@functools.cache
def _tables() -> _Tables:
    noises, shapes = transients.noises(), transients.shapes()
    curves = noises.whitening @ shapes.curves.T
    norms = np.pad((curves**2).cumsum(axis=1), ((0, 0), (2, 0), (0, 0))).swapaxes(0, 1) + 1e-12
    power = -2 / np.maximum(np.arange(BINS + 1) - 1, 1)
    weights = (noises.log_weight, shapes.log_prior, transients.bursts().log_weight)
    noise, shaped, bursts = (np.exp(power[:, None] * log_weight) for log_weight in weights)
    return _Tables(curves, 1 / norms, noise, STEADY_PRIOR**power, shaped, bursts)


def _times(a: ArrayLike, b: ArrayLike) -> Array:
    return jnp.matmul(_floats(a), _floats(b), precision="highest")


def _floats(x: ArrayLike) -> Array:
    """A table is copied, since JAX would remember it at its first precision."""
    with np.errstate(over="ignore"):
        return jnp.asarray(x.astype(jnp.result_type(float)) if isinstance(x, np.ndarray) else x)


def _half_power(x: Array, df: Array) -> Array:
    """x^(df / 2) for a whole df below `BINS`, by squaring."""
    result = jnp.where(df & 1 == 1, jnp.sqrt(x), 1.0)
    for bit in range(1, BINS.bit_length() - 1):
        result, x = jnp.where(df >> bit & 1 == 1, result * x, result), x * x
    return result


def weigh(y: Float[Array, " bins"], count: Array, floor: Array, gate: Array) -> Verdict:
    """The posterior of every model given `count` bin means, and the cut that it advises.

    `floor` is the variance of a white noise that the bins are taken to hold at the least. Without
    it, the faint beat of a cycle against the bins would pass for a trend.
    """
    noises, shapes, bursts = transients.noises(), transients.shapes(), transients.bursts()
    tables, df, rows = _tables(), count - 1, jnp.arange(BINS - 1)

    def row(table: np.ndarray) -> Array:
        return _floats(table).at[count].get(mode="promise_in_bounds", wrap_negative_indices=False)

    used = rows < df
    whitening = noises.whitening.reshape(-1, BINS).T
    forward = jnp.where(used, _times(y, whitening).reshape(-1, BINS - 1), 0.0)
    backward = _times(y[jnp.maximum(df - jnp.arange(BINS), 0)], whitening)
    backward = backward.reshape(-1, BINS - 1)[:, jnp.maximum(df - 1 - rows, 0)]
    floor = floor * row(noises.white_gain)[:, None]

    # Each kind of model gives a residual sum of squares, [noises, models].
    steady = (forward**2).sum(axis=1, keepdims=True) + floor
    projections, inverse = _times(forward[:, None], tables.curves)[:, 0], row(tables.inverse_norms)
    explained = projections**2 * inverse
    heights = explained * inverse
    shaped = jnp.maximum(steady - explained, 1e-9 * steady)
    precisions = 1 / (1 + bursts.extra_variance[:, :-1].T)
    burst = _times(jnp.where(used, backward**2, 0.0), precisions) + floor

    noise, kinds = row(tables.noise)[:, None], (tables.steady, tables.shapes, tables.bursts)
    weighted = [
        x * noise * row(kind) for x, kind in zip((steady, shaped, burst), kinds, strict=True)
    ]
    least = functools.reduce(jnp.minimum, [x.min() for x in weighted])
    p_steady, p_shaped, p_burst = (_half_power(least / x, df) for x in weighted)
    width = inverse + SIZE_PRIOR**2  # the prior variance of the estimated height
    p_shaped *= jnp.sqrt(inverse * width) * shaped / (shaped * width + heights * df)
    total = p_steady.sum() + p_shaped.sum() + p_burst.sum()

    cuts, half = jnp.arange(CUTS), count // 2
    kept = jnp.maximum(count - cuts, 1)
    mean_variance = _floats(noises.mean_variance)[:, kept] / df
    settled, areas = row(shapes.settled), _floats(transients.from_each_cut(shapes.curves) ** 2)
    squares = (p_steady * steady)[:, 0] + (p_shaped * shaped).sum(1) + (p_burst * burst).sum(1)
    bias = _times((p_shaped * heights).sum(axis=0) * settled, areas) / kept**2
    extra = _times(p_burst * burst, transients.from_each_cut(bursts.extra_variance)) / kept
    loss = _times(squares, mean_variance) + BIAS_WEIGHT * (bias + (extra * mean_variance).sum(0))
    best = jnp.argmin(jnp.where(cuts <= half, loss, jnp.inf))

    left = heights * (areas[:, half] / kept[half] ** 2)
    lingering = left > LINGERING**2 * shaped * mean_variance[:, half, None]
    unsettled = jnp.where(lingering | (settled == 0), p_shaped, 0.0).sum() > UNSETTLED * total
    return Verdict(jnp.where(p_steady.sum() < gate * total, best, 0), unsettled)
