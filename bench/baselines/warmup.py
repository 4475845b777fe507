"""Series whose steady-state mean is 0, and the best that a fixed cut can do on them."""

from collections.abc import Callable

import numpy as np
from scipy.signal import lfilter

Maker = Callable[[np.random.Generator, int], np.ndarray]
"""From a generator and a number of runs to [runs, time]."""

N = 2000
T = np.arange(N)


def ar(phi: float, bias: np.ndarray | float = 0, first: float | None = None, n: int = N) -> Maker:
    """AR(1) of unit variance, stationary unless its `first` value is given, plus `bias`."""

    def make(random: np.random.Generator, runs: int) -> np.ndarray:
        shocks = random.normal(size=(runs, n)) * np.sqrt(1 - phi**2)
        shocks[:, 0] = random.normal(size=runs) if first is None else first
        return lfilter([1], [1, -phi], shocks) + bias

    return make


def queue(rho: float, first: float = 0, n: int = N) -> Maker:
    """M/M/1 delays, less their mean if they have one."""

    def make(random: np.random.Generator, runs: int) -> np.ndarray:
        steps = random.exponential(rho, (runs, n)) - random.exponential(size=(runs, n))
        steps[:, 0] = first
        walk = steps.cumsum(axis=1)
        delays = walk - np.minimum.accumulate(np.minimum(walk, 0), axis=1)
        return delays - (rho**2 / (1 - rho) if rho < 1 else 0)

    return make


def decay(time: float, n: int = N) -> np.ndarray:
    return np.exp(-np.arange(n) / time)


def ramp(end: float) -> np.ndarray:
    return np.maximum(1 - T / end, 0)


STANDARD: dict[str, Maker] = {
    "M/M/1 0.9 from empty": queue(0.9),
    "M/M/1 0.8 from empty": queue(0.8),
    "AR(1) 0.9, 10 sd high": ar(0.9, first=10),
    "AR(1) 0.99, 5 sd high": ar(0.99, first=5),
    "AR(1) 0.9, stationary": ar(0.9),
    "noise, bias 1 to 0 over 400": ar(0, ramp(400)),
}

OTHERS: dict[str, Maker] = {
    "M/M/1 0.85 from a delay of 70": queue(0.85, 70),
    "M/M/1 0.95 from empty": queue(0.95),
    "damped oscillation": ar(0.6, 6 * decay(180) * np.cos(T / 27)),
    "overshoot": ar(0.4, 4 * decay(220) - 9 * decay(60)),
    "step of 1.5 sd at 350": ar(0.6, 1.5 * (T < 350)),
    "step of 0.4 sd at 600": ar(0, 0.4 * (T < 600)),
    "ramp from below": ar(0.8, -4 * ramp(500)),
    "slow exponential": ar(0.3, 1.5 * decay(260)),
    "power law": ar(0.3, 8 / (1 + T / 15) ** 1.5),
    "variance only": lambda r, runs: ar(0.3)(r, runs) * (1 + 6 * ramp(400)),
    "Student's t (3), exponential": lambda r, runs: r.standard_t(3, (runs, N)) - 4 * decay(120),
    "lognormal, stationary": lambda r, runs: r.lognormal(size=(runs, N)) - np.exp(0.5),
    "0/1, rate 0.7 to 0.2": lambda r, runs: (r.random((runs, N)) < 0.2 + ramp(450) / 2) - 0.2,
    "60 values": ar(0.3, 4 * decay(6, 60), n=60),
    "20,000 values": ar(0.8, decay(900, 20_000), n=20_000),
}


def relative_error(x: np.ndarray, cuts: np.ndarray) -> float:
    """The mean squared error of the means after `cuts`, over that of the best fixed cut."""
    n = x.shape[1]
    means = x[:, ::-1].cumsum(axis=1)[:, ::-1] / np.arange(n, 0, -1)
    return float((means[np.arange(len(x)), cuts] ** 2).mean() / (means**2).mean(axis=0).min())
