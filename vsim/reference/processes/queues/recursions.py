"""FIFO queues job by job: one station with any servers, or a line of single servers."""

import numpy as np

from vsim.reference.processes.queues.sources import Present, TimeLaw, times
from vsim.reference.random import START, Variates


def ladder_work(variates: Variates, chance: float, service: TimeLaw) -> np.ndarray:
    """A geometric number of residual services."""
    count = np.log(variates.start(1)[0]) // np.log(chance)
    work = np.zeros((1, variates.reps))
    for index in range(int(count.max())):
        work += (index < count) * service.residual(*variates.at(1 + index, 2, START))
    return work


def erlang_c_work(
    variates: Variates, at_most: np.ndarray, wait: float, service: float
) -> np.ndarray:
    """If all servers are busy, one is free after the wait and each other a service later."""
    busy = np.searchsorted(at_most, variates.start(1)[0])
    sizes = -np.log([variates.at(k, 2, START)[1] for k in range(len(at_most))])
    work = np.zeros_like(sizes) + (busy == len(at_most)) * wait * sizes[-1]
    for k in range(len(at_most) - 1):
        work[k] += (k < busy) * service * sizes[k]
    return work


def station(
    variates: Variates, n: int, gap: TimeLaw, service: TimeLaw, work: np.ndarray, sojourn: bool
) -> np.ndarray:
    """Each job takes the server with the least `work`, which is [servers, reps]."""
    gaps, services = times(variates, n, gap, [service])
    delays = np.empty((n, variates.reps))
    for job in range(n):
        work = np.sort(work, axis=0)
        delays[job] = work[0]
        work[0] += services[job]
        work = np.maximum(work - gaps[job], 0)
    return (delays + sojourn * services).T


class SingleFile:
    """A line of single servers. `left` holds, job by job, the time of leaving each station."""

    def __init__(
        self, variates: Variates, gap: TimeLaw, services: list[TimeLaw], rooms: dict[int, int]
    ) -> None:
        self.variates, self.gap, self.services, self.rooms = variates, gap, services, rooms
        self.left: list[np.ndarray] = []
        self.arrival = np.zeros(variates.reps)

    def follow(self, stays: list[float]) -> None:
        """Start behind a job that spends an exponential time of these means at the stations."""
        u = self.variates.start(1 + len(stays))
        self.left.append(np.cumsum(-np.log(u[1:]) * np.array(stays)[:, None], axis=0))
        self._await(self.gap.times(u[0]))

    def load(self, present: Present) -> None:
        """Start with these jobs. Each needs no more service where it is blocked or has been."""
        jobs, blocked = present
        unserved = np.cumsum(jobs, axis=0) - blocked
        for behind in reversed(range(unserved.max())):
            u = self.variates.at(1 + behind, len(jobs), START)
            needs = [source.times(v) for source, v in zip(self.services, u, strict=True)]
            self._serve(np.where(behind < unserved, needs, 0))
        self._await(self.gap.times(self.variates.start(1)[0]))

    def run(self, n: int, sojourn: bool) -> np.ndarray:
        drawn, x = (
            times(self.variates, n, self.gap, self.services),
            np.empty((n, len(self.arrival))),
        )
        for job in range(n):
            x[job] = self._serve(drawn[1:, job]) + sojourn * drawn[1:, job].sum(axis=0)
            self._await(drawn[0, job])
        return x.T

    def _serve(self, needs: np.ndarray) -> np.ndarray:
        time, delay, left = self.arrival, np.zeros_like(self.arrival), []
        for j, need in enumerate(needs):
            begun = np.maximum(time, self._left(j, 1))
            leaves = np.maximum(begun + need, self._left(j + 1, self.rooms.get(j + 1)))
            delay += (begun - time) + (leaves - (begun + need))
            left.append(time := leaves)
        self.left.append(np.array(left))
        return delay

    def _await(self, gap: np.ndarray) -> None:
        """Poisson arrivals have no memory of those that balked."""
        self.arrival = np.maximum(self.arrival, self._left(0, self.rooms.get(0))) + gap

    def _left(self, station: int, ahead: int | None) -> np.ndarray | float:
        return self.left[-ahead][station] if ahead and ahead <= len(self.left) else 0.0
