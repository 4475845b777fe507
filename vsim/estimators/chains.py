"""The estimators of Markov chain Monte Carlo, lattice physics and econometrics."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from vsim.core import checks
from vsim.estimators.base import Estimator, Setting, SweptEstimator
from vsim.processes.base import Process
from vsim.reference import results
from vsim.reference.estimators import chains as twin
from vsim.reference.results import Units
from vsim_kernels.estimators import bartlett, blocking, cosine, gamma, initial_sequence, lugsail
from vsim_kernels.fit import Fit
from vsim_kernels.lanes import Kept, as_lanes
from vsim_kernels.series import Series


def _student(df: str) -> bool:
    """Whether the interval takes Student's quantile, and not the normal one."""
    return checks.choice("df", df, ("infinite", "t")) == "t"


class InitialSequence(Estimator):
    """Geyer's sum of the autocovariances, for as long as their sums in pairs stay positive.

    With G(k) = c(2k) + c(2k + 1), keep the terms before the first that is not positive, and put a 0
    after them: sigma^2 = 2 sum G - c(0). `monotone` first takes the running minimum of G, and
    `convex` then its greatest convex minorant (Geyer 1992). With `df=t`, L lags give n / (2L + 1)
    degrees of freedom.
    """

    name = "initial_sequence"
    examples = (
        "initial_sequence(kind=convex, df=t)",
        "initial_sequence(kind=[positive, monotone])",
    )

    kind: str = "positive"
    df: str = "infinite"

    def __check_init__(self) -> None:
        checks.choice("kind", self.kind, ("positive", "monotone", "convex"))
        _student(self.df)

    def _across(self, kept: Kept) -> Fit:
        return initial_sequence.initial_sequence(kept, self.kind, _student(self.df))

    def fit(self, series: Series) -> Fit:
        return as_lanes(lambda lanes: self._across(Kept(lanes, 0)), series)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.initial_sequence(x, self.kind, _student(self.df))


class Bartlett(SweptEstimator):
    """The spectrum at zero through Bartlett's window: Newey and West's estimator at lag w - 1.

    sigma^2 = c(0) + 2 sum (1 - s / w) c(s) for s below w (Newey and West 1987). With `df=t` it has
    1.5 n / w degrees of freedom.
    """

    name = "bartlett"
    examples = ("bartlett(window=[1, 45, 500])",)
    swept = "window"

    window: Setting
    df: str = "infinite"

    def __check_init__(self) -> None:
        _student(self.df)

    def limits(self, n: int) -> tuple[int, int]:
        return 1, n

    @property
    def _summed(self) -> bool:
        return len(self.values) <= bartlett.FEW

    def fit(self, series: Series) -> Fit:
        return bartlett.bartlett(series, self.values, _student(self.df))

    def reference(self, x: np.ndarray, units: Units) -> list[results.TwinFit]:
        return twin.bartlett(x, self.values, _student(self.df))


class Gamma(Estimator):
    """Wolff's Gamma method: the integrated autocorrelation time, with an automatic window.

    tau(W) is 1/2 plus the autocorrelations up to W, of divisor n - s. With e = S / log((2 tau + 1)
    / (2 tau - 1)), the window is the first W at which exp(-W / e) < e / sqrt(W n). Then sigma^2 =
    2 tau c(0) (1 + (2W + 1) / n) (Wolff 2004). With `df=t` it has n / (2W + 1) degrees of freedom.
    """

    name = "gamma"

    S: float = 2.0
    df: str = "infinite"

    def __check_init__(self) -> None:
        checks.number("S", self.S, above=0)
        _student(self.df)

    def fit(self, series: Series) -> Fit:
        return gamma.gamma(series, self.S, _student(self.df))

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.gamma(x, self.S, _student(self.df))


class Blocking(Estimator):
    """Average neighbours in pairs again and again, until the blocks outlast the correlation.

    The standard error is the classical one of the blocks (Flyvbjerg and Petersen 1989), at the
    least size B with B^3 > 2 n (se(B) / se(1))^4 (Lee and others 2011). If there is none, the run
    is `too_short` and has no interval. With `df=t`, k blocks give k - 1 degrees of freedom.
    """

    name = "blocking"

    df: str = "infinite"

    def __check_init__(self) -> None:
        _student(self.df)

    @property
    def _summed(self) -> bool:
        return True

    def fit(self, series: Series) -> Fit:
        return blocking.blocking(series, _student(self.df))

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.blocking(x, _student(self.df))


class _Scaled(SweptEstimator):
    """An estimator whose parameter, by `default`, follows the number of values that it is given."""

    @property
    def _given(self) -> Sequence[int] | None:
        return None if self._setting == "default" else self.values

    @property
    def parameters(self) -> tuple[int | None, ...]:
        return tuple(self._given or [None])

    @property
    def cell_specs(self) -> list[str]:
        return super().cell_specs if self._given else [self.spec]

    def at(self, n: int, process: Process | None = None) -> Self:
        return self if self._setting == "default" else super().at(n, process)


class Lugsail(_Scaled):
    """Batch means with the sign of their bias turned, so that they err on the wide side.

    sigma^2 = 2 sigma^2(b) - sigma^2(b // 3), each from batch means of that size (Vats and Flegal
    2022). By default b is the root of n. With k batches of b it has (k - 1) / 3 degrees of freedom;
    `df=infinite` takes the normal quantile.
    """

    name = "lugsail"
    examples = ("lugsail", "lugsail(size=range(16, 48))")
    swept = "size"
    words = ("default",)

    size: Setting = "default"
    df: str = "t"

    def __check_init__(self) -> None:
        _student(self.df)

    def limits(self, n: int) -> tuple[int, int]:
        return 3, n // 2

    @property
    def _summed(self) -> bool:
        return True

    def fit(self, series: Series) -> Fit:
        return lugsail.lugsail(series, self._given, _student(self.df))

    def reference(self, x: np.ndarray, units: Units) -> list[results.TwinFit]:
        return [twin.lugsail(x, size, _student(self.df)) for size in self.parameters]


class Cosine(_Scaled):
    """The mean square of the lowest cosine coefficients, on as many degrees of freedom.

    Coefficient j is sqrt(2 / n) sum x[t] cos(pi j (t - 1/2) / n) (Muller 2007). By default there
    are 0.4 n^(2/3) `terms` (Lazarus, Lewis, Stock and Watson 2018).
    """

    name = "cosine"
    swept = "terms"
    words = ("all", "default")

    terms: Setting = "default"

    def limits(self, n: int) -> tuple[int, int]:
        return 1, n - 1

    def fit(self, series: Series) -> Fit:
        return cosine.cosine(series, self._given)

    def reference(self, x: np.ndarray, units: Units) -> list[results.TwinFit]:
        return twin.cosine(x, self._given)
