"""A series summed into the bins from which the automatic interval works."""

from typing import Any

import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.series import Index, Series

BINS = 256


def bin_edges(n: Index) -> Any:
    """Where the bins of `n` values begin and end."""
    k = np.arange(BINS + 1, dtype=np.int32)
    return n // BINS * k + (n % BINS * k + BINS // 2) // BINS


def bin_sums(series: Series) -> Float[Array, " bins"]:
    """Sums of the deviations from the mean over `BINS` parts of the range, as equal as can be."""
    if series.whole and not series.summed and series.length % BINS == 0:
        return series.centred().reshape(BINS, -1).sum(axis=1)
    return series.totals(series.start + bin_edges(series.length))
