"""Estimators that weight the autocovariances through a window."""

from collections.abc import Sequence

import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.estimators.base import Setting
from vsim.estimators.min_bias import LeastBiased
from vsim.reference import results
from vsim.reference.estimators import windows as twin
from vsim_kernels.estimators import min_bias, overlapping, spectral
from vsim_kernels.fit import Fit, screen
from vsim_kernels.lanes import Kept
from vsim_kernels.series import Series


class WindowEstimator(LeastBiased):
    """A method whose parameter is a span of fewer than n values. `all` starts at 2."""

    def limits(self, n: int) -> tuple[int, int]:
        return 1, n - 1

    def every(self, n: int) -> range:
        return range(2, n)


class Spectral(WindowEstimator):
    """The spectrum at zero, through a Tukey window.

    The variance of the mean is (g[0] + sum over 0 < s < w of (1 + cos(pi s / w)) g[s]) / (n - w)
    for autocovariances g with divisor n, on 1.33 n / w degrees of freedom (Kevork 1990, 1.4).
    It can come out negative, and then there is no interval.
    """

    name = "spectral"
    examples = ("spectral(window=30)", "spectral(window=all)")
    swept = "window"

    window: Setting

    def fit_values(self, series: Series) -> Fit:
        return spectral.spectral(series, self.values)

    def fit_least_biased(self, series: Series) -> Fit:
        return min_bias.spectral(series)

    def reference_at(self, x: np.ndarray, values: Sequence[int]) -> list[results.TwinFit]:
        return twin.spectral(x, values)


class Obm(WindowEstimator):
    """Overlapping batch means.

    The variance of the mean is m sum (batch mean - mean)^2 / (n (n - m + 1)) over all batches of
    m consecutive values (Kevork 1990, 1.4). With b = n / m it has 1.5 (b - 1) degrees of freedom;
    `df="refined"` multiplies that by 1 + (b - 1)^(-0.5 - 0.6 b), which his tables follow.
    """

    name = "obm"
    examples = ("obm(size=30)", 'obm(size=all, df="refined")', "obm(size=fitted)")
    swept = "size"

    size: Setting
    df: str = "plain"

    def __check_init__(self) -> None:
        checks.choice("df", self.df, ("plain", "refined"))

    def fit_values(self, series: Series) -> Fit:
        return overlapping.obm(series, self.values, self.df == "refined")

    @property
    def _summed(self) -> bool:
        return not self.fitted and len(self.values) <= overlapping.FEW

    def _across(self, kept: Kept) -> Fit:
        def fit(series: Series, total: Array) -> Fit:
            return screen(series, overlapping.obm(series, self.values, self.df == "refined", total))

        if not self._summed:
            return super()._across(kept)
        return kept.each_summed(fit, overlapping.moving_squares(kept, self.values))

    def fit_least_biased(self, series: Series) -> Fit:
        return min_bias.obm(series, self.df == "refined")

    def reference_at(self, x: np.ndarray, values: Sequence[int]) -> list[results.TwinFit]:
        return twin.obm(x, values, self.df == "refined")
