"""Exact costs of an (s, S) inventory, from the Markov chain of its stock at the end of a period."""

import functools
from dataclasses import dataclass

import numpy as np
from scipy import special

_TAIL = 1e-18


def poisson_masses(mean: float) -> np.ndarray:
    """The chances of 0, 1, 2, ..., as far as any is left in double precision."""
    counts = np.arange(int(mean + 12 * mean**0.5 + 30))
    counts = counts[: np.argmax(special.pdtrc(counts, mean) < _TAIL) + 1]
    masses = np.exp(special.xlogy(counts, mean) - mean - special.gammaln(counts + 1))
    return masses / masses.sum()


@dataclass(frozen=True)
class Policy:
    """Order up to `S` when the stock is below `s`. `demand` holds the chances of 0, 1, 2, ..."""

    s: int
    S: int
    setup: float
    unit: float
    holding: float
    shortage: float
    demand: np.ndarray
    review_at_end: bool

    @functools.cached_property
    def levels(self) -> np.ndarray:
        """Every stock with which a period can end."""
        return np.arange(self.s - len(self.demand) + 1, self.S + 1)

    @functools.cached_property
    def stationary(self) -> np.ndarray:
        """The long-run law over `levels`, from the mean visits to each between two orders."""
        falls = self.demand[1:] / self.demand[1:].sum()
        visits = np.zeros(self.S - self.s + 1)  # by distance below S
        visits[0] = 1.0
        for distance in range(1, len(visits)):
            earlier = visits[max(distance - len(falls), 0) : distance]
            visits[distance] = earlier[::-1] @ falls[: len(earlier)]
        return self._after_demand(visits[::-1] / visits.sum())

    @property
    def mean(self) -> float:
        return float(self.stationary @ sum(self._costs))

    def autocovariance(self, n: int) -> np.ndarray:
        """Of the cost per period, which is opening(stock before) + closing(stock after)."""
        law = self.stationary
        opening, closing = (cost - law @ cost for cost in self._costs)
        carried = self._step(law * opening)
        values = np.zeros(n)
        values[:1] = law @ (opening**2 + closing**2) + 2 * carried @ closing
        weights = carried + law * closing  # E[first cost; the stock is at each level]
        for lag in range(1, n):
            if np.abs(weights).max() * self.levels.size <= 1e-15 * values[0] ** 0.5:
                break
            later = self._step(weights)
            values[lag] = weights @ opening + later @ closing
            weights = later
        return values

    def transient_mean(self, n: int, initial: int) -> np.ndarray:
        """The mean cost of each of `n` periods, from a stock among `levels`."""
        opening, closing = self._costs
        law, means = (self.levels == initial).astype(float), np.full(n, self.mean)
        for period in range(n):
            if np.abs(law - self.stationary).sum() < 1e-14:
                break
            later = self._step(law)
            means[period] = law @ opening + later @ closing
            law = later
        return means

    @functools.cached_property
    def _costs(self) -> tuple[np.ndarray, np.ndarray]:
        """What each level costs the period that opens with it, and the one that closes with it."""
        stock = self.levels
        order = np.where(stock < self.s, self.setup + self.unit * (self.S - stock), 0.0)
        keeping = np.where(stock < 0, -self.shortage * stock, self.holding * stock).astype(float)
        return (0 * order, keeping + order) if self.review_at_end else (order, keeping)

    def _step(self, weights: np.ndarray) -> np.ndarray:
        below = len(self.demand) - 1
        reviewed = weights[below:].copy()
        reviewed[-1] += weights[:below].sum()
        return self._after_demand(reviewed)

    def _after_demand(self, reviewed: np.ndarray) -> np.ndarray:
        return np.convolve(reviewed, self.demand[::-1])


def summed_autocovariance(single: np.ndarray, size: int) -> np.ndarray:
    """Autocovariances of sums of `size` consecutive values, from `size` times as many lags."""
    lags, places = single.reshape(-1, size), np.arange(size)
    from_earlier = lags @ places
    return lags @ (size - places) + np.append(lags[0, 1:] @ (size - places[1:]), from_earlier[:-1])
