"""The default rule."""

import numpy as np

from vsim.core.method import Trait
from vsim.reference import results
from vsim.reference.warmup import auto as twin
from vsim.warmup.search import Search
from vsim_kernels.cut import Cut
from vsim_kernels.warmup import auto as kernel
from vsim_kernels.warmup.search import Standard


class Auto(Search):
    """Cut where the expected squared error of the mean is least, over many models of the start.

    Up to 64 bin means are weighed against a dozen kinds of stationary noise, each alone, with one
    of some 130 shapes of transient, or with an early burst of variance. Nothing is cut unless a
    transient is more probable than none, and never more than half. If shapes that outlast the
    first half hold three quarters of the probability, the status is `not_stationary`.
    docs/methods/warmup-auto.md has the details.
    """

    name = "auto"
    _traits = Trait.AUTOMATIC | Trait.QUICK_TWIN
    least = 8

    def search(self, standard: Standard) -> Cut:
        return kernel.auto(standard)

    def search_reference(self, x: np.ndarray) -> results.Cut:
        return twin.auto(x)
