"""The estimator from the square of each batch's standardised series."""

import numpy as np

from vsim.core import checks
from vsim.estimators.base import Setting
from vsim.estimators.batches import BatchEstimator
from vsim.reference import results
from vsim.reference.estimators import bridges as twin
from vsim.reference.results import Units
from vsim_kernels.estimators import bridges as kernels
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series


class CramerVonMises(BatchEstimator):
    """The weighted area under the square of each batch's standardised series.

    With B(l) = l (batch mean - mean of its first l values), sigma^2 is the mean over the batches of
    sum g(l / m) B(l)^2 / m^2 (Goldsman, Kang and Seila 1999). The `quadratic` weight g(t) =
    150 t (1 - t) - 24 has no first-order bias, and 140 / 121 degrees of freedom a batch. The
    `constant` weight 6 has 2.5 a batch.
    """

    name = "cramer_von_mises"
    examples = ("cramer_von_mises", "cramer_von_mises(batches=[1, 7], weight=constant)")

    batches: Setting = 8
    weight: str = "quadratic"

    def __check_init__(self) -> None:
        checks.choice("weight", self.weight, ("quadratic", "constant"))

    def limits(self, n: int) -> tuple[int, int]:
        return 1, n // 4

    def every(self, n: int) -> list[int]:
        return [k for k in super().every(n) if k <= n // 4]

    @property
    def _summed(self) -> bool:
        return True

    def fit(self, series: Series) -> Fit:
        return kernels.cramer_von_mises(series, self.values, self.weight)

    def reference(self, x: np.ndarray, units: Units) -> list[results.TwinFit]:
        return [twin.cramer_von_mises(x, k, self.weight) for k in self.values]
