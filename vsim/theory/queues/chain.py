"""The Markov chain of a line whose times are all exponential.

A state says how many jobs have finished at the station before each one and not yet at it. Where
they stand, and which of them are blocked, follows from that, so every transition is one step.
"""

import functools
import math

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from vsim.theory.queues.line import Averages, Line, Station

MOST_STATES = 200_000
_MOST_FACTORED = 2_000  # states; beyond two stations, a factorisation of more fills in
_NEGLIGIBLE = 1e-13  # the chance of the states cut from an unlimited queue


class Chain:
    """A line of finite stations. State 0 is the empty one.

    `jobs`, `blocked` and `busy` are [stations, states]; `jobs` includes the blocked ones. With no
    arrival rate the line is saturated: its first station never lacks work.
    """

    def __init__(self, arrival: float | None, stations: tuple[Station, ...]) -> None:
        self.arrival, self.stations = arrival, stations
        shape = _shape(stations, saturated=arrival is None)
        owed = np.indices(shape).reshape(len(shape), -1)
        servers = np.array([station.servers for station in stations])[:, None]
        jobs, blocked, held = np.empty_like(owed), np.empty_like(owed), np.zeros_like(owed[0])
        for j in reversed(range(len(stations))):
            blocked[j], jobs[j] = held, np.minimum(owed[j] + held, stations[j].room)
            held = owed[j] + held - jobs[j]
        if arrival is None:
            jobs[0] = servers[0]
        valid = (blocked <= servers).all(axis=0) & (held == 0)
        self.jobs, self.blocked = jobs[:, valid], blocked[:, valid]
        self.busy = np.minimum(self.jobs, servers) - self.blocked
        self.size = int(valid.sum())
        self.full = self.jobs[0] == stations[0].room

        codes = np.flatnonzero(valid)
        steps = [math.prod(shape[j + 1 :]) * (shape[j] > 1) for j in range(len(shape))] + [0]

        def moves(rates: np.ndarray, step: int) -> sparse.csr_array:
            origins = np.flatnonzero(rates)
            targets = np.searchsorted(codes, codes[origins] + step)
            return sparse.csr_array((rates[origins], (origins, targets)), (self.size, self.size))

        self.admissions = moves((arrival or 0.0) * ~self.full, steps[0])
        completions = [
            moves(self.busy[j] / station.service, steps[j + 1] - steps[j])
            for j, station in enumerate(stations)
        ]
        self.departures, self.completions = completions[-1], sum(completions[1:], completions[0])

    @functools.cached_property
    def generator(self) -> sparse.csr_array:
        moves = self.admissions + self.completions
        return (moves - sparse.diags_array(moves.sum(axis=1))).tocsr()

    @functools.cached_property
    def stationary(self) -> np.ndarray | None:
        """The steady-state law, or None if the solver did not reach it."""
        balance = self.generator.T / -self.generator.diagonal().min(initial=-1e-300)
        direct = len(self.stations) <= 2 or self.size <= _MOST_FACTORED
        law = np.maximum(_factored(balance) if direct else _iterated(balance), 0)
        law /= law.sum()
        return law if np.abs(balance @ law).sum() < 1e-11 else None

    def after(self, events: sparse.csr_array) -> np.ndarray:
        """The steady-state law just after one of `admissions` or `departures`."""
        flow = self.stationary @ events
        return flow / flow.sum()

    def averages(self) -> Averages:
        law = self.stationary
        assert law is not None
        return Averages(
            waiting=law @ (self.jobs - self.busy).sum(axis=0),
            throughput=law @ self.busy[-1] / self.stations[-1].service,
            balking=(self.arrival or 0.0) * law[self.full].sum(),
        )


@functools.lru_cache(maxsize=8)
def chain(line: Line) -> Chain | None:
    """The chain of a stable line, or None if it has none or it is too large.

    Each unlimited queue is cut off where the chance of a longer one is negligible.
    """
    if not line.markovian:
        return None
    places = {
        j: _places(line.arrival / station.rate if line.arrival < station.rate else 0.5)
        for j, station in enumerate(line.stations)
        if station.queue is None
    }
    while True:
        stations = tuple(
            station._replace(queue=places.get(j, station.queue))
            for j, station in enumerate(line.stations)
        )
        if math.prod(_shape(stations)) > MOST_STATES:
            return None
        found = Chain(line.arrival, stations)
        if line.unlimited or not places:  # the cuts are known to be far enough
            return found
        if (law := found.stationary) is None:
            return None
        cut = {j: law[found.jobs[j] == stations[j].room].sum() for j in places}
        if max(cut.values()) < 10 * _NEGLIGIBLE:
            return found
        for j, chance in cut.items():
            if chance > _NEGLIGIBLE:
                places[j] = _places(min(chance, 0.5) ** (1 / (places[j] + 1))) * 9 // 8 + 1


def solved(line: Line) -> Chain | None:
    """The chain of a line, if its stationary law can be had."""
    found = chain(line)
    return found if found and found.stationary is not None else None


def saturated_throughput(stations: tuple[Station, ...]) -> float | None:
    """The most jobs per unit time that finite stations can take from the one before them."""
    stations = (stations[0]._replace(queue=0), *stations[1:])
    exponential = all(station.law.exponential for station in stations)
    if not exponential or math.prod(_shape(stations, saturated=True)) > MOST_STATES:
        return None
    found = Chain(None, stations)
    return None if found.stationary is None else found.averages().throughput


def triangular(matrix: sparse.sparray) -> linalg.SuperLU:
    """A solver for a triangular matrix. Only arrivals raise a state's number."""
    return linalg.splu(sparse.csc_array(matrix), permc_spec="NATURAL", diag_pivot_thresh=0)


def _places(decay: float) -> int:
    return math.ceil(math.log(_NEGLIGIBLE) / math.log(decay))


def _shape(stations: tuple[Station, ...], saturated: bool = False) -> list[int]:
    before = [0, *(station.servers for station in stations[:-1])]
    sizes = [int(station.room) + held + 1 for station, held in zip(stations, before, strict=True)]
    return [1, *sizes[1:]] if saturated else sizes


def _factored(balance: sparse.sparray) -> np.ndarray:
    """Inverse iteration. Fixing one state's chance instead fails where that state is rare."""
    size = balance.shape[0]
    shifted = sparse.csc_array(1e-13 * sparse.eye_array(size) - balance)
    factors = linalg.splu(shifted, permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0)
    law = np.ones(size)
    for _ in range(4):
        law = factors.solve(law / law.sum())
    return law / law.sum()


def _iterated(balance: sparse.sparray) -> np.ndarray:
    """The fixed point of a Gauss-Seidel sweep, by GMRES. Adding the total makes it unique."""
    size = balance.shape[0]
    falling, rising = triangular(-sparse.triu(balance)), sparse.tril(balance, -1).tocsr()
    even = np.full(size, 1 / size)

    def residual(law: np.ndarray) -> np.ndarray:
        return law - falling.solve(rising @ law) + even * law.sum()

    system = linalg.LinearOperator((size, size), residual, dtype=float)
    return linalg.gmres(system, even, even, rtol=1e-12, restart=40, maxiter=40)[0]
