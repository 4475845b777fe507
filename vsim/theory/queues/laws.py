"""Laws of service and interarrival times, each scaled to a mean of 1."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

_SCORES = np.linspace(-12, 12, 2401)
_WEIGHTS = special.softmax(-(_SCORES**2) / 2)  # the trapezoid rule for a normal


class Law(NamedTuple):
    """A family, and the squared coefficient of variation that picks its member."""

    name: str = "exponential"
    variation: float = 1.0

    @property
    def exponential(self) -> bool:
        return self.name == "exponential"

    @property
    def phases(self) -> int:
        """Of an Erlang or exponential law."""
        return round(1 / self.variation)

    @property
    def sigma(self) -> float:
        """The standard deviation of a lognormal's logarithm."""
        return math.sqrt(math.log1p(self.variation))

    @property
    def slow_chance(self) -> float:
        """Of a hyperexponential's slow branch. Each branch gives half the mean."""
        spread = math.sqrt((self.variation - 1) / (self.variation + 1))
        return 1 / ((self.variation + 1) * (1 + spread))

    def beyond(self, chance: float, power: int = 0) -> float:
        """A time above which lies at most this share of the moment of order `power`."""
        match self.name:
            case "deterministic":
                return 1.0
            case "lognormal":
                return math.exp(self.sigma**2 * (power - 0.5) - self.sigma * special.ndtri(chance))
            case "hyperexponential":
                return special.gammainccinv(1 + power, chance) / (2 * self.slow_chance)
        return special.gammainccinv(self.phases + power, chance) / self.phases

    def some_events(self, rate: float) -> float:
        """The chance of any Poisson event during one such time: 1 less the Laplace transform."""
        return float(self.more_events(rate, np.zeros(1))[0])

    def more_events(self, rate: float, counts: np.ndarray) -> np.ndarray:
        """The chance of more than each count of Poisson events during one such time."""
        match self.name:
            case "deterministic":
                return special.pdtrc(counts, rate)
            case "lognormal":
                times = np.exp(self.sigma * _SCORES - self.sigma**2 / 2)
                return special.pdtrc(counts[:, None], rate * times) @ _WEIGHTS
            case "hyperexponential":
                branches = np.array([self.slow_chance, 1 - self.slow_chance])
                return (rate / (rate + 2 * branches)) ** (counts[:, None] + 1) @ branches
        return special.betainc(counts + 1, self.phases, rate / (rate + self.phases))
