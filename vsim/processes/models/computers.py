"""Kevork's two models of a computer with terminals."""

import math

import equinox as eqx
import numpy as np

from vsim.core import checks
from vsim.errors import InputError
from vsim.processes.base import NonNegative, Process, traced
from vsim.reference.processes import computers as twin
from vsim.reference.processes.events import Observations, collect
from vsim.reference.random import Variates
from vsim.theory.computers import Network, RoundRobin, cumulative
from vsim_kernels.processes import interactive, time_shared
from vsim_kernels.processes.events import LEAST_CAPACITY, state_bytes

_MOST_TERMINALS = 500
_MOST_CAPACITY = 2**15


def _time(name: str, value: object) -> float:
    return checks.number(name, value, least=1e-12, most=1e12)


def _capacity(overtakers: float) -> int:
    """A ring in which a job may be overtaken by 40 times as many others as it is on average."""
    return min(1 << math.ceil(math.log2(LEAST_CAPACITY + 40 * overtakers)), _MOST_CAPACITY)


class TimeShared(Process, NonNegative):
    """Response times of a processor that `terminals` share by round robin.

    A user thinks for an exponential time of mean `think`, then submits exponential work of mean
    `service`. That is done in slices of at most `quantum`, each costing `overhead` more (Kevork
    1990, 2.2.2, with the quantum of his listing). Jobs are in the `order` in which they were
    "created", as their user began to think, which is his; or in that in which they "completed".
    The mean is exact, by Takacs's formula for the machine-repair queue.
    """

    name = "time_shared"
    examples = ("time_shared", 'time_shared(4, think=2, quantum=0.5, order="completed")')

    terminals: int = 35
    think: float = 25.0
    service: float = 0.8
    quantum: float = 0.1
    overhead: float = 0.015
    order: str = "created"

    def __check_init__(self) -> None:
        checks.integer("terminals", self.terminals, 1, _MOST_TERMINALS)
        _time("think", self.think)
        _time("service", self.service)
        why = "(a job may take 10,000 slices on average)"
        checks.number("quantum", self.quantum, least=self.service / 1e4, most=1e12, why=why)
        checks.number("overhead", self.overhead, least=0, most=1e12)
        checks.choice("order", self.order, ("created", "completed"))

    @property
    def mean(self) -> float:
        return self._theory.response

    @property
    def burn_in(self) -> int:
        """The start is stationary but for the ages of the jobs first queued: wait for them to go.

        Each completion is that of a given queued job with a chance of about 1 / terminals at
        least, so one outlasts this many with a chance of about e^-20.
        """
        return 20 * self.terminals if self.order == "completed" else 0

    @property
    def state_bytes(self) -> int:
        return state_bytes(self._ring, self.terminals)

    @property
    def _expected(self) -> dict[str, float]:
        return super()._expected | {"events": 2}

    def model(self, steady: bool) -> time_shared.TimeShared:
        law, unobserved = self._start(steady)
        think, service, quantum, overhead, start = traced(*self._times, cumulative(law))
        older = np.asarray(unobserved, np.int32)
        return time_shared.TimeShared(
            self._ring, think, service, quantum, overhead, start, older, self.order == "created"
        )

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        settings = self._times, *self._start(steady), self.order == "created"
        return collect(variates, n, lambda one: twin.time_shared(one, *settings))

    @property
    def _ring(self) -> int:
        return _capacity(self.terminals) if self.order == "created" else LEAST_CAPACITY

    @property
    def _times(self) -> tuple[float, float, float, float]:
        return self.think, self.service, self.quantum, self.overhead

    @property
    def _theory(self) -> RoundRobin:
        return RoundRobin(self.terminals, *self._times)

    def _start(self, steady: bool) -> tuple[np.ndarray, int]:
        """The law of the first queue, and the jobs older than the first that is observed."""
        if steady:  # a job has just completed, and its successor is the first
            return self._theory.left_behind, self.terminals - 1
        return np.eye(1, self.terminals)[0], 0


