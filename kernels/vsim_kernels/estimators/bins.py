"""A series summed into the bins from which the automatic interval works."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.series import Series, prefix_sums

BINS = 256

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
