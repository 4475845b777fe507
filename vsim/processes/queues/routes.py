"""The ways to simulate a line, each a kernel with its twin, and the choice of the quickest."""

import abc
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from vsim.processes.base import traced
from vsim.processes.queues import capacity, laws, settling, starts
from vsim.reference.processes import lindley
from vsim.reference.processes.queues import events, recursions
from vsim.reference.processes.queues.sources import TimeLaw
from vsim.reference.random import Variates
from vsim.theory.queues.line import Line, Station
from vsim.theory.queues.stations import waiting_chance
from vsim_kernels import shapes
from vsim_kernels.paths import Model
from vsim_kernels.processes.lindley import Lindley
from vsim_kernels.processes.queues import observers, side_by_side, single_file, workloads
from vsim_kernels.processes.queues.events import Network
from vsim_kernels.processes.queues.laws import Times

BY_JOB = ("delay", "sojourn")
BY_CLOCK = ("jobs", "mean_jobs", "balked")
_MOST_SIDE_BY_SIDE = 32  # servers in all: each is written out in the step


@dataclass(frozen=True)
class Route(abc.ABC):
    """A steady start is exact where `burn_in` is 0."""

    line: Line
    output: str
    every: float
    buffer: int | None

    @abc.abstractmethod
    def burn_in(self) -> float: ...

    @abc.abstractmethod
    def model(self, steady: bool) -> Model: ...

    @abc.abstractmethod
    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray: ...

    def held(self) -> int:
        """Roughly how many numbers the kernel keeps for one replication."""
        return sum(2 * station.servers + 64 for station in self.line.stations)

    def expected(self) -> dict[str, float]:
        """For a plan: see `Process._expected`."""
        return {}

    def _events(self) -> float:
        """In a unit of time: arrivals, and departures from each station."""
        return self.line.arrival + len(self.line.stations) * settling.flow(self.line)

    @property
    def sojourn(self) -> bool:
        return self.output == "sojourn"

    def _times(self) -> tuple[Times, list[Times]]:
        gap = laws.kernel(self.line.law, 1 / self.line.arrival)
        return gap, [laws.kernel(s.law, s.service) for s in self.line.stations]

    def _sources(self) -> tuple[TimeLaw, list[TimeLaw]]:
        gap = laws.twin(self.line.law, 1 / self.line.arrival)
        return gap, [laws.twin(s.law, s.service) for s in self.line.stations]

    def _rooms(self) -> dict[int, int]:
        return {j: int(s.room) for j, s in enumerate(self.line.stations) if s.queue is not None}

    def _traced_rooms(self) -> dict:
        return {j: np.asarray(room, np.int32) for j, room in self._rooms().items()}

    def _recursion_rooms(self) -> dict:
        """Known while tracing on an accelerator, so that it can take many jobs at once."""
        return self._rooms() if shapes.current().accelerator else self._traced_rooms()

    def _ring(self) -> int:
        return settling.rounded(max(self._rooms().values(), default=1))


def route(line: Line, output: str, every: float, buffer: int | None) -> Route:
    first, alone = line.stations[0], len(line.stations) == 1
    kind: type[Route] = ByDeparture
    if output in BY_CLOCK:
        kind = ByClock
    elif line == Line(1.0, (Station(first.service),)):
        kind = PlainMM1
    elif alone and line.unlimited and line.fifo:
        kind = OneStation
    elif line.single_file and (first.queue is None or line.law.exponential):
        kind = SingleFile
    elif buffer is None and SideBySide.serves(line):
        kind = SideBySide
    return kind(line, output, every, buffer)


class PlainMM1(Route):
    """M/M/1 at arrival rate 1, the commonest case, has a kernel of its own."""

    def burn_in(self) -> float:
        return 0

    def model(self, steady: bool) -> Model:
        rho, start = traced(self.line.service, steady)
        return Lindley(rho, start, self.sojourn)

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        return lindley.mm1(variates, n, self.line.service, steady, self.sojourn)