class Interactive(Process, NonNegative):
    """A multiprogrammed computer: `terminals`, a CPU and storage devices, all exponential.

    After its turn at the CPU a job goes to device i with probability `routing[i]` and then back to
    the CPU, or else returns to its terminal (Kevork 1990, 2.2.3). `think`, `cpu` and `devices` are
    mean times, and every queue is FIFO. The `output` is each "cpu_wait", each "device_wait" at
    device number `device`, or the "response" time of each job, in the order in which their users
    began to think. Means are exact, by mean value analysis, and so is the steady start.
    """

    name = "interactive"
    examples = (
        "interactive",
        'interactive(output="device_wait")',
        'interactive(6, think=9, devices=(2, 5), routing=(0.3, 0.1), output="response")',
    )

    terminals: int = 25
    think: float = 100.0
    cpu: float = 1.0
    devices: tuple[float, ...] = eqx.field(
        default=(1.39, 1.39, 12.5, 12.5), converter=checks.as_tuple
    )
    routing: tuple[float, ...] = eqx.field(
        default=(0.36, 0.36, 0.04, 0.04), converter=checks.as_tuple
    )
    output: str = "cpu_wait"
    device: int = 2

    def __check_init__(self) -> None:
        checks.integer("terminals", self.terminals, 1, _MOST_TERMINALS)
        _time("think", self.think)
        _time("cpu", self.cpu)
        count = checks.integer("the number of devices", len(self.devices), most=32)
        if len(self.routing) != count:
            raise InputError(
                f"routing must have a probability for each of the {count} devices, "
                f"got {self.routing!r}"
            )
        for mean, chance in zip(self.devices, self.routing, strict=True):
            _time("each of the devices' mean times", mean)
            checks.number("each routing probability", chance, least=0, below=1)
        why = "for jobs to return to their terminals"
        checks.number("the sum of routing", math.fsum(self.routing), most=0.9999, why=why)
        checks.choice("output", self.output, ("cpu_wait", "device_wait", "response"))
        checks.integer("device", self.device, 1, count if self.output == "device_wait" else None)
        if self.output == "device_wait":
            name = f"the routing probability of device {self.device}"
            checks.number(name, self.routing[self.device - 1], least=1e-4)

    @property
    def mean(self) -> float:
        network = self._theory
        return float(network.waits[self._watched - 1]) if self._watched else network.response

    @property
    def state_bytes(self) -> int:
        return state_bytes(self._ring, self.terminals + len(self.devices))

    @property
    def _expected(self) -> dict[str, float]:
        visits = np.append(1.0, self._theory.visits)
        return {"events": float(visits.sum() / visits[self._watched])}

    def model(self, steady: bool) -> interactive.Interactive:
        laws = cumulative(np.array(self._routes)), cumulative(self._theory.others)
        means, routes, others = traced(self._means, *laws)
        watched, start = (np.asarray(value, np.int32) for value in (self._watched, steady))
        return interactive.Interactive(
            self._ring, means, routes, others, watched, start, self.output == "response"
        )

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        others, watched = self._theory.others, self._watched

        def run(one: Variates) -> Observations:
            stations = twin.first_stations(one, others, watched) if steady else [0] * self.terminals
            unobserved = (self.terminals - 1) * steady
            return twin.interactive(one, self._means, self._routes, stations, unobserved, watched)

        return collect(variates, n, run)

    @property
    def _ring(self) -> int:
        if self.output != "response":
            return LEAST_CAPACITY
        network = self._theory
        throughput = self.terminals / (self.think + network.response)
        slowest = (network.waits + network.means)[network.visits > 0].max()
        return _capacity(self.terminals + throughput * slowest)

    @property
    def _means(self) -> list[float]:
        """Of the stations: the terminals, the CPU, and then the devices."""
        return [self.think, self.cpu, *self.devices]

    @property
    def _routes(self) -> list[float]:
        return [1 - math.fsum(self.routing), 0.0, *self.routing]

    @property
    def _watched(self) -> int:
        return {"response": 0, "cpu_wait": 1, "device_wait": 1 + self.device}[self.output]

    @property
    def _theory(self) -> Network:
        visits = np.array([1.0, *self.routing]) / self._routes[0]
        return Network(self.terminals, self.think, np.array(self._means[1:], float), visits)
