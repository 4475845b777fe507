"""The groupwise independent process of Schriber and Andrews."""

import equinox as eqx
import numpy as np

from vsim.core import checks
from vsim.errors import InputError
from vsim.processes.base import Process, Unbounded, traced
from vsim.reference.processes import trivariate as twin
from vsim.reference.random import Variates
from vsim_kernels.processes import trivariate as kernel


class Trivariate(Process, Unbounded):
    """Independent groups of three correlated normal values, laid end to end.

    `correlations` are those of the first and second, first and third, and second and third of a
    group; the defaults are from Kevork (1990, 2.4). A run begins with a whole group, so a
    covariance depends on the place in the group as well as the lag. With `aligned=false` it begins
    at a random place, which makes the process stationary. The two starts are the same.
    """

    name = "trivariate"
    examples = ("trivariate", "trivariate((0.5, -0.2, 0.3), mean=4, sd=2, aligned=false)")

    correlations: tuple[float, ...] = eqx.field(default=(0.1, 0.8, 0.1), converter=checks.as_tuple)
    mean: float = 0.0
    sd: float = 1.0
    aligned: bool = True

    def __check_init__(self) -> None:
        if len(self.correlations) != 3:
            raise InputError(f"correlations must be three numbers, got {self.correlations!r}")
        for value in self.correlations:
            checks.number("each of the correlations", value, above=-1, below=1)
        if np.linalg.eigvalsh(self._matrix)[0] < 1e-12:
            raise InputError(
                f"correlations must make a positive definite matrix, got {self.correlations!r}"
            )
        checks.number("mean", self.mean)
        checks.number("sd", self.sd, above=0)
        checks.flag("aligned", self.aligned)

    def autocovariance(self, n: int) -> np.ndarray | None:
        if self.aligned:
            return None
        lags = [np.trace(self._matrix, lag) / 3 for lag in range(3)]
        return self.sd**2 * np.pad(lags, (0, n))[:n]

    def transient_mean(self, n: int) -> np.ndarray:
        return np.full(n, float(self.mean))

    def model(self, steady: bool) -> kernel.Trivariate:
        root = self.sd * np.linalg.cholesky(self._matrix)
        return kernel.Trivariate(*traced(root, self.mean, self._places))

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        return self.mean + self.sd * twin.groups(variates, n, self._matrix, self._places)

    @property
    def _places(self) -> int:
        return 1 if self.aligned else 3

    @property
    def _matrix(self) -> np.ndarray:
        a, b, c = self.correlations
        return np.array([[1, a, b], [a, 1, c], [b, c, 1]], float)