class OneStation(Route):
    """G/G/c with an unlimited FIFO queue. M/M/c, M/G/1 and GI/M/1 start exactly."""

    def burn_in(self) -> float:
        return 0 if self._erlang_c() or self._ladder() else settling.settling_jobs(self.line)

    def model(self, steady: bool) -> Model:
        (station,), (gap, (service,)) = self.line.stations, self._times()
        first: workloads.FirstWork | None = None
        if steady and (law := self._erlang_c()):
            first = workloads.ErlangC(*traced(*law))
        elif steady and (chance := self._ladder()):
            first = workloads.Ladder(
                np.asarray(chance), laws.residual(station.law, station.service)
            )
        return workloads.Workloads(gap, service, first, station.servers, self.sojourn)

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        gap, (service,) = self._sources()
        work = np.zeros((self.line.stations[0].servers, variates.reps))
        if steady and (law := self._erlang_c()):
            work = recursions.erlang_c_work(variates, *law)
        elif steady and (chance := self._ladder()):
            work = recursions.ladder_work(variates, chance, service)
        return recursions.station(variates, n, gap, service, work, self.sojourn)

    def expected(self) -> dict[str, float]:
        chance = self._ladder()
        return {"start": math.log(shapes.ACCELERATOR.lanes) / -math.log(chance)} if chance else {}

    def _erlang_c(self) -> tuple[np.ndarray, float, float] | None:
        (station,), arrival = self.line.stations, self.line.arrival
        if not self.line.markovian:
            return None
        busy = starts.busy_servers(arrival / station.rate, station.servers)
        return busy, 1 / (station.rate - arrival), station.service

    def _ladder(self) -> float | None:
        """The chance that a job waits for the one server."""
        (station,), gaps = self.line.stations, self.line.law
        if station.servers > 1 or not (gaps.exponential or station.law.exponential):
            return None
        chance = waiting_chance(gaps, self.line.arrival * station.service)
        return max(chance, 1e-30) if chance < starts.HEAVIEST else None


class SingleFile(Route):
    """A FIFO line of single servers. With exponential times it starts exactly."""

    def burn_in(self) -> float:
        return 0 if self._stays() or self._present() else settling.settling_jobs(self.line)

    def model(self, steady: bool) -> Model:
        stays, present = self._stays(), self._present() if steady else None
        return single_file.SingleFile(
            *self._times(),
            self._recursion_rooms(),
            np.array(stays) if stays and steady else None,
            present.kernel() if present else None,
            ring=self._ring(),
            sojourn=self.sojourn,
        )

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        twin = recursions.SingleFile(variates, *self._sources(), self._rooms())
        if steady and (stays := self._stays()):
            twin.follow(stays)
        elif steady and (present := self._present()):
            twin.load(present.twin(variates))
        return twin.run(n, self.sojourn)

    def held(self) -> int:
        return super().held() + self._ring() * len(self._rooms())

    def expected(self) -> dict[str, float]:
        return {"start": present.most} if (present := self._present()) else {}

    def _stays(self) -> list[float] | None:
        line = self.line
        known = line.markovian and line.unlimited
        return [1 / (station.rate - line.arrival) for station in line.stations] if known else None

    def _present(self) -> starts.Stationary | None:
        return None if self.line.unlimited else starts.stationary(self.line, "admission")


class _Events(Route):
    @abc.abstractmethod
    def _present(self) -> starts.Stationary | None: ...

    @property
    def _instant(self) -> float:
        return 1e-9 * min(1 / self.line.arrival, *(s.service for s in self.line.stations))

    def _network(self, steady: bool) -> Network:
        (gap, services), present = self._times(), self._present() if steady else None
        return Network(
            gap,
            laws.residual(self.line.law, 1 / self.line.arrival),
            services,
            self._traced_rooms(),
            present.kernel() if present else None,
            np.asarray(self._instant),
            tuple(station.servers for station in self.line.stations),
        )

    def _runs(self, variates: Variates, steady: bool) -> Iterator[events.Run]:
        present = self._present() if steady else None
        jobs = present.twin(variates) if present else None
        gap, stages = self._sources()[0], capacity.stages(self.line)
        return events.runs(variates, gap, stages, jobs, self._instant)


