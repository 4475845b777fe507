"""The default estimator."""

import numpy as np

from vsim.estimators.base import Estimator
from vsim.reference import results
from vsim.reference.estimators.batches import nobm
from vsim.reference.results import Units
from vsim_kernels.estimators.auto import auto
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series


class Auto(Estimator):
    """The default: five batch means."""

    name = "auto"

    def fit(self, series: Series) -> Fit:
        return auto(series)

    def reference(self, x: np.ndarray, units: Units) -> results.Fit:
        return nobm(x, 5)
