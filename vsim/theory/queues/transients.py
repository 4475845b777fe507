"""Means from an empty start, and autocovariances, from the Markov chain of a line."""

import math
from collections.abc import Callable

import numpy as np
from scipy import sparse, special

from vsim.theory.queues.chain import Chain, triangular

_MOST_WORK = 1e9  # states times steps: some seconds
_STEP_WORK = 2_000  # what a step costs besides its states


def timed_means(chain: Chain, output: str, every: float, n: int) -> np.ndarray | None:
    """The mean of `jobs`, `mean_jobs` or `balked` in each of the first n spans."""
    clock = _Uniformised(chain, every)
    lost = chain.full * (chain.arrival or 0.0) * every
    means = clock.means(_empty(chain), lost if output == "balked" else chain.jobs.sum(axis=0), n)
    if means is None:
        return None
    return clock.sampled(means if output == "jobs" else clock.averaged(means), n)


def timed_autocovariance(chain: Chain, output: str, every: float, n: int) -> np.ndarray | None:
    """The autocovariances of `jobs` or `mean_jobs` in the steady state."""
    clock, law, jobs = _Uniformised(chain, every), chain.stationary, chain.jobs.sum(axis=0)
    centred = jobs - law @ jobs
    products = clock.means(law * centred, centred, n)
    if products is None:
        return None
    if output == "jobs":
        return clock.sampled(products, n)
    within = 2 * np.cumsum(clock.span[:0:-1])[::-1] / clock.ticks
    variance = within @ _extended(products, len(within))[: len(within)]
    return np.append(variance, clock.sampled(clock.averaged(clock.averaged(products)), n - 1))


def job_delays(chain: Chain, n: int) -> np.ndarray | None:
    """The mean delay of each of the first n jobs, where later jobs cannot hold one up.

    That is so at one FIFO station, and on a FIFO line of single servers.
    """
    first = chain.stations[0]
    if len(chain.stations) == 1:
        delays = np.maximum(chain.jobs[0] - first.servers, 0) / first.rate
    else:  # the newest job leaves when the line, with no more arrivals, would be empty
        draining = sparse.diags_array(chain.completions.sum(axis=1)) - chain.completions
        sojourns = np.append(0, triangular(draining[1:, 1:]).solve(np.ones(chain.size - 1)))
        delays = sojourns - sum(station.service for station in chain.stations)
    between = triangular((chain.admissions - chain.generator).T)
    admit = chain.admissions.T.tocsr()

    def step(law: np.ndarray) -> np.ndarray:
        return admit @ between.solve(law)

    means = _followed(step, step(_empty(chain)), delays, n)
    return None if means is None else np.maximum(_extended(means, n)[:n], 0)


class _Uniformised:
    """The chain seen at the ticks of a Poisson clock that is faster than any of its states."""

    def __init__(self, chain: Chain, every: float) -> None:
        rate = -1.05 * chain.generator.diagonal().min()
        self.forward = (sparse.eye_array(chain.size) + chain.generator.T / rate).tocsr()
        self.ticks = rate * every

    @property
    def span(self) -> np.ndarray:
        """The share of a span that passes after exactly 0, 1, 2, ... of its ticks."""
        return special.pdtrc(np.arange(_most(self.ticks)), self.ticks) / self.ticks

    def means(self, start: np.ndarray, values: np.ndarray, spans: int) -> np.ndarray | None:
        if self.ticks > 1e5:
            return None
        return _followed(self.forward.dot, start, values, _most((spans + 1) * self.ticks))

    def averaged(self, means: np.ndarray) -> np.ndarray:
        """The mean over the span that follows each tick."""
        return np.correlate(_extended(means, len(self.span) - 1), self.span)

    def sampled(self, means: np.ndarray, n: int) -> np.ndarray:
        """The mean at the start of each span."""
        result = np.full(n, means[-1])
        for index in range(n):
            expected = index * self.ticks
            first = max(int(2 * expected) - _most(expected), 0)
            if first >= len(means):
                break
            ticks = np.arange(first, _most(expected))
            chances = special.softmax(special.xlogy(ticks, expected) - special.gammaln(ticks + 1))
            result[index] = chances @ means.take(ticks, mode="clip")
        return result


def _followed(
    step: Callable[[np.ndarray], np.ndarray], law: np.ndarray, values: np.ndarray, steps: int
) -> np.ndarray | None:
    """The mean of `values` after each step, until it no longer moves. None if that takes long."""
    means, values, settled = [], values.astype(float), 1e-14 * np.abs(law).sum()
    for index in range(steps):
        if index * (len(law) + _STEP_WORK) > _MOST_WORK:
            return None
        means.append(law @ values)
        law, before = step(law), law
        if index % 32 == 31 and np.abs(law - before).sum() < settled:
            break
    return np.array(means)


def _empty(chain: Chain) -> np.ndarray:
    return np.eye(1, chain.size)[0]


def _extended(means: np.ndarray, more: int) -> np.ndarray:
    return np.pad(means, (0, more), mode="edge")


def _most(expected: float) -> int:
    """A count that a Poisson variable of this mean all but never reaches."""
    return math.ceil(expected + 9 * math.sqrt(expected) + 20)
