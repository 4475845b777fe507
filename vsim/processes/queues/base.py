"""What all the queues share: their options, their exact answers and their simulation."""

import abc
import math
from typing import Any

import numpy as np

from vsim.core import checks
from vsim.errors import InputError
from vsim.processes.base import NonNegative, Process
from vsim.processes.queues import capacity, laws, routes
from vsim.reference.random import Variates
from vsim.theory.queues import daley, means
from vsim.theory.queues.line import Line, Station
from vsim_kernels.paths import Model
from vsim_kernels.processes.queues.laws import LongTailed

MOST_SERVERS = 1024
MOST_PLACES = 2**16
_MOST_BURN_IN = 10**8
_MOST_SPAN = 1e8  # arrivals


class _Options:
    """The fields that each queue declares after its own, which come first in a spec."""

    output: str
    every: float
    queue: Any
    discipline: Any
    service_law: Any
    arrival_law: str
    buffer: int | None


class Queue(Process, NonNegative, _Options):
    """A line of one or more stations, and what is observed of it."""

    @property
    @abc.abstractmethod
    def _line(self) -> Line:
        """The line, once its parameters have passed their checks."""

    def __check_init__(self) -> None:
        line = self._line
        checks.choice("output", self.output, routes.BY_JOB + routes.BY_CLOCK)
        longest = _MOST_SPAN / line.arrival if self.output in routes.BY_CLOCK else None
        checks.number("every", self.every, above=0, most=longest)
        if self.buffer is not None:
            checks.integer("buffer", self.buffer, 1, MOST_PLACES)

    def line_of(self, arrival: float, services: list[float], servers: list[int]) -> Line:
        """The line with these mean service times, under the options that all queues have."""
        names = ("queue", "service_law", "discipline")
        options = (each(name, getattr(self, name), len(services)) for name in names)
        stations = []
        for service, count, queue, law, order in zip(services, servers, *options, strict=True):
            lifo = checks.choice("discipline", order, ("fifo", "lifo")) == "lifo"
            places = (
                None
                if queue in (None, math.inf)
                else checks.integer("queue", queue, 0, MOST_PLACES)
            )
            stations.append(
                Station(service, count, places, laws.read("service_law", law), lifo and places != 0)
            )
        line = Line(arrival, tuple(stations), laws.read("arrival_law", self.arrival_law))
        return capacity.without_idle_limits(line)

    @property
    def _route(self) -> routes.Route:
        line = self._line
        if self.output in routes.BY_CLOCK:  # the order of service changes no count
            line = line._replace(stations=tuple(s._replace(lifo=False) for s in line.stations))
        return routes.route(line, self.output, float(self.every), self.buffer)

    @property
    def mean(self) -> float | None:
        return means.mean(self._line, self.output, self.every)

    def autocovariance(self, n: int) -> np.ndarray | None:
        n, line = checks.integer("n", n, 1), self._route.line
        if self.output in routes.BY_JOB:
            if line != Line(line.arrival, (Station(line.service),)):
                return None
            found = daley.autocovariance(line.arrival * line.service, self.output == "sojourn", n)
            return None if found is None else found / line.arrival**2
        from vsim.theory.queues import chain, transients

        if self.output == "balked" or (states := chain.solved(line)) is None:
            return None
        return transients.timed_autocovariance(states, self.output, self.every, n)

    def transient_mean(self, n: int) -> np.ndarray | None:
        from vsim.theory.queues import chain, transients

        n, route = checks.integer("n", n, 1), self._route
        if isinstance(route, routes.ByDeparture) or (states := chain.chain(route.line)) is None:
            return None
        if self.output in routes.BY_CLOCK:
            return transients.timed_means(states, self.output, self.every, n)
        delays = transients.job_delays(states, n)
        return None if delays is None else delays + route.sojourn * route.line.service

    @property
    def burn_in(self) -> int:
        return math.ceil(min(self._route.burn_in(), 2 * _MOST_BURN_IN))

    @property
    def state_bytes(self) -> int:
        return 3 * 8 * self._route.held()  # XLA may hold copies

    @property
    def _expected(self) -> dict[str, float]:
        return super()._expected | self._route.expected()

    def model(self, steady: bool) -> Model:
        self._check_start(steady)
        model = self._route.model(steady)
        return LongTailed(model) if any(map(laws.long_tailed, self._line.laws)) else model

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        self._check_start(steady)
        return self._route.reference(variates, n, steady)

    def _check_start(self, steady: bool) -> None:
        if steady and self.burn_in > _MOST_BURN_IN:
            raise InputError(
                f'start must be "empty" for {self.spec}: its steady state is not known exactly, '
                f"and it takes more than {_MOST_BURN_IN:,} observations to reach"
            )


def each(name: str, value: Any, stations: int) -> tuple[Any, ...]:
    """One value for all the stations, or a tuple with one for each."""
    values = checks.as_tuple(value)
    if len(values) not in (1, stations):
        raise InputError(
            f"{name} must be one value, or one for each station ({stations}), got {value!r}"
        )
    return values * (stations // len(values))


def lowered(words: Any) -> Any:
    """FIFO as fifo."""
    if isinstance(words, tuple | list):
        return tuple(map(lowered, words))
    return words.lower() if isinstance(words, str) else words
