"""Any line, as an ordinary discrete-event simulation of one replication at a time."""

import heapq
import itertools
import math
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vsim.reference.processes.queues.sources import Present, TimeLaw, times
from vsim.reference.random import START, Variates

_TOGETHER = 128  # replications, and the times of each that are drawn in one go
_LATER = 2048


class Stage(NamedTuple):
    service: TimeLaw
    servers: int
    room: float
    lifo: bool


@dataclass
class Job:
    since: float = 0.0
    delay: float = 0.0
    service: float = 0.0


class Run:
    """One replication. Events closer than `instant` happen from the end of the line back."""

    def __init__(
        self, stages: list[Stage], sources: list[Iterator[float]], arrival: float, instant: float
    ) -> None:
        self.stages, self.arrival, self.instant = stages, arrival, instant
        self.gaps, *self.services = sources
        self.serving: list[list[tuple[float, int, Job]]] = [[] for _ in stages]
        self.queues: list[deque[Job]] = [deque() for _ in stages]
        self.now, self.balked, self._order = 0.0, 0, itertools.count()

    def load(self, station: int, jobs: int, services: list[float]) -> None:
        """Put jobs at a station, the first of them in service for these times."""
        for service in services[:jobs]:
            self._begin(station, Job(), service)
        self.queues[station].extend(Job() for _ in range(jobs - len(services)))

    def jobs(self, station: int) -> int:
        return len(self.serving[station]) + len(self.queues[station])

    def spans(self, first: float, every: float) -> Iterator[tuple[int, float, int]]:
        """At each instant of observation: the jobs, and the area and the balks since the last."""
        for tick in itertools.count():
            end, area, self.balked = first + tick * every, 0.0, 0
            while True:
                time, station = self._next()
                jobs = sum(map(self.jobs, range(len(self.stages))))
                area += jobs * (min(time, end) - self.now)
                self.now = min(time, end)
                if end <= time:
                    break
                self._happen(station)
            yield jobs, area, self.balked

    def departures(self, buffers: tuple[float, ...]) -> Iterator[Job]:
        """The jobs as they leave, until a queue is longer than its buffer."""
        while all(len(queue) <= size for queue, size in zip(self.queues, buffers, strict=True)):
            self.now, station = self._next()
            if job := self._happen(station):
                yield job

    def _has_room(self, station: int) -> bool:
        return station == len(self.stages) or self.jobs(station) < self.stages[station].room

    def _next(self) -> tuple[float, int]:
        """When the next job moves, and from which station; -1 is an arrival."""
        ready = [(max(self.arrival, self.now), -1)]
        for j, serving in enumerate(self.serving):
            if serving and self._has_room(j + 1):
                ready.append((max(serving[0][0], self.now), j))
        limit = min(ready)[0] + self.instant
        return next(event for event in reversed(ready) if event[0] <= limit)

    def _happen(self, station: int) -> Job | None:
        """Move a job on, and return it if it has left the line."""
        if station < 0:
            job, self.arrival = Job(), self.now + next(self.gaps)
            if not self._has_room(0):
                self.balked += 1
                return None
        else:
            finished, _, job = heapq.heappop(self.serving[station])
            job.delay += self.now - finished if self.now - finished > self.instant else 0.0
            if queue := self.queues[station]:
                called = queue.pop() if self.stages[station].lifo else queue.popleft()
                called.delay += self.now - called.since
                self._begin(station, called, next(self.services[station]))
        onward = station + 1
        if onward == len(self.stages):
            return job
        if len(self.serving[onward]) < self.stages[onward].servers:
            self._begin(onward, job, next(self.services[onward]))
        else:
            job.since = self.now
            self.queues[onward].append(job)
        return None

    def _begin(self, station: int, job: Job, service: float) -> None:
        job.service += service
        heapq.heappush(self.serving[station], (self.now + service, next(self._order), job))


def runs(
    variates: Variates, gap: TimeLaw, stages: list[Stage], present: Present | None, instant: float
) -> Iterator[Run]:
    """Each replication at time 0, facing a stationary stream of arrivals."""
    services = [stage.service for stage in stages]

    def drawn(index: int, opening: np.ndarray) -> list[Iterator[float]]:
        only, firsts = variates.only(index), itertools.count(_TOGETHER, _LATER)
        later = (times(only, _LATER, gap, services, first)[..., 0] for first in firsts)
        copies = itertools.tee(itertools.chain([opening], later), len(opening))
        return [_row(blocks, row) for row, blocks in enumerate(copies)]

    for first in range(0, variates.reps, _TOGETHER):
        some = variates.replications[first : first + _TOGETHER]
        group = Variates(variates.seed, variates.stream, some, variates.grouping)
        openings, arrivals = times(group, _TOGETHER, gap, services), gap.residual(*group.start(2))
        u = group.at(1 + np.arange(max(s.servers for s in stages))[:, None], len(stages), START)
        for i in range(group.reps):
            run = Run(stages, drawn(first + i, openings[..., i]), float(arrivals[i]), instant)
            for j, stage in enumerate(stages if present else []):
                jobs, blocked = (int(counts[j, first + i]) for counts in present or ())
                rest = stage.service.times(u[j, blocked : stage.servers, i])
                run.load(j, jobs, [0.0] * blocked + rest.tolist())
            yield run


def _row(blocks: Iterator[np.ndarray], row: int) -> Iterator[float]:
    for block in blocks:
        yield from block[row].tolist()


def timed(run: Run, n: int, output: str, every: float, late: float) -> list[float]:
    if output == "jobs":
        return [jobs for jobs, _, _ in itertools.islice(run.spans(late, every), n)]
    spans = itertools.islice(run.spans(late + every, every), n)
    return [balked if output == "balked" else area / every for _, area, balked in spans]


def by_job(run: Run, n: int, sojourn: bool, buffers: tuple[float, ...]) -> list[float]:
    x = [job.delay + sojourn * job.service for job in itertools.islice(run.departures(buffers), n)]
    return x + [math.nan] * (n - len(x))
