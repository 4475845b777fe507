"""The automatic interval: an average over shapes of the spectrum near frequency zero."""

import dataclasses
import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.estimators.bins import BINS, bin_sums
from vsim_kernels.fit import Fit
from vsim_kernels.series import Index, Series
from vsim_kernels.status import Status

COSINES = 64
COARSE_BINS = 64
LEAST_EFFECTIVE_BINS = 16

# Spectra floor + (1 - floor) / (1 + (j / corner)^2)^power, for corners from 2^lowest to 2^6.
# The log prior of one is `weight` at a corner of 4, and gains `slope` with each doubling.
_FAMILIES = (
    # floor, power, lowest, weight, slope
    (1, 1, 6, 4.0, 0.0),
    (0, 1, -1, -2.25, -0.25),
    (0, 2, -1, -0.5, -0.75),
    (1 / 256, 1, -1, 0.0, -0.25),
    (1 / 64, 1, -1, -2.0, -0.25),
    (1 / 16, 1, -1, -1.0, -0.25),
    (1 / 4, 1, -1, -0.5, 0.5),
    (4, 1, 2, 0.0, 0.75),
    (32, 1, 2, -4.0, 0.75),
)
# Spectra that are flat up to a cosine, and flat at another height beyond it.
_STEPS = np.array([4, 8, 16, 32])
_STEP_WEIGHTS = np.array([-3.0, -3.5, -2.5, -4.5])


def auto(series: Series) -> Fit:
    return from_bins(bin_sums(series), series.length, series.mean())


def from_bins(sums: Float[Array, " bins"], n: Index, mean: Array) -> Fit:
    """The fit of `n` values with that `mean`, from their `bin_sums`."""
    unit = jnp.abs(sums).max()  # keeps cubes within single precision
    sums = sums / unit
    count = jnp.clip(n - 1, 1, COSINES).astype(float)
    variance, noise, discord = _averaged(_times(sums, _cosines()) ** 2, count)

    coarse = sums.reshape(COARSE_BINS, -1).sum(axis=1)
    squares = (coarse**2).sum()
    inflation = variance / squares  # over what independent bins would give
    skewness = (coarse**3).sum() / squares**1.5 * jnp.sqrt(inflation)

    # On a floor, the excursions away from it that the run has missed call for a long arm. That
    # arm carries the doubt between the spectra, and is needed less once a large one has been seen.
    depth = jnp.where(skewness > 0, sums.min(), sums.max()) ** 2 / (sums**2).sum()
    depth *= jnp.minimum(n, BINS)
    floor = skewness**2 / (skewness**2 + 1 / 80) / (1 + (depth / 2) ** 8)
    gain = jnp.maximum(3 * inflation - 1, 0) / (2 * inflation + 6)
    lean = skewness / 3 + jnp.sign(skewness) * floor * gain
    df = 2.5 + 1 / (noise + 0.4 * (1 - floor) * discord)
    effective = jnp.minimum(n, COARSE_BINS) / inflation
    shortfall = jnp.maximum(LEAST_EFFECTIVE_BINS / effective, 2 * skewness**2)
    return Fit.of(
        mean,
        variance * (unit / n) ** 2,
        jnp.minimum(df, count),
        status=jnp.where(shortfall > 1, Status.TOO_SHORT, Status.OK),
        skew=lean / (1 + 2 * skewness**2) ** 2,
        details={
            "shortfall": shortfall,
            "inflation": inflation,
            "skewness": skewness,
            "floor": floor,
        },
    )


def after_cut(fit: Fit, moved: Array) -> Fit:
    """Allow for a cut that was chosen from the data, and has lowered the mean by `moved`."""
    assert fit.skew is not None
    side = jnp.sign(fit.skew)
    shift = side * moved / jnp.sqrt(fit.variance)
    more = 2 * side * fit.details["floor"] / (1 / shift + shift / 16)
    return dataclasses.replace(fit, skew=fit.skew + jnp.where(shift > 0, more, 0.0))


def _averaged(power: Float[Array, " cosines"], count: Array) -> tuple[Array, Array, Array]:
    """The height of the spectrum at zero from `count` ordinates, and two doubts about its log:
    that within each shape, and that between them."""
    shapes, prior = _shapes()
    j = np.arange(1, COSINES + 1)
    steps = _constant(_STEPS)
    used = (count >= j).astype(float)
    power = used * power
    smooth = jnp.log(_times(power, 1 / shapes) / count)
    smooth_score = _constant(prior) - (count * smooth + _times(used, np.log(shapes))) / 2

    rest = count - steps
    low = jnp.log(_times(power, j[:, None] <= _STEPS) / steps)
    high = jnp.log(_times(power, j[:, None] > _STEPS) / rest)
    step_score = _constant(_STEP_WEIGHTS) - (steps * low + rest * high) / 2
    step_score = jnp.where(rest > 0, step_score, -np.inf)

    weights = jax.nn.softmax(jnp.concatenate([smooth_score, step_score]))
    heights = jnp.concatenate([smooth, low])
    noise = jnp.concatenate([jnp.full(len(prior), 1 / count), 1 / steps])
    centre = (weights * heights).sum()
    discord = (weights * (heights - centre) ** 2).sum()
    return 0.97 * jnp.exp(centre), (weights * noise).sum(), discord


@functools.cache
def _cosines() -> Float[np.ndarray, "bins cosines"]:
    middles = (np.arange(BINS) + 0.5) / BINS
    return np.sqrt(2) * np.cos(np.pi * np.outer(middles, np.arange(1, COSINES + 1)))


@functools.cache
def _shapes() -> tuple[Float[np.ndarray, "cosines shapes"], Float[np.ndarray, " shapes"]]:
    """Each smooth spectrum over its height at zero, and its log prior."""
    floor, power, octave, prior = np.transpose(
        [
            (floor, power, octave, weight + slope * (octave - 2))
            for floor, power, lowest, weight, slope in _FAMILIES
            for octave in range(lowest, 7)
        ]
    )
    j = np.arange(1, COSINES + 1)[:, None]
    return floor + (1 - floor) / (1 + (j / 2**octave) ** 2) ** power, prior


def _constant(table: np.ndarray) -> Array:
    """A copy in the default float. JAX would remember the table itself at its first precision."""
    return jnp.asarray(table.astype(jnp.result_type(float)))


def _times(vector: Array, matrix: np.ndarray) -> Array:
    return jnp.matmul(vector, _constant(matrix), precision="highest")
