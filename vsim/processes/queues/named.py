"""The queues by name: `mm1`, `mmc` and `tandem`."""

import equinox as eqx

from vsim.core import checks
from vsim.processes.queues.base import MOST_SERVERS, Queue, each, lowered
from vsim.processes.queues.capacity import check_stable
from vsim.processes.queues.laws import spelt
from vsim.theory.queues.line import Line

_MOST_STATIONS = 32
_RANGE = 1e12  # of rates, which keeps every time finite in single precision


def _one_station(queue: Queue, rho: float, servers: int) -> Line:
    if checks.as_tuple(queue.queue) in ((None,), (float("inf"),)):
        checks.number("rho", rho, above=0, below=1, why="for a stable queue")
    load = checks.number("rho", rho, above=0, most=1000)
    return queue.line_of(1.0, [load * servers], [servers])


class MM1(Queue):
    """One server, with arrival rate 1 and mean service time `rho`: M/M/1 unless laws are given.

    The mean delay of M/M/1 is rho^2 / (1 - rho), by the Lindley recursion (Kevork 1990, 2.2.1).
    The other parameters are those of `tandem`. With a finite `queue`, `rho` may be 1 or more.
    """

    name = "mm1"
    examples = (
        "mm1(rho=0.8)",
        'mm1(rho=0.5, output="sojourn", service_law=erlang(phases=3))',
    )

    rho: float
    output: str = "delay"
    every: float = 1.0
    queue: int | None = None
    discipline: str = eqx.field(default="fifo", converter=lowered)
    service_law: str = eqx.field(default="exponential", converter=spelt)
    arrival_law: str = eqx.field(default="exponential", converter=spelt)
    buffer: int | None = None

    @property
    def _line(self) -> Line:
        return _one_station(self, self.rho, 1)


class MMc(Queue):
    """`servers` servers at one queue, with arrival rate 1 and a load of `rho` on each.

    The mean service time is rho x servers (Adlakha and Fishman 1979), and the mean delay of M/M/c
    is C rho / (1 - rho), with C from Erlang's formula. The other parameters are those of `tandem`.
    """

    name = "mmc"
    examples = ("mmc(rho=0.9, servers=3)",)

    rho: float
    servers: int
    output: str = "delay"
    every: float = 1.0
    queue: int | None = None
    discipline: str = eqx.field(default="fifo", converter=lowered)
    service_law: str = eqx.field(default="exponential", converter=spelt)
    arrival_law: str = eqx.field(default="exponential", converter=spelt)
    buffer: int | None = None

    @property
    def _line(self) -> Line:
        return _one_station(
            self, self.rho, checks.integer("servers", self.servers, 1, MOST_SERVERS)
        )


class Tandem(Queue):
    """Stations in series, from the `arrival` rate and the `service` rate of a server at each.

    `servers`, `queue` (waiting places), `discipline` (fifo or lifo) and `service_law` take one
    value, or a tuple with one a station. A job balks if the first station is full, and one that
    finds a later station full blocks its server (Saleh 1991, 2.2; Dickinson 1983, 4.1).

    `output` is the `delay` or `sojourn` of each job over the whole line; or, for each span of
    `every` time units, the `jobs` present at its start, their time average `mean_jobs`, or the
    number that `balked`. A law is exponential, deterministic, erlang(phases), hyperexponential(cv)
    or lognormal(cv). `buffer` sets how many waiting jobs an unlimited queue can keep track of.
    """

    name = "tandem"
    examples = (
        'tandem(arrival=4.5, service=(5, 5), queue=3, output="sojourn")',
        'tandem(arrival=2, service=(1.2, 3), servers=(2, 1), queue=(4, 1), output="mean_jobs")',
        'tandem(arrival=1, service=(2, 1), servers=(1, 2), discipline=("fifo", "lifo"))',
    )

    arrival: float
    service: tuple[float, ...] = eqx.field(converter=checks.as_tuple)
    servers: int | tuple[int, ...] = 1
    output: str = "delay"
    every: float = 1.0
    queue: int | tuple[int | None, ...] | None = None
    discipline: str | tuple[str, ...] = eqx.field(default="fifo", converter=lowered)
    service_law: str | tuple[str, ...] = eqx.field(default="exponential", converter=spelt)
    arrival_law: str = eqx.field(default="exponential", converter=spelt)
    buffer: int | None = None

    def __check_init__(self) -> None:
        check_stable(self._line)

    @property
    def _line(self) -> Line:
        stations = checks.integer(
            "the number of service rates", len(self.service), 1, _MOST_STATIONS
        )
        servers = each("servers", self.servers, stations)
        return self.line_of(
            _rate("arrival", self.arrival),
            [1 / _rate("each service rate", rate) for rate in self.service],
            [checks.integer("servers", count, 1, MOST_SERVERS) for count in servers],
        )


def _rate(name: str, value: float) -> float:
    checks.number(name, value, above=0)
    return checks.number(name, value, least=1 / _RANGE, most=_RANGE)
