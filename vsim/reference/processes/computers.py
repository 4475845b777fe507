"""The two computer models, with a calendar of events and explicit queues."""

import bisect
import itertools
import math
from collections import deque
from dataclasses import dataclass

import numpy as np

from vsim.reference.processes.events import Calendar, Observations, draws
from vsim.reference.random import START, Variates


@dataclass
class _Job:
    number: int
    work: float = 0.0
    submitted: float = 0.0
    onward: int = 0


def time_shared(
    variates: Variates,
    times: tuple[float, float, float, float],
    first_queue: np.ndarray,
    unobserved: int,
    by_creation: bool,
) -> Observations:
    """Response times, slice by slice. `first_queue` is the law of the number queued at time 0."""
    think, service, quantum, overhead = times
    calendar, uniforms = Calendar(), draws(variates, 2)
    numbers, completions = itertools.count(-unobserved), itertools.count()
    queue: deque[_Job] = deque()
    running: _Job | None = None

    def create(queued: bool = False) -> None:
        u, v = next(uniforms)
        job = _Job(next(numbers), work=-service * math.log(v))
        calendar.book(0.0 if queued else -think * math.log(u), job)

    queued = np.searchsorted(np.cumsum(first_queue)[:-1], variates.start(1)[0, 0])
    for terminal in range(len(first_queue)):
        create(terminal < queued)
    while True:
        job = calendar.next()
        if running is None or job is not running:
            job.submitted = calendar.now
            queue.append(job)
        else:
            running = None
            job.work -= quantum
            if job.work > 0:
                queue.append(job)
            else:
                yield job.number if by_creation else next(completions), calendar.now - job.submitted
                create()
        if running is None and queue:
            running = queue.popleft()
            calendar.book(overhead + min(running.work, quantum), running)


def first_stations(variates: Variates, others: np.ndarray, watched: int) -> list[int]:
    """Where each job is at time 0 in the steady state, the last arriving at station `watched`."""
    stations: list[int] = []
    jobs = others.shape[1] - 1
    for index, (law, (u,)) in enumerate(zip(others, draws(variates, 1, START), strict=False)):
        left = jobs - len(stations)
        stations += [index + 1] * int(np.searchsorted(np.cumsum(law[left])[:left], u))
    return stations + [0] * (jobs - len(stations)) + [watched]


def interactive(
    variates: Variates,
    means: list[float],
    routes: list[float],
    stations: list[int],
    unobserved: int,
    watched: int,
) -> Observations:
    """Waits at station `watched`, or response times if that is 0, the terminals; 1 is the CPU.

    `routes` has the chance of each station after the CPU. The jobs first arrive at `stations`.
    """
    calendar, uniforms, numbers = Calendar(), draws(variates, 2), itertools.count()
    queues: list[deque[_Job]] = [deque() for _ in means]  # the first of each is being served
    limits = list(itertools.accumulate(routes))[:-1]

    def arrive(job: _Job, station: int, observed: bool = True) -> Observations:
        u, v = next(uniforms)
        job.work = -means[station] * math.log(u)
        job.onward = bisect.bisect_left(limits, v) if station == 1 else 1
        if station == watched:
            if watched == 0:
                yield job.number, calendar.now - job.submitted
            job.number = next(numbers) if observed else -1
            job.submitted = calendar.now + (job.work if watched == 0 else 0.0)
        if station == 0:
            calendar.book(job.work, (job, station))
            return
        queues[station].append(job)
        if len(queues[station]) == 1:
            yield from serve(station)

    def serve(station: int) -> Observations:
        job = queues[station][0]
        calendar.book(job.work, (job, station))
        if station == watched:
            yield job.number, calendar.now - job.submitted

    for place, station in enumerate(stations):
        yield from arrive(_Job(-1), station, observed=place >= unobserved)
    while True:
        job, station = calendar.next()
        if station:
            queues[station].popleft()
            if queues[station]:
                yield from serve(station)
        yield from arrive(job, job.onward)
