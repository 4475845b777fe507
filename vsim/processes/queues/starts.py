"""The stationary numbers of jobs on a line whose times are all exponential."""

import math
from typing import Literal, NamedTuple

import numpy as np

from vsim.processes.base import traced
from vsim.reference.processes.queues import sources
from vsim.reference.random import Variates
from vsim.theory.queues import stations
from vsim.theory.queues.line import Line
from vsim_kernels.processes.queues import occupancy

_RARE = 1e-7
HEAVIEST = 1 - 1e-6
"""Above this load, a start that goes job by job would hold millions of them."""


class Independent(NamedTuple):
    """Unlimited stations are independent M/M/c queues, at any instant and as a job leaves."""

    at_most: list[np.ndarray]
    loads: list[float]

    @property
    def most(self) -> float:
        """A number of jobs that is rarely exceeded."""
        pairs = zip(self.at_most, self.loads, strict=True)
        return sum(len(law) + math.log(_RARE) / math.log(load) for law, load in pairs)

    def kernel(self) -> occupancy.Occupancy:
        return occupancy.Independent(self.at_most, traced(*self.loads))

    def twin(self, variates: Variates) -> sources.Present:
        return sources.independent_jobs(variates, self.at_most, self.loads)


class Tabulated(NamedTuple):
    """The states of the line's Markov chain."""

    at_most: np.ndarray
    jobs: np.ndarray
    blocked: np.ndarray

    @property
    def most(self) -> float:
        totals = np.bincount(self.jobs.sum(axis=0), np.diff(self.at_most, prepend=0))
        return float(np.searchsorted(np.cumsum(totals), 1 - _RARE))

    def kernel(self) -> occupancy.Occupancy:
        # Padded to a power of two, so that nearby settings share compiled code.
        padding = (0, (1 << (len(self.at_most) - 1).bit_length()) - len(self.at_most))
        jobs, blocked = (np.pad(x, ((0, 0), padding)).astype(np.int32) for x in self[1:])
        return occupancy.Tabulated(np.pad(self.at_most, padding, mode="edge"), jobs, blocked)

    def twin(self, variates: Variates) -> sources.Present:
        return sources.tabulated_jobs(variates, *self)


Stationary = Independent | Tabulated


def busy_servers(load: float, servers: int) -> np.ndarray:
    """M/M/c: the chance of at most 0, 1, ..., c - 1 jobs."""
    return np.cumsum(stations.occupancy(load, servers))[:-1]


def stationary(line: Line, moment: Literal["any", "admission", "departure"]) -> Stationary | None:
    """The law at any instant, or just after a job gets in or leaves. None if it is not at hand."""
    if not line.markovian:
        return None
    if line.unlimited and moment != "admission":
        loads = [line.arrival / station.rate for station in line.stations]
        pairs = zip(loads, line.stations, strict=True)
        law = Independent([busy_servers(load, s.servers) for load, s in pairs], loads)
        return law if max(loads) < HEAVIEST else None
    from vsim.theory.queues.chain import chain as chain_of

    if (chain := chain_of(line)) is None or chain.stationary is None:
        return None
    events = chain.admissions if moment == "admission" else chain.departures
    at_most = np.cumsum(chain.stationary if moment == "any" else chain.after(events))
    return Tabulated(at_most / at_most[-1], chain.jobs, chain.blocked)