class ByClock(_Events):
    """Figures of each span of time. With exponential times it starts exactly."""

    def burn_in(self) -> float:
        if self._present():
            return 0
        return settling.settling_jobs(self.line) / (settling.flow(self.line) * self.every)

    def model(self, steady: bool) -> Model:
        every, stagger = traced(self.every, self._stagger(steady))
        return observers.Timed(self._network(steady), every, stagger, self.output)

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        lates = variates.start(3)[2] * self._stagger(steady)
        runs = zip(self._runs(variates, steady), lates.tolist(), strict=True)
        return np.array(
            [events.timed(run, n, self.output, self.every, late) for run, late in runs], float
        )

    def _present(self) -> starts.Stationary | None:
        return starts.stationary(self.line, "any")

    def expected(self) -> dict[str, float]:
        return {"events": 1 + self.every * self._events()}

    def _stagger(self, steady: bool) -> float:
        """A constant server that is never idle keeps its phase, so observing takes a random one."""
        constant = [s for s in self.line.stations if s.law.variation == 0]
        return min(constant, key=lambda s: s.rate).service if steady and constant else 0.0


class ByDeparture(_Events):
    """Delays or sojourns where jobs overtake, or balk from arrivals that are not Poisson.

    An exponential FIFO line starts with stationary numbers, and burns in until they have left.
    """

    def burn_in(self) -> float:
        if present := self._present():
            return settling.flushing_jobs(self.line, present.most)
        return settling.settling_jobs(self.line)

    def model(self, steady: bool) -> Model:
        lifo = tuple(station.lifo for station in self.line.stations)
        buffers = settling.buffers(self.line, self.buffer)
        return observers.Departures(self._network(steady), buffers, lifo, self.sojourn)

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        buffers, runs = settling.buffers(self.line, self.buffer), self._runs(variates, steady)
        return np.array([events.by_job(run, n, self.sojourn, buffers) for run in runs])

    def held(self) -> int:
        return super().held() + sum(settling.buffers(self.line, self.buffer))

    def expected(self) -> dict[str, float]:
        return {"events": self._events() / settling.flow(self.line)}

    def _present(self) -> starts.Stationary | None:
        return starts.stationary(self.line, "departure") if self.line.fifo else None


class SideBySide(ByDeparture):
    """The same paths by a recursion, where no job balks and every queue is FIFO."""

    @staticmethod
    def serves(line: Line) -> bool:
        """Only the event loop settles the ties of constant times, and can overflow a buffer."""
        few = sum(station.servers for station in line.stations) <= _MOST_SIDE_BY_SIDE
        tied = any(law.variation == 0 for law in line.laws)
        plain = few and line.fifo and line.stations[0].queue is None and not tied
        return plain and max(settling.buffers(line, None)) < settling.MOST_BUFFER

    def model(self, steady: bool) -> Model:
        present = self._present() if steady else None
        return side_by_side.SideBySide(
            *self._times(),
            self._recursion_rooms(),
            None,
            present.kernel() if present else None,
            ring=self._ring(),
            sojourn=self.sojourn,
            first_gap=laws.residual(self.line.law, 1 / self.line.arrival),
            servers=tuple(station.servers for station in self.line.stations),
        )

    def held(self) -> int:
        return Route.held(self) + self._ring() * len(self._rooms())

    def _rooms(self) -> dict[int, int]:
        return {j: room - self.line.stations[j].servers + 1 for j, room in super()._rooms().items()}
