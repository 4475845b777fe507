"""The marginal standard error rule."""

import numpy as np

from vsim.core import checks
from vsim.reference import results
from vsim.reference.warmup import mser as twin
from vsim.warmup.search import Search
from vsim_kernels.cut import Cut
from vsim_kernels.warmup import mser as kernel
from vsim_kernels.warmup.search import Standard


class Mser(Search):
    """Cut where the rest has the least marginal standard error (MSER-5 by default).

    Average groups of `batch` values into z[1..K], and drop the d <= K / 2 groups that minimise
    sum((z - mean)^2) / (K - d)^2 over the rest. A minimum at that limit means that the run is too
    short to have settled, and the status is `not_stationary`.
    """

    name = "mser"

    batch: int = 5

    def __check_init__(self) -> None:
        checks.integer("batch", self.batch, 1, checks.MOST_OBSERVATIONS)

    def search(self, standard: Standard) -> Cut:
        return kernel.mser(standard, self.batch)

    def search_reference(self, x: np.ndarray) -> results.Cut:
        return twin.mser(x, self.batch)
