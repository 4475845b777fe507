"""Stationary processes with known means, made without vsim, on which `auto` is tuned and checked.

Each maker gives one long run of deviations from the true mean, which is then cut into series.
`TABLE` and `TUNING` chose the constants of `auto`. `UNTUNED` had no part in that.
"""

import zlib
from collections.abc import Callable

import numpy as np
from numpy.random import Generator
from scipy import signal, special

Maker = Callable[[Generator, int], np.ndarray]

_BURN_IN = 50_000
_AT_ONCE = 2**21  # values


def series(name: str, n: int, count: int, seed: int = 0) -> np.ndarray:
    """[count, n] values of the named process, whose true mean is zero."""
    rng = np.random.default_rng([seed, n, zlib.crc32(name.encode())])
    make, rows = (TABLE | TUNING | UNTUNED)[name], max(_AT_ONCE // n, 1)
    sizes = [min(rows, count - first) for first in range(0, count, rows)]
    return np.concatenate([make(rng, _BURN_IN + k * n)[_BURN_IN:].reshape(k, n) for k in sizes])


# Laws. Those of times have mean 1.


def normal(rng: Generator, n: int) -> np.ndarray:
    return rng.standard_normal(n)


def exponential(rng: Generator, n: int) -> np.ndarray:
    return rng.standard_exponential(n)


def student(df: float) -> Maker:
    return lambda rng, n: rng.standard_t(df, n)


def gamma(shape: float) -> Maker:
    return lambda rng, n: rng.standard_gamma(shape, n) / shape


def lognormal(sigma: float) -> Maker:
    return lambda rng, n: np.exp(sigma * rng.standard_normal(n) - sigma**2 / 2)


def pareto(index: float) -> Maker:
    return lambda rng, n: rng.pareto(index, n) * (index - 1)


def centred(law: Maker) -> Maker:
    return lambda rng, n: law(rng, n) - 1


# Processes.


def arma(ar: tuple[float, ...] = (), ma: tuple[float, ...] = (), shocks: Maker = normal) -> Maker:
    return lambda rng, n: signal.lfilter([1, *ma], [1, *(-a for a in ar)], shocks(rng, n))


def ar1(phi: float, variance: float = 1.0) -> Maker:
    return lambda rng, n: np.sqrt(variance * (1 - phi**2)) * arma((phi,))(rng, n)


def ear1(phi: float) -> Maker:
    return arma((phi,), shocks=lambda rng, n: exponential(rng, n) * (rng.random(n) > phi) - 1 + phi)


def added(*parts: Maker) -> Maker:
    return lambda rng, n: sum(part(rng, n) for part in parts)


def mapped(make: Maker, function: Callable[[np.ndarray], np.ndarray], mean: float) -> Maker:
    return lambda rng, n: function(make(rng, n)) - mean


def delays(rho: float, service: Maker = exponential, second_moment: float = 2.0) -> Maker:
    """Delays in M/G/1, less the Pollaczek-Khinchine mean."""

    def make(rng: Generator, n: int) -> np.ndarray:
        walk = np.cumsum(rho * service(rng, n) - exponential(rng, n))
        return walk - np.minimum.accumulate(walk) - rho**2 * second_moment / (2 * (1 - rho))

    return make


def late(rho: float, share: float) -> Maker:
    """1 for each of the `share` of jobs that wait longest in M/M/1."""
    limit = rho / (1 - rho) * np.log(rho / share) - rho**2 / (1 - rho)
    return mapped(delays(rho), lambda x: x > limit, share)


def on_off(on: float, off: float, law: Maker = exponential) -> Maker:
    """Spells of 1 and of 0 with the given mean lengths."""

    def make(rng: Generator, n: int) -> np.ndarray:
        spells = 2 * int(3 * n / (on + off) + 100)
        ends = np.cumsum(law(rng, spells) * np.resize([on, off], spells)).astype(int)
        values = np.repeat(np.resize([1.0, 0.0], spells), np.diff(ends, prepend=0))
        return values[:n] - on / (on + off)

    return make


def seasonal(period: float, amplitude: float) -> Maker:
    return lambda rng, n: amplitude * np.sin(2 * np.pi * (np.arange(n) / period + rng.random()))


def volatile(rng: Generator, n: int) -> np.ndarray:
    """Noise whose scale drifts."""
    return normal(rng, n) * np.exp(ar1(0.98, 0.5)(rng, n))


def counts(rng: Generator, n: int) -> np.ndarray:
    """Poisson counts at a drifting rate."""
    return rng.poisson(np.exp(ar1(0.96, 0.25)(rng, n) - 0.125)) - 1.0


def orders(rng: Generator, n: int) -> np.ndarray:
    """Lots of 6 ordered to meet a demand of 1 a period: a series of negative correlation."""
    return 6 * np.diff(np.cumsum(exponential(rng, n + 1)) // 6) - 1


TABLE: dict[str, Maker] = {
    "independent normal": normal,
    "AR(1) 0.9": ar1(0.9),
    "AR(1) 0.99": ar1(0.99),
    "AR(2) 0.99, -0.9": arma((0.99, -0.9)),
    "EAR(1) 0.9": ear1(0.9),
    "M/M/1 0.5": delays(0.5),
    "M/M/1 0.8": delays(0.8),
    "M/M/1 0.9": delays(0.9),
}

TUNING: dict[str, Maker] = {
    "AR(1) 0.6": ar1(0.6),
    "AR(1) 0.97": ar1(0.97),
    "AR(1) 0.997": ar1(0.997),
    "AR(1) -0.8": ar1(-0.8),
    "MA(1) -0.8": arma(ma=(-0.8,)),
    "AR(2) 1.9, -0.9025": arma((1.9, -0.9025)),
    "AR(2) 1.9, -0.92": arma((1.9, -0.92)),
    "noise + AR(1) 0.95 of variance 0.1": added(normal, ar1(0.95, 0.1)),
    "noise + AR(1) 0.98 of variance 0.02": added(normal, ar1(0.98, 0.02)),
    "noise + AR(1) 0.993 of variance 0.1": added(normal, ar1(0.993, 0.1)),
    "noise + AR(1) 0.998 of variance 0.005": added(normal, ar1(0.998, 0.005)),
    "AR(1) 0.8 + AR(1) 0.99": added(ar1(0.8), ar1(0.99, 0.3)),
    "noise + season of 90": added(normal, seasonal(90.3, 1.0)),
    "AR(1) 0.9 + season of 700": added(ar1(0.9), seasonal(700.7, 1.0)),
    "independent exponential": centred(exponential),
    "independent lognormal 1.5": centred(lognormal(1.5)),
    "independent t(3)": student(3),
    "independent 0/1 at 0.02": lambda rng, n: (rng.random(n) < 0.02) - 0.02,
    "0/1 chain, spells of 10 and 90": on_off(10, 90),
    "0/1 chain, spells of 40 and 40": on_off(40, 40),
    "AR(1) 0.95 squared": mapped(ar1(0.95), np.square, 1),
    "exp of AR(1) 0.9": mapped(ar1(0.9), np.exp, np.exp(0.5)),
    "AR(1) 0.8 with t(4) shocks": arma((0.8,), shocks=student(4)),
    "M/M/1 0.7": delays(0.7),
    "M/M/1 0.95": delays(0.95),
    "M/Gamma(0.25)/1 0.6": delays(0.6, gamma(0.25), 5.0),
}

UNTUNED: dict[str, Maker] = {
    "noise + faint AR(1) 0.99": added(normal, ar1(0.99, 0.01)),
    "noise + faint AR(1) 0.995": added(normal, ar1(0.995, 0.04)),
    "three time scales": added(ar1(0.5), ar1(0.93, 0.3), ar1(0.99, 0.1)),
    "moving average of 40": arma(ma=(1.0,) * 39),
    "season of 50 + AR(1) 0.7": added(seasonal(50, 1.5), ar1(0.7)),
    "ARMA -0.6, -0.3 with skewed shocks": arma((-0.6,), (-0.3,), centred(exponential)),
    "orders in lots": orders,
    "independent Pareto 2.5": centred(pareto(2.5)),
    "AR(1) 0.93 with t(2.5) shocks": arma((0.93,), shocks=student(2.5)),
    "drifting volatility": volatile,
    "Poisson at a drifting rate": counts,
    "0/1 with lognormal spells": on_off(8, 24, lognormal(1.0)),
    "0/1 from AR(1) 0.95 above 1": mapped(ar1(0.95), lambda x: x > 1, special.ndtr(-1)),
    "late jobs in M/M/1 0.75": late(0.75, 0.2),
    "M/D/1 0.85": delays(0.85, lambda rng, n: np.ones(n), 1.0),
    "M/Uniform/1 0.6": delays(0.6, lambda rng, n: 2 * rng.random(n), 4 / 3),
    "M/Lognormal/1 0.7": delays(0.7, lognormal(1.0), np.e),
    "M/Pareto(4.5)/1 0.6": delays(0.6, pareto(4.5), 2.8),
}
