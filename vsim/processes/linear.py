"""Time series processes."""

import abc

import equinox as eqx
import numpy as np

from vsim.core import checks
from vsim.errors import InputError
from vsim.processes.base import NonNegative, Process, Unbounded, traced
from vsim.reference.processes import linear as twin
from vsim.reference.random import Variates
from vsim.theory import arma
from vsim_kernels.processes import linear as kernels

_MOST_TERMS = 64


class _Gaussian(Process, Unbounded):
    """An ARMA process. A steady start draws its exact stationary law."""

    @abc.abstractmethod
    def _form(self) -> tuple[tuple[float, ...], tuple[float, ...], float, float]:
        """ar, ma, mean and sd."""

    def __check_init__(self) -> None:
        _, _, mean, sd = self._form()
        checks.number("mean", mean)
        checks.number("sd", sd, above=0)

    def autocovariance(self, n: int) -> np.ndarray:
        ar, ma, _, sd = self._form()
        return sd**2 * arma.autocovariance(ar, ma, n)

    def transient_mean(self, n: int) -> np.ndarray:
        ar, ma, mean, _ = self._form()
        transition, state, means = arma.state_space(ar, ma)[0], self._empty_state(), np.empty(n)
        for t in range(n):
            state = transition @ state
            means[t] = mean + state[0]
        return means

    def _empty_state(self) -> np.ndarray:
        """The state of an empty start: as if every earlier value were `initial`."""
        ar, ma, mean, _ = self._form()
        owed = np.cumsum(arma.state_space(ar, ma)[0][::-1, 0])[::-1]
        return np.append(1.0, owed[1:]) * (getattr(self, "initial", 0.0) - mean)

    def _start(self, steady: bool) -> tuple[np.ndarray, np.ndarray]:
        ar, ma, _, sd = self._form()
        return self._empty_state() * (not steady), sd * arma.state_root(ar, ma) * steady

    def model(self, steady: bool) -> kernels.Arma:
        ar, ma, mean, sd = self._form()
        transition, loading = arma.state_space(ar, ma)
        return kernels.Arma(*traced(transition[:, 0], sd * loading, *self._start(steady), mean))

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        ar, ma, mean, sd = self._form()
        return mean + twin.arma(variates, n, ar, ma, sd, *self._start(steady))


class Normal(_Gaussian):
    """Independent normal values."""

    name = "normal"
    examples = ("normal(mean=3, sd=2)",)

    mean: float = 0.0
    sd: float = 1.0

    def _form(self) -> tuple[tuple[float, ...], tuple[float, ...], float, float]:
        return (), (), self.mean, self.sd


class Ar1(_Gaussian):
    """AR(1): x[t] - mean = phi (x[t-1] - mean) + a normal shock of standard deviation `sd`.

    An empty start has `initial` before the first value; that is 0, as in Kevork (1990, 6.3).
    """

    name = "ar1"
    examples = ("ar1(phi=0.9)", "ar1(phi=-0.5, mean=1, sd=3, initial=20)")

    phi: float
    mean: float = 0.0
    sd: float = 1.0
    initial: float = 0.0

    def __check_init__(self) -> None:
        checks.number("phi", self.phi, above=-1, below=1, why="for a stationary process")
        checks.number("initial", self.initial)

    def _form(self) -> tuple[tuple[float, ...], tuple[float, ...], float, float]:
        return (self.phi,), (), self.mean, self.sd


class Arma(_Gaussian):
    """ARMA: x[t] = sum ar[i] x[t-i] + e[t] + sum ma[j] e[t-j] about `mean`, e of deviation `sd`.

    MA terms are added (Kevork 1990, 2.2.5); Dickinson subtracts his. An empty start has every
    earlier value at `initial` and every earlier shock at 0.
    """

    name = "arma"
    examples = ("arma(ar=(0.75, -0.5))", "arma(ar=(0.6,), ma=(0.4, -0.3), mean=2, sd=0.5)")

    ar: tuple[float, ...] = eqx.field(default=(), converter=checks.as_tuple)
    ma: tuple[float, ...] = eqx.field(default=(), converter=checks.as_tuple)
    mean: float = 0.0
    sd: float = 1.0
    initial: float = 0.0

    def __check_init__(self) -> None:
        checks.number("initial", self.initial)
        for name, terms in (("ar", self.ar), ("ma", self.ma)):
            checks.integer(f"the number of {name} terms", len(terms), most=_MOST_TERMS)
            for term in terms:
                checks.number(f"each {name} term", term)
        if (root := arma.largest_root(self.ar)) > 1 - 1e-9:
            raise InputError(
                "ar must give a stationary process, with every characteristic root inside the "
                f"unit circle; the largest has modulus {root:.4g}"
            )

    def _form(self) -> tuple[tuple[float, ...], tuple[float, ...], float, float]:
        return self.ar, self.ma, self.mean, self.sd


class Ear1(Process, NonNegative):
    """Exponential AR(1): x[t] = phi x[t-1], plus an exponential with probability 1 - phi.

    Every value is exponential with the given mean, and the autocorrelations are phi^lag
    (Kevork 1990, eq. 2.3). An empty start has 0 before the first value.
    """

    name = "ear1"
    examples = ("ear1(phi=0.9)", "ear1(phi=0.3, mean=4)")

    phi: float
    mean: float = 1.0

    def __check_init__(self) -> None:
        checks.number("phi", self.phi, least=0, below=1, why="for a stationary process")
        checks.number("mean", self.mean, above=0)

    def autocovariance(self, n: int) -> np.ndarray:
        return self.mean**2 * float(self.phi) ** np.arange(n)

    def transient_mean(self, n: int) -> np.ndarray:
        return self.mean * (1 - float(self.phi) ** np.arange(1, n + 1))

    def model(self, steady: bool) -> kernels.Ear1:
        return kernels.Ear1(*traced(self.phi, self.mean, steady))

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        return twin.ear1(variates, n, self.phi, self.mean, steady)
