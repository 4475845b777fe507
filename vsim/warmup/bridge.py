"""Rules that cut until a test finds no initial bias.

All are built on S(k) = k (mean - mean of the first k) / sqrt(n), which without bias is a Brownian
bridge times sigma, the root of the sum of all autocovariances. Sigma comes from the last half of
the series, less its straight line, and each p-value allows for its degrees of freedom. The
statistic and p-value that a rule reports are those of its first test, on the whole series.

With `literal`, `cusum` and `schruben` are instead as Dickinson (1983) states them.
"""

import abc
from types import ModuleType
from typing import Any, ClassVar

import equinox as eqx
import numpy as np

from vsim.core import checks
from vsim.errors import InputError
from vsim.reference import results
from vsim.reference.results import Units
from vsim.reference.warmup import bridge as twin
from vsim.reference.warmup import published as published_twin
from vsim.warmup.search import Search
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.series import Series
from vsim_kernels.warmup import bridge as kernel
from vsim_kernels.warmup import published
from vsim_kernels.warmup.search import Standard

_BIASES = ("either", "low", "high")


class BiasTest(Search):
    """`alpha` is the level of each test. `variance` says how sigma is estimated.

    The last half of a queue's run often lacks the long excursion that the first half has, and the
    test then rejects too often. `variance="robust"` holds the level: it takes sigma^2 from the
    whole series, but keeps it from 1 to 5 times that of the last half, so a transient still shows.
    """

    least = 16
    variances: ClassVar[tuple[str, ...]] = ("autoregressive", "spectral", "robust")

    alpha: float = 0.05
    variance: str = "autoregressive"

    def __check_init__(self) -> None:
        checks.number("alpha", self.alpha, above=0, below=1)
        checks.choice("variance", self.variance, self.variances)


class _Published(BiasTest):
    """A test that also has the form in which it was published, on means of `batch` values."""

    literal: eqx.AbstractVar[bool]  # type: ignore[misc]
    batch: eqx.AbstractVar[int]  # type: ignore[misc]

    def __check_init__(self) -> None:
        checks.integer("batch", self.batch, 1, 2**20)
        if not checks.flag("literal", self.literal) and self.batch != 1:
            raise InputError("batch belongs to literal=true: the default form batches by itself")
        if self.literal and self.variance == "robust":
            raise InputError('variance="robust" is not published, so it cannot be literal')

    @abc.abstractmethod
    def _published(self, form: ModuleType, x: Series | np.ndarray) -> Any:
        """The cut by the kernels' module, or by the twins'."""

    def cuts(self, lanes: Lanes) -> Cut:
        if self.literal:
            return lanes.each(lambda series: self._published(published, series))
        return super().cuts(lanes)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return self._published(published_twin, x) if self.literal else super().reference(x, units)


class Cusum(_Published):
    """Dickinson's two-sided cusum test, which cuts at the peak of the cusum and tests again.

    The highest and lowest points of S, at share t of the series, each give
    S^2 / (3 sigma^2 t (1 - t)), an F statistic that is tested at `alpha` / 2 (Dickinson 1983,
    3.3.1). A pass cuts at the later significant peak, but no more than a quarter of what is left.
    Past half of the series it gives up. `variance="spectral"` is the choice of his final program.

    With `literal`, each pass takes sigma^2 afresh from the last half of the b values left, with no
    line removed, and F has b / 2 degrees of freedom. Sigma^2 is that of an AR(1) (eq. 3.3.2) or,
    if spectral, from the whole periodogram (appendix B).
    """

    name = "cusum"
    examples = ("cusum", "cusum(literal=true)")

    literal: bool = False
    batch: int = 1

    def _published(self, form: ModuleType, x: Series | np.ndarray) -> Any:
        return form.cusum(x, self.alpha, self.variance, self.batch)

    def search(self, standard: Standard) -> Cut:
        return kernel.cusum(standard, self.alpha, self.variance)

    def search_reference(self, x: np.ndarray) -> results.Cut:
        return twin.cusum(x, self.alpha, self.variance)


