"""The laws of service and interarrival times: their specs, kernels and twins."""

import abc
import functools
from typing import Any

import numpy as np
from scipy import special

from vsim.core import checks
from vsim.core.method import Method, Registry
from vsim.errors import InputError
from vsim.processes.base import traced
from vsim.reference.processes.queues.sources import TimeLaw
from vsim.theory.queues.laws import Law
from vsim_kernels.processes.queues import laws as kernels

_GAMMA_TERMS = 48  # gives its quantiles to 1e-11


class _Named(Method):
    @property
    @abc.abstractmethod
    def law(self) -> Law: ...


class _Exponential(_Named):
    name = "exponential"

    @property
    def law(self) -> Law:
        return Law()


class _Deterministic(_Named):
    name = "deterministic"

    @property
    def law(self) -> Law:
        return Law(self.name, 0.0)


class _Erlang(_Named):
    name = "erlang"

    phases: int = 2

    @property
    def law(self) -> Law:
        phases = checks.integer("phases", self.phases, 1, 10_000)
        return Law(self.name, 1 / phases) if phases > 1 else Law()


class _Hyperexponential(_Named):
    name = "hyperexponential"

    cv: float = 2.0

    @property
    def law(self) -> Law:
        cv = checks.number("cv", self.cv, least=1, most=30)
        return Law(self.name, cv**2) if cv > 1 else Law()


class _Lognormal(_Named):
    name = "lognormal"

    cv: float = 1.0

    @property
    def law(self) -> Law:
        return Law(self.name, checks.number("cv", self.cv, least=0.001, most=30) ** 2)


_LAWS: Registry[_Named] = Registry(
    "law", _Named, [_Exponential, _Deterministic, _Erlang, _Hyperexponential, _Lognormal]
)


def read(argument: str, given: Any) -> Law:
    """The law that a spec such as `erlang(phases=3)` names."""
    if not isinstance(given, str):
        raise InputError(f"{argument} must be a law such as erlang(phases=3), got {given!r}")
    try:
        return _read(given)
    except InputError as error:
        raise InputError(f"{argument}: {error}") from None


@functools.lru_cache(maxsize=256)
def _read(given: str) -> Law:
    return _LAWS.one(given).law


def spelt(given: Any) -> Any:
    """Each law in its shortest spelling. What is no law is left for `read` to refuse."""
    if isinstance(given, tuple | list):
        return tuple(map(spelt, given))
    try:
        return _LAWS.one(given).spec
    except InputError:
        return given


def twin(law: Law, mean: float) -> TimeLaw:
    return TimeLaw(law.name, law.variation, mean)


def kernel(law: Law, mean: float) -> kernels.Times:
    if law.name == "hyperexponential":
        return _mixture(law, mean, law.slow_chance)
    return _weighted(law, mean, 0)


def residual(law: Law, mean: float) -> kernels.Residual:
    if law.name == "hyperexponential":
        return kernels.Residual(_mixture(law, mean, 0.5), part=False)
    return kernels.Residual(_weighted(law, mean, 1), part=not law.exponential)


def long_tailed(law: Law) -> bool:
    return law.name in ("hyperexponential", "lognormal")


def _mixture(law: Law, mean: float, chance: float) -> kernels.Mixture:
    slow, fast = (mean / (2 * share) for share in (law.slow_chance, 1 - law.slow_chance))
    return kernels.Mixture(*traced(chance, slow, fast))


def _weighted(law: Law, mean: float, power: int) -> kernels.Times:
    """The law with its density weighted by x ** power. An exponential is left as it is."""
    match law.name:
        case "exponential":
            return kernels.Exponential(*traced(mean))
        case "deterministic":
            return kernels.Constant(*traced(mean))
        case "lognormal":
            terms = np.array([law.sigma**2 * (power - 0.5), law.sigma * kernels.SCORE_LIMIT])
        case _:
            terms, mean = _log_gamma_terms(law.phases + power).copy(), mean / law.phases
    terms[0] += np.log(mean)
    return kernels.LogPolynomial(terms)


@functools.lru_cache(maxsize=64)
def _log_gamma_terms(shape: int) -> np.ndarray:
    def log_quantile(x: np.ndarray) -> np.ndarray:
        tail = special.ndtr(-kernels.SCORE_LIMIT * np.abs(x))
        upper, lower = special.gammainccinv(shape, tail), special.gammaincinv(shape, tail)
        return np.log(np.where(x > 0, upper, lower))

    return np.polynomial.chebyshev.chebinterpolate(log_quantile, _GAMMA_TERMS - 1)
