"""The default estimator."""

import numpy as np

from vsim.core.method import Trait
from vsim.estimators.base import Estimator
from vsim.reference import results
from vsim.reference.estimators import auto as twin
from vsim.reference.results import Units
from vsim_kernels.estimators.auto import auto
from vsim_kernels.estimators.bins import BINS, bin_edges
from vsim_kernels.fit import Fit
from vsim_kernels.segments import Edges
from vsim_kernels.series import Series


class Auto(Estimator):
    """The default: a skew-aware interval that averages over shapes of the spectrum near zero.

    The series is summed into 256 bins. Their 64 lowest cosine coefficients weigh a fixed family
    of spectra, each of which implies a variance of the mean. The weighted geometric mean of those
    is the variance, and their disagreement lowers the degrees of freedom. The skewness of the
    bins lengthens one arm, most where they rest on a floor. docs/methods/auto.md has every formula.
    """

    name = "auto"
    _traits = Trait.AUTOMATIC | Trait.QUICK_TWIN
    _revision = 1

    def grain(self, n: int) -> int:
        return 1 if n % BINS else n // BINS

    @property
    def _summed(self) -> bool:
        return True

    def _edges(self, n: int) -> Edges:
        return Edges(bin_edges(n))

    def fit(self, series: Series) -> Fit:
        return auto(series)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.auto(x)
