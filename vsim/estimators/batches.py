"""The classical interval, and those from non-overlapping batches."""

import math
from collections.abc import Sequence
from typing import ClassVar, Self

import numpy as np
from jaxtyping import Array

from vsim.core import checks
from vsim.core.method import Trait
from vsim.errors import InputError
from vsim.estimators.base import Estimator, Setting, SweptEstimator
from vsim.estimators.min_bias import LeastBiased
from vsim.processes.base import Process
from vsim.reference import results
from vsim.reference.estimators import batches as twin
from vsim.reference.estimators import bridges as bridges_twin
from vsim.reference.results import Units
from vsim_kernels.estimators import batches as kernels
from vsim_kernels.estimators import bridges, min_bias
from vsim_kernels.fit import Fit, screen
from vsim_kernels.lanes import Kept
from vsim_kernels.segments import Edges
from vsim_kernels.series import Series


class Classical(Estimator):
    """The textbook interval, right only for independent values.

    The variance of the mean is S^2 / n, on n - 1 degrees of freedom (Kevork 1990, eq. 1.1).
    """

    name = "classical"
    _traits = Trait.INDEPENDENT | Trait.QUICK_TWIN

    def fit(self, series: Series) -> Fit:
        return kernels.classical(series)

    @property
    def _summed(self) -> bool:
        return True

    def _across(self, kept: Kept) -> Fit:
        def fit(series: Series, squares: Array) -> Fit:
            return screen(series, kernels.classical(series, squares))

        return kept.each_summed(fit, kernels.squared_deviations(kept))

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.classical(x)


class Replications(Classical):
    """The classical interval on the means of independent runs.

    With k runs it has k - 1 degrees of freedom (Kevork 1990, 1.4). A study spends its n
    observations on `runs` runs of n // `runs`, each from its own start and with its own warm-up
    cut. On your own data the runs are those that you give.
    """

    name = "replications"

    runs: int = 10

    def __check_init__(self) -> None:
        checks.integer("runs", self.runs, 2, 4096)

    @property
    def replicated(self) -> int:
        return self.runs

    def at(self, n: int, process: Process | None = None) -> Self:
        if process is not None:
            checks.integer(f"n for {self.spec}", n, least=self.runs)
        return self


class BatchEstimator(SweptEstimator):
    """A method on k batches of m values, which drops the oldest n mod k."""

    swept = "batches"

    batches: Setting

    def limits(self, n: int) -> tuple[int, int]:
        return 1, n // 2

    def every(self, n: int) -> Sequence[int]:
        return [k for k in range(self.limits(n)[0], n // 2 + 1) if n % k == 0]


class _OnBatchSums(BatchEstimator, LeastBiased):
    """A method that reads only the sums of its batches, and perhaps their areas."""

    _areas: ClassVar[bool] = True

    @property
    def _summed(self) -> bool:
        return not self.fitted

    def _edges(self, n: int) -> Edges | None:
        if self.fitted:
            return None
        return Edges(np.hstack([kernels.batch_edges(0, n, k) for k in self.values]), self._areas)


class Nobm(_OnBatchSums):
    """Non-overlapping batch means.

    The variance of the mean is the sample variance of the k batch means over k, on k - 1
    degrees of freedom (Kevork 1990, eq. 3.1).
    """

    name = "nobm"
    _areas = False
    _traits = Trait.QUICK_TWIN
    examples = ("nobm(batches=20)", "nobm(batches=[2, 7, 300])")

    def limits(self, n: int) -> tuple[int, int]:
        return 2, n

    def grain(self, n: int) -> int:
        return 1 if self.fitted else math.gcd(*(n // k for k in self.values))

    def fit_values(self, series: Series) -> Fit:
        return kernels.nobm(series, self.values)

    def fit_least_biased(self, series: Series) -> Fit:
        return min_bias.batching(series, between=True, within=False)

    def reference_at(self, x: np.ndarray, values: Sequence[int]) -> list[results.TwinFit]:
        return [twin.nobm(x, k) for k in values]


class Area(_OnBatchSums):
    """Schruben's standardised time series, by the area under each batch's bridge.

    With A the sum over l of l (batch mean - mean of its first l values), the variance of the
    mean is 12 sum A^2 / (n k (m^3 - m)), on k degrees of freedom (Kevork 1990, eq. 3.2).

    A `weight` removes the first-order bias. `quadratic` is sqrt(840) (3t^2 - 3t + 1/2) (Goldsman,
    Meketon and Schruben 1990). `cosine` is sqrt(8) pi j cos(2 pi j t), averaged over j from 1 to
    `terms`, each of which gives k degrees of freedom (Foley and Goldsman 1999).
    """

    name = "area"
    examples = (
        "area(batches=[1, 7, 150])",
        "area(batches=7, weight=cosine, terms=2)",
        "area(batches=range(2, 30), weight=quadratic)",
    )

    weight: str = "constant"
    terms: int = 1

    def __check_init__(self) -> None:
        checks.choice("weight", self.weight, ("constant", "quadratic", "cosine"))
        if checks.integer("terms", self.terms, 1, 64) > 1 and self.weight != "cosine":
            raise InputError(f"terms is for weight=cosine, and the weight is {self.weight}")
        if self.fitted and not self._has_theory:
            raise InputError(f"batches={self.batches} needs the constant weight. Give a number")

    @property
    def _has_theory(self) -> bool:
        return self.weight == "constant"

    def _edges(self, n: int) -> Edges | None:
        return super()._edges(n) if self.weight == "constant" else None

    def fit_values(self, series: Series) -> Fit:
        if self.weight == "constant":
            return kernels.area(series, self.values)
        return bridges.weighted_area(series, self.values, self.weight, self.terms)

    def fit_least_biased(self, series: Series) -> Fit:
        return min_bias.batching(series, between=False, within=True)

    def reference_at(self, x: np.ndarray, values: Sequence[int]) -> list[results.TwinFit]:
        if self.weight == "constant":
            return [twin.area(x, k) for k in values]
        return [bridges_twin.weighted_area(x, k, self.weight, self.terms) for k in values]


class AreaNobm(_OnBatchSums):
    """The area and batch means estimators pooled, on 2k - 1 degrees of freedom.

    Each is weighted by its own degrees of freedom (Kevork 1990, 1.4).
    """

    name = "area_nobm"
    examples = ("area_nobm(batches=[1, 7, 150])", "area_nobm(batches=fitted)")

    def fit_values(self, series: Series) -> Fit:
        return kernels.area_nobm(series, self.values)

    def fit_least_biased(self, series: Series) -> Fit:
        return min_bias.batching(series, between=True, within=True)

    def reference_at(self, x: np.ndarray, values: Sequence[int]) -> list[results.TwinFit]:
        return [twin.area_nobm(x, k) for k in values]
