"""Service and interarrival times, and numbers of jobs, from uniforms."""

from typing import NamedTuple

import numpy as np
from scipy import special

from vsim.reference.random import Variates

OCCUPANCY = 2  # a lane

Present = tuple[np.ndarray, np.ndarray]
"""The jobs at each station and the blocked ones among them, each [stations, reps]."""


class TimeLaw(NamedTuple):
    """A law by name, its squared coefficient of variation, and its mean."""

    law: str
    variation: float
    mean: float

    def times(self, u: np.ndarray) -> np.ndarray:
        if self.law == "hyperexponential":
            return self._branches(u, self._slow_chance)
        return self._exceeded(u, weight=0)

    def residual(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The rest of the time that covers a random instant: a part of a length-biased one."""
        if self.law == "exponential":
            return self.times(u)
        if self.law == "hyperexponential":
            return self._branches(u, 0.5)
        return self._exceeded(u, weight=1) * v

    def _exceeded(self, u: np.ndarray, weight: int) -> np.ndarray:
        """The time exceeded with probability u, when the density is weighted by x ** weight."""
        if self.law == "exponential":
            return -self.mean * np.log(u)
        if self.law == "erlang":
            phases = round(1 / self.variation)
            return self.mean * special.gammainccinv(phases + weight, u) / phases
        if self.law == "lognormal":
            square = np.log(1 + self.variation)
            return self.mean * np.exp(square * (weight - 0.5) - square**0.5 * special.ndtri(u))
        return np.full(u.shape, float(self.mean))

    @property
    def _slow_chance(self) -> float:
        return (1 - np.sqrt((self.variation - 1) / (self.variation + 1))) / 2

    def _branches(self, u: np.ndarray, chance: float) -> np.ndarray:
        slow, x = u <= chance, np.empty(u.shape)
        x[slow] = np.log(chance / u[slow]) / self._slow_chance
        x[~slow] = np.log((1 - chance) / (u[~slow] - chance)) / (1 - self._slow_chance)
        return x * self.mean / 2


def times(
    variates: Variates, n: int, gap: TimeLaw, services: list[TimeLaw], first: int = 0
) -> np.ndarray:
    """[1 + stations, n, reps]: the gap after each arrival, then each station's services."""
    u = variates.steps(n, 1 + len(services), first)
    slots = zip([gap, *services], [u[1], u[0], *u[2:]], strict=True)
    return np.stack([source.times(v) for source, v in slots])


def independent_jobs(variates: Variates, at_most: list[np.ndarray], loads: list[float]) -> Present:
    """M/M/c stations: the busy servers by their law, and a geometric queue if all are."""
    jobs = []
    for j, (law, load) in enumerate(zip(at_most, loads, strict=True)):
        u, v = variates.at(j, 2, OCCUPANCY)
        busy = np.searchsorted(law, u)
        jobs.append(busy + (busy == len(law)) * (np.log(v) // np.log(load)).astype(int))
    return np.array(jobs), np.zeros_like(jobs)


def tabulated_jobs(
    variates: Variates, at_most: np.ndarray, jobs: np.ndarray, blocked: np.ndarray
) -> Present:
    state = np.searchsorted(at_most, variates.at(0, 1, OCCUPANCY)[0])
    return jobs[:, state], blocked[:, state]
