"""The rules of molecular simulation, which allow for the correlation of what a cut would keep."""

import numpy as np

from vsim.reference import results
from vsim.reference.results import Units
from vsim.reference.warmup import equilibration as twin
from vsim.warmup.base import Rule
from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.warmup import equilibration as kernel


class Red(Rule):
    """Cut where the mean of the rest has the least variance by Bartlett's window, as red does.

    For each cut up to 90% of the run, take `bartlett`'s sigma^2 of the m values kept, with a window
    of round(sqrt(m)), or their variance if that is more. The cut has the least sigma^2 / m (Clark,
    Cole and Michel 2024). A minimum at the limit is `not_stationary`.
    """

    name = "red"
    _copies = 11

    def cut(self, series: Series) -> Cut:
        return kernel.red(series)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return twin.red(x)


class Chodera(Rule):
    """Cut where the rest holds the most effective values, as pymbar does.

    For each cut, g is 1 plus twice the autocorrelations of the m values kept, up to the first lag
    above 3 at which one is not positive, and at least 1. The cut has the greatest (m + 1) / g
    (Chodera 2016). One of 90% of the run or more is `not_stationary`.
    """

    name = "chodera"
    _copies = 3 * kernel.LAGS_A_TRIP

    def cut(self, series: Series) -> Cut:
        return kernel.chodera(series)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return twin.chodera(x)
