"""The parameter values `min_bias` and `fitted` (Kevork 1990, chapters 3 and 6)."""

import abc
import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from vsim.core import checks
from vsim.estimators.base import SweptEstimator
from vsim.processes.base import Process
from vsim.reference import autoregression, results
from vsim.reference.results import Units
from vsim.theory import bias
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series


def fitted_correlations(x: np.ndarray) -> np.ndarray:
    """Those of the autoregression fitted to `x`, at as many lags as it has values."""
    gamma = autoregression.autocovariance(autoregression.fit(x), len(x))
    return gamma / gamma[0]


class LeastBiased(SweptEstimator):
    """An estimator whose bias is known exactly, so that its parameter can be chosen to suit.

    `fitted` takes, for each series, the value that is least biased for an autoregression fitted
    to it. `min_bias` uses the true autocovariance where a study knows it, and else is `fitted`.
    """

    words = ("all", "min_bias", "fitted")

    @abc.abstractmethod
    def fit_values(self, series: Series) -> Fit:
        """The kernel at each of `values`."""

    @abc.abstractmethod
    def fit_least_biased(self, series: Series) -> Fit:
        """The kernel at the value that it chooses for this series."""

    @abc.abstractmethod
    def reference_at(self, x: np.ndarray, values: Sequence[int]) -> list[results.TwinFit]:
        """The NumPy twin at each of `values`."""

    @property
    def _has_theory(self) -> bool:
        """Whether `theory.bias` gives its bias, under its name."""
        return True

    @property
    def fitted(self) -> bool:
        return self._setting in ("min_bias", "fitted")

    @property
    def parameters(self) -> tuple[int | None, ...]:
        return (None,) if self.fitted else self.values

    def at(self, n: int, process: Process | None = None) -> Self:
        if not self.fitted:
            return super().at(n, process)
        setting: str | int = "fitted"
        if process is not None and self._setting == "min_bias":
            checks.integer(f"n for {self.spec}", n, least=3)
            checks.fits_in_memory(f"{self.spec} at n = {n:,}", 100 * n, "Give a number instead.")
            if (gamma := process.autocovariance(n)) is not None and gamma[0] > 0:
                setting = bias.minimum_bias(self.name, gamma).parameter
        return dataclasses.replace(self, **{str(self.swept): setting})

    @property
    def cell_specs(self) -> list[str]:
        return [self.spec] if self.fitted else super().cell_specs

    def fit(self, series: Series) -> Fit:
        return self.fit_least_biased(series) if self.fitted else self.fit_values(series)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit | list[results.TwinFit]:
        if not self.fitted:
            return self.reference_at(x, self.values)
        if len(x) < autoregression.LEAST_LENGTH:
            return results.too_short(x)
        value = bias.minimum_bias(self.name, fitted_correlations(x)).parameter
        (fit,) = self.reference_at(x, [value])
        return dataclasses.replace(fit, details={str(self.swept): value})
