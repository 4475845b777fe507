"""The automatic interval: an average over shapes of the spectrum near frequency zero."""

import functools

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, prefix_sums
from vsim_kernels.status import Status

BINS = 256
COSINES = 64

_LONG = 2**16  # values: beyond this, running sums are taken over rows and not over every value
_ROW = 128


def bin_sums(series: Series) -> Float[Array, " bins"]:
    """Sums of the deviations from the mean over `BINS` parts of the range, as equal as can be."""
    deviations, n = series.centred(), series.length
    if series.whole and n % BINS == 0:
        return deviations.reshape(BINS, -1).sum(axis=1)
    k = np.arange(BINS + 1, dtype=np.int32)
    edges = series.start + n // BINS * k + (n % BINS * k + BINS // 2) // BINS
    if series.capacity <= _LONG:
        return jnp.diff(prefix_sums(deviations)[edges])
    rows = jnp.pad(deviations, (0, _ROW - series.capacity % _ROW)).reshape(-1, _ROW)
    row, column = edges // _ROW, edges % _ROW
    partial = jnp.where(np.arange(_ROW) < column[:, None], rows[row], 0.0).sum(axis=1)
    return jnp.diff(prefix_sums(rows.sum(axis=1))[row] + partial)


@functools.cache
def _tables() -> tuple[np.ndarray, ...]:
    j = np.arange(1, COSINES + 1)
    cosines = np.sqrt(2) * np.cos(np.pi * (np.arange(BINS)[:, None] + 0.5) * j / BINS)
    corner, floor = (a.ravel() for a in np.meshgrid(2.0 ** np.arange(0, 7), [0, 0.03, 0.3, 1, 4]))
    shapes = floor + (1 - floor) / (1 + (j[:, None] / corner) ** 2)
    return cosines, shapes, corner, np.where(floor == 1, 1.5, np.where(floor == 0, 1.0, 0.0))


def _times(vector: Array, matrix: np.ndarray) -> Array:
    return jnp.matmul(vector, jnp.asarray(matrix, float), precision="highest")


def auto(series: Series) -> Fit:
    cosines, shapes, corner, prior = _tables()
    n, j = series.length, np.arange(1, COSINES + 1)
    sums = bin_sums(series) / n
    weights = jnp.where(j < n, 1 / (1 + j / 32), 0.0)
    total = weights.sum()
    scales = jnp.log(_times(weights * _times(sums, cosines) ** 2, 1 / shapes) / total)
    posterior = jax.nn.softmax(prior - (total * scales + _times(weights, np.log(shapes))) / 2)
    centre = (posterior * scales).sum()
    df = 1 / (1 / total + (posterior * (scales - centre) ** 2).sum() / 2)
    variance = jnp.exp(centre)
    squares = (sums**2).sum()
    skew = (sums**3).sum() / squares**1.5 * jnp.sqrt(variance / squares) / 3
    shortfall = 6 / df
    status = jnp.where(shortfall > 1, Status.TOO_SHORT, Status.OK)
    details = {"shortfall": shortfall}
    return Fit.of(series.mean(), variance, df, status=status, skew=skew, details=details)
