"""The default rule."""

import numpy as np

from vsim.reference import results
from vsim.reference.warmup import mser as twin
from vsim.warmup.search import Search
from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.warmup import mser as kernel


class Auto(Search):
    """The default rule. For now it is MSER-5."""

    name = "auto"

    def search(self, series: Series) -> Cut:
        return kernel.mser(series, 5)

    def search_reference(self, x: np.ndarray) -> results.Cut:
        return twin.mser(x, 5)
