"""Schruben's estimators from the peak of each batch's standardised series."""

import numpy as np

from vsim.estimators.batches import BatchEstimator
from vsim.reference import results
from vsim.reference.estimators import maximum as twin
from vsim.reference.results import Units
from vsim_kernels.estimators import maximum as kernels
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series


class Maximum(BatchEstimator):
    """Schruben's standardised time series, by the maximum of each batch's bridge.

    Let l (batch mean - mean of its first l values) peak at height T and place l. The variance of
    the mean is m sum T^2 / (l (m - l)) / (3 k n), on 3k degrees of freedom (Kevork 1990, 1.4).
    Its bias falls only as 1 / sqrt(m), so it needs long batches.
    """

    name = "maximum"
    examples = ("maximum(batches=7)",)

    @property
    def _summed(self) -> bool:
        return True

    def fit(self, series: Series) -> Fit:
        return kernels.maximum(series, self.values)

    def reference(self, x: np.ndarray, units: Units) -> list[results.TwinFit]:
        return [twin.maximum(x, k) for k in self.values]


class MaximumNobm(BatchEstimator):
    """The maximum and batch means estimators pooled, on 4k - 1 degrees of freedom.

    Each is weighted by its own degrees of freedom (Kevork 1990, 1.4).
    """

    name = "maximum_nobm"
    examples = ("maximum_nobm(batches=[1, 250])", "maximum_nobm(batches=range(100, 130))")

    @property
    def _summed(self) -> bool:
        return True

    def fit(self, series: Series) -> Fit:
        return kernels.maximum_nobm(series, self.values)

    def reference(self, x: np.ndarray, units: Units) -> list[results.TwinFit]:
        return [twin.maximum_nobm(x, k) for k in self.values]
