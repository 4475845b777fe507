"""Exact means and stationary laws of the closed computer models."""

from dataclasses import dataclass

import numpy as np
from scipy import special


@dataclass(frozen=True)
class RoundRobin:
    """Terminals that share one processor in slices of `quantum`, each after an `overhead`.

    Work is exponential, so every slice is alike whichever job gets it. The number of jobs at the
    processor is thus that of a machine-repair queue, M/G/1//N, whose service time is a job's
    work plus its overheads.
    """

    terminals: int
    think: float
    service: float
    quantum: float
    overhead: float

    @property
    def demand(self) -> float:
        """The processor's mean time on a job."""
        return float(self.service - self.overhead / np.expm1(-self.quantum / self.service))

    @property
    def response(self) -> float:
        """The mean response time, by Takacs's formula for the machine-repair queue."""
        others = self.terminals - 1
        k = np.arange(1, others + 1)
        rate, cut = k / self.think, self.quantum / self.service
        # The log of the Laplace transform of a job's time at the processor, at each rate.
        transform = (
            np.log(-np.expm1(-cut - rate * self.quantum))
            - np.log(-np.expm1(-cut - rate * (self.quantum + self.overhead)))
            - np.log1p(rate * self.service)
            - rate * self.overhead
        )
        terms = np.cumsum(np.log((others - k + 1) / k * -np.expm1(transform)) - transform)
        share = special.expit(np.logaddexp.reduce(terms, initial=-np.inf))
        return float(self.terminals * self.demand - self.think * share)

    @property
    def left_behind(self) -> np.ndarray:
        """The stationary law of the number of jobs that a completed one leaves in the queue."""
        from scipy.linalg import expm, solve_triangular

        rates = np.arange(self.terminals)[::-1] / self.think  # by the number waiting
        generator = np.diag(-rates) + np.diag(rates[:-1], 1)
        identity, overhead = np.eye(self.terminals), expm(generator * self.overhead)
        unfinished = np.exp(-self.quantum / self.service) * expm(generator * self.quantum)
        last = solve_triangular(identity - self.service * generator, identity - unfinished)
        # From the number waiting as a job's worth of slices begins, to that as it ends.
        during = solve_triangular(identity - unfinished @ overhead, last @ overhead)
        moves = np.maximum(during[np.maximum(np.arange(self.terminals) - 1, 0)], 0.0)
        # The chain falls one step at a time, so the flows across each cut give it without loss.
        beyond = np.cumsum(moves[:, ::-1], axis=1)[:, ::-1]
        law = identity[0].copy()
        for jobs in range(1, self.terminals):
            rising = law[:jobs] @ beyond[:jobs, jobs]
            law *= max(moves[jobs, jobs - 1], 1e-200)
            law[jobs] = rising
            law /= law.sum()
        return law


@dataclass(frozen=True)
class Network:
    """Terminals and exponential FIFO stations, with each one's mean time and visits by a job."""

    terminals: int
    think: float
    means: np.ndarray
    visits: np.ndarray

    @property
    def waits(self) -> np.ndarray:
        """The mean wait for service at each station, by mean value analysis."""
        found = np.zeros(len(self.means))  # the jobs that an arrival finds
        for population in range(1, self.terminals):
            stay = self.visits * self.means * (1 + found)
            found = population * stay / (self.think + stay.sum())
        return self.means * found

    @property
    def response(self) -> float:
        return float(self.visits @ (self.waits + self.means))

    @property
    def others(self) -> np.ndarray:
        """[station, jobs, held]: the law of the other jobs, as a job that moves finds them.

        It is the chance that a station holds `held` of the `jobs` that are not at an earlier one.
        By the arrival theorem, that is the product form of the network with one job fewer.
        """
        counts = np.arange(self.terminals)
        rest = counts[:, None] - counts
        weight = counts * np.log(self.think) - special.gammaln(counts + 1)  # of what lies beyond
        laws = []
        for demand in (self.visits * self.means)[::-1]:
            joint = np.where(rest >= 0, special.xlogy(counts, demand) + weight[rest], -np.inf)
            weight = special.logsumexp(joint, axis=1)
            laws.append(np.exp(joint - weight[:, None]))
        return np.array(laws[::-1])


def cumulative(masses: np.ndarray) -> np.ndarray:
    """Running sums along the last axis that end at exactly 1, for sampling by inversion."""
    sums = np.cumsum(masses, axis=-1)
    return sums / sums[..., -1:]