class Schruben(_Published):
    """Schruben's tests on the peak of the cusum, dropping a tenth at a time until one passes.

    `version=1979` refers max |S| / sigma to Kolmogorov's law. `version=1982` refers the peak's
    S^2 / (3 sigma^2 t (1 - t)) to F. With `variance="halves"` it needs no sigma, and divides that
    figure for the first half by that for the last (Dickinson 1983, eq. 2.2.9 to 2.2.12). `bias` is
    the side on which the start is suspected to lie: "low", "high" or "either".

    With `literal`, sigma^2 is the plain variance of the last half of the b batch means left, so
    these must be independent. F has b / 2 degrees of freedom, and version 1979 uses eq. 2.2.10.
    Version 1982 is then one-sided: it looks for a low start unless `bias` is "high".
    """

    name = "schruben"
    examples = ("schruben", "schruben(version=1979)", "schruben(variance=halves)")
    variances = (*BiasTest.variances, "halves")

    version: int = 1982
    bias: str = "either"
    literal: bool = False
    batch: int = 1

    def __check_init__(self) -> None:
        if self.literal and self.variance == "spectral":
            raise InputError('variance="spectral" is not in the literal schruben, but in cusum')
        if self.version not in (1979, 1982):
            raise InputError(f"version must be 1979 or 1982, got {self.version!r}")
        if self.version == 1979 and self.variance == "halves":
            raise InputError('variance="halves" belongs to version 1982')
        checks.choice("bias", self.bias, _BIASES)

    def _published(self, form: ModuleType, x: Series | np.ndarray) -> Any:
        test = "halves" if self.variance == "halves" else str(self.version)
        return form.schruben(x, self.alpha, test, self.bias, self.batch)

    def search(self, standard: Standard) -> Cut:
        if self.variance == "halves":
            return kernel.schruben_halves(standard, self.alpha, self.bias)
        test = kernel.schruben_1979 if self.version == 1979 else kernel.schruben_1982
        return test(standard, self.alpha, self.variance, self.bias)

    def search_reference(self, x: np.ndarray) -> results.Cut:
        if self.variance == "halves":
            return twin.schruben_halves(x, self.alpha, self.bias)
        test = twin.schruben_1979 if self.version == 1979 else twin.schruben_1982
        return test(x, self.alpha, self.variance, self.bias)


class SchrubenSinghTierney(BiasTest):
    """The best test against a quadratic transient, dropping a tenth at a time until it passes.

    T = sqrt(45) sum((1 - k / n) S(k)) / (n sigma) is referred to Student's t (Kevork 1990,
    eq. 5.1). A low start makes it positive. `bias` is "low", "high" or "either".
    """

    name = "schruben_singh_tierney"

    bias: str = "either"

    def __check_init__(self) -> None:
        checks.choice("bias", self.bias, _BIASES)

    def search(self, standard: Standard) -> Cut:
        return kernel.schruben_singh_tierney(standard, self.alpha, self.variance, self.bias)

    def search_reference(self, x: np.ndarray) -> results.Cut:
        return twin.schruben_singh_tierney(x, self.alpha, self.variance, self.bias)


class HeidelbergerWelch(BiasTest):
    """The Cramer-von Mises test of the cusum, dropping a tenth at a time until it passes.

    The statistic is the mean of S(k)^2 / sigma^2. If it still fails with half of the series gone,
    the status is `not_stationary` (the search is described in Dickinson 1983, 2.2).
    """

    name = "heidelberger_welch"

    def search(self, standard: Standard) -> Cut:
        return kernel.heidelberger_welch(standard, self.alpha, self.variance)

    def search_reference(self, x: np.ndarray) -> results.Cut:
        return twin.heidelberger_welch(x, self.alpha, self.variance)
