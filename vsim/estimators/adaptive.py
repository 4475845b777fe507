"""Estimators that take their degrees of freedom from the data."""

import numpy as np

from vsim.core import checks
from vsim.estimators.base import Estimator
from vsim.reference import results
from vsim.reference.estimators import adaptive as twin
from vsim.reference.estimators import periodogram as periodogram_twin
from vsim.reference.results import Units
from vsim_kernels.estimators import autoregressive, periodogram, regenerative, von_neumann
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series


class HeidelbergerWelch(Estimator):
    """The spectrum at zero, from a polynomial fitted to the log periodogram.

    The series is reduced to at most 8 `points` batch means, and a polynomial is fitted to the logs
    of the first `points` averaged pairs of their periodogram (or as many as there are), plus 0.270.
    If its intercept a has variance v = 0.645 (X'X)^-1[0, 0], the spectrum is exp(a - v / 2), on
    2 / (exp(v) - 1) degrees of freedom (Kevork 1990, 1.4). `degree="stepwise"` chooses among the
    powers 1 to 5 by stepwise regression at the 5% level (Dickinson 1983, 3.4.3).
    """

    name = "heidelberger_welch"
    examples = ("heidelberger_welch", 'heidelberger_welch(points=40, degree="stepwise")')

    points: int = 25
    degree: int | str = 2

    def __check_init__(self) -> None:
        if isinstance(self.degree, str):
            checks.choice("word for degree", self.degree, ("stepwise",))
        else:
            checks.integer("degree", self.degree, 0, periodogram.STEPWISE_DEGREE)
        checks.integer("points", self.points, (self._fixed_degree or 1) + 2, 512)

    @property
    def _fixed_degree(self) -> int | None:
        return None if self.degree == "stepwise" else int(self.degree)

    @property
    def _summed(self) -> bool:
        return True

    def fit(self, series: Series) -> Fit:
        return periodogram.heidelberger_welch(series, self.points, self._fixed_degree)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return periodogram_twin.heidelberger_welch(x, self.points, self._fixed_degree)


class Autoregressive(Estimator):
    """Fishman's method: the variance of the mean of an autoregression fitted to the series.

    The order p is the lowest that a chi-square test at `significance` cannot tell from
    `max_order` (or n / 4). With coefficients c, c[0] = 1, and shock variance s^2, the variance of
    the mean is s^2 / (n (sum c)^2), on n sum c / (2 sum (p - 2j) c[j]) degrees of freedom, kept
    within 1 and n - 1 (Kevork 1990, 1.4).
    """

    name = "autoregressive"

    max_order: int = 25
    significance: float = 0.05

    def __check_init__(self) -> None:
        checks.integer("max_order", self.max_order, 1, 1000)
        checks.number("significance", self.significance, above=0, below=1)

    def fit(self, series: Series) -> Fit:
        return autoregressive.autoregressive(series, self.max_order, self.significance)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.autoregressive(x, self.max_order, self.significance)


class Regenerative(Estimator):
    """The ratio estimator on the cycles between returns to one value, such as a delay of zero.

    A cycle begins at each value equal to `state`, by default the least of the series. The process
    must start afresh there. From c whole cycles with totals Z and lengths N the estimate is
    r = sum Z / sum N, with variance Var(Z - r N) / (c mean(N)^2), on c - 1 degrees of freedom.
    `method="jackknife"` takes the mean and variance of the pseudovalues of r (Kevork 1990, 1.4).
    """

    name = "regenerative"
    examples = ("regenerative", 'regenerative(method="jackknife", state=0)')

    method: str = "classical"
    state: float | None = None

    def __check_init__(self) -> None:
        checks.choice("method", self.method, ("classical", "jackknife"))
        if self.state is not None:
            checks.number("state", self.state)

    def fit(self, series: Series) -> Fit:
        return regenerative.regenerative(series, self.state, self.method == "jackknife")

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        state = x.min() if self.state is None else (self.state - units.shift) / units.scale
        return twin.regenerative(x, state, self.method == "jackknife")


class VonNeumann(Estimator):
    """Batch means whose size doubles until they pass von Neumann's test of independence.

    The k batch means pass if 1 - sum(differences^2) / (2 sum(deviations^2)) is at most the upper
    `significance` point of a normal law with variance (k - 2) / (k^2 - 1). If none with k >= 8 do,
    the last interval is given as `too_short`. This is Fishman's rule (Kevork 1990, 2.4).
    """

    name = "von_neumann"

    significance: float = 0.05

    def __check_init__(self) -> None:
        checks.number("significance", self.significance, above=0, below=1)

    def fit(self, series: Series) -> Fit:
        return von_neumann.von_neumann(series, self.significance)

    def reference(self, x: np.ndarray, units: Units) -> results.TwinFit:
        return twin.von_neumann(x, self.significance)
