"""The procedure that Kevork's thesis recommends."""

import dataclasses
import math
from typing import Self

import numpy as np

from vsim.core import checks
from vsim.estimators.base import Estimator
from vsim.estimators.min_bias import fitted_correlations
from vsim.reference import autoregression, results
from vsim.reference.estimators import windows as twin
from vsim.reference.results import Units
from vsim.theory import bias
from vsim_kernels.estimators import min_bias
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series

# He sorts correlograms by eye. The first limit lies between the slowest process that he calls
# fast (AR(1) at 0.7778, a sum of 8) and the fastest that he calls slow (M/M/1 at 0.5, 9.7).
_LARGEST_SUM = 9.0
_DEEPEST_DIP = -0.1
_FRACTIONS = {0.9: 0.87, 0.95: 0.91}


class Kevork(Estimator):
    """Kevork's advice: the spectral method, with a window chosen from a fitted autoregression.

    If the fitted correlations oscillate (one is below -0.1) or die out fast (they sum, over lags of
    both signs, to at most 9), the window is the least biased one. Otherwise it is `fraction` of n:
    by default 0.87 up to a level of 90% and 0.91 from 95% (Kevork 1990, 7.5).
    """

    name = "kevork"

    fraction: float | None = None

    def __check_init__(self) -> None:
        if self.fraction is not None:
            checks.number("fraction", self.fraction, above=0, below=1)

    def for_level(self, level: float) -> Self:
        advised = float(np.interp(level, list(_FRACTIONS), list(_FRACTIONS.values())))
        return dataclasses.replace(self, fraction=self.fraction or round(advised, 4))

    @property
    def _share(self) -> float:
        return self.fraction or _FRACTIONS[0.95]

    def fit(self, series: Series) -> Fit:
        return min_bias.kevork(series, self._share, _LARGEST_SUM, _DEEPEST_DIP)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        if len(x) < autoregression.LEAST_LENGTH:
            return results.too_short(x)
        rho = fitted_correlations(x)
        if 2 * rho.sum() - 1 <= _LARGEST_SUM or rho.min() <= _DEEPEST_DIP:
            window = bias.minimum_bias("spectral", rho).parameter
        else:
            window = min(max(math.floor(self._share * len(x) + 0.5), 2), len(x) - 1)
        return dataclasses.replace(twin.spectral(x, [window])[0], details={"window": window})
