"""A line of stations, described by plain values. A single queue is a line of one."""

import itertools
import math
from typing import NamedTuple

from vsim.theory.queues.laws import Law


class Station(NamedTuple):
    """`service` is the mean time, and `queue` the waiting places, or None for no limit."""

    service: float
    servers: int = 1
    queue: int | None = None
    law: Law = Law()
    lifo: bool = False

    @property
    def rate(self) -> float:
        """Jobs per unit time with every server at work."""
        return self.servers / self.service

    @property
    def room(self) -> float:
        """The most jobs that the station holds."""
        return math.inf if self.queue is None else self.servers + self.queue


class Line(NamedTuple):
    """Arrivals at a rate, with gaps of a law, that pass through each station in turn.

    A job balks if the first station is full. One that finds a later station full keeps its
    server until there is room.
    """

    arrival: float
    stations: tuple[Station, ...]
    law: Law = Law()

    @property
    def laws(self) -> list[Law]:
        return [self.law, *(station.law for station in self.stations)]

    @property
    def markovian(self) -> bool:
        return all(law.exponential for law in self.laws)

    @property
    def unlimited(self) -> bool:
        return all(station.queue is None for station in self.stations)

    @property
    def fifo(self) -> bool:
        return not any(station.lifo for station in self.stations)

    @property
    def single_file(self) -> bool:
        """Whether no job can overtake another."""
        return self.fifo and all(station.servers == 1 for station in self.stations)

    @property
    def service(self) -> float:
        """The mean of a job's service times together."""
        return sum(station.service for station in self.stations)

    @property
    def sections(self) -> list[slice]:
        """The runs of stations that block each other. An unlimited queue begins a new one."""
        heads = [j for j, station in enumerate(self.stations) if j == 0 or station.queue is None]
        return [slice(*ends) for ends in itertools.pairwise([*heads, len(self.stations)])]


class Averages(NamedTuple):
    """Long-run figures: jobs waiting or blocked, and the rates of jobs served and lost."""

    waiting: float
    throughput: float
    balking: float = 0.0
