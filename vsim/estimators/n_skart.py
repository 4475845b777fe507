"""The batch means procedure of Tafazzoli, Steiger and Wilson."""

import copy
from typing import Any, Self

import equinox as eqx
import numpy as np

from vsim.core import checks
from vsim.estimators.base import Estimator
from vsim.reference import results
from vsim.reference.estimators import n_skart as twin
from vsim.reference.results import Units
from vsim_kernels.estimators import n_skart as kernel
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series


class NSkart(Estimator):
    """N-Skart: batch means, adjusted for their lag-one correlation and their skewness.

    Batches grow, and spacers between them widen, until the spaced batch means pass von Neumann's
    test. The first spacer is dropped as warm-up, and the rest is batched afresh (Tafazzoli, Steiger
    and Wilson 2011, as kim-convergence and pysimoa give it). A run that never passes, or that has
    fewer values than the `batches` to start with, gets its interval with the status `too_short`.
    """

    name = "n_skart"
    examples = ("n_skart(batches=100)",)

    batches: int = 1280
    _level: float | None = eqx.field(default=None, static=True, init=False)
    """At which the ends are exactly those of the procedure."""

    def __check_init__(self) -> None:
        checks.integer("batches", self.batches, kernel.LEAST_LENGTH, 2**16)

    @property
    def arguments(self) -> dict[str, Any]:
        return {name: x for name, x in super().arguments.items() if name != "_level"}

    def for_level(self, level: float) -> Self:
        ready = copy.copy(self)
        object.__setattr__(ready, "_level", level)
        return ready

    @property
    def _summed(self) -> bool:
        return True

    def fit(self, series: Series) -> Fit:
        return kernel.n_skart(series, self.batches, self._level or 0.95)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.n_skart(x, self.batches, self._level or 0.95)
