"""How much work reaches each part of a line, and how much that part can take."""

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from vsim.errors import InputError
from vsim.processes.queues import laws
from vsim.reference.processes.queues import events
from vsim.reference.random import Variates
from vsim.theory.queues.line import Line, Station
from vsim.theory.queues.means import averages

_TRIAL_JOBS, _TRIAL_RUNS = 2_000, 16
_LONG_QUEUE, _NEVER = 64, 1e-15


class Rate(NamedTuple):
    """Jobs per unit time. `margin` is 0 if that is exact, and four standard errors otherwise."""

    value: float
    margin: float = 0.0


def stages(line: Line) -> list[events.Stage]:
    """The stations as the NumPy simulation takes them."""
    return [
        events.Stage(laws.twin(s.law, s.service), s.servers, s.room, s.lifo) for s in line.stations
    ]


def inflow(line: Line, section: slice) -> Rate:
    """The rate at which jobs are offered to a section: after the first, those that got in."""
    if section.start == 0 or line.stations[0].queue is None:
        return Rate(line.arrival)
    entrance = line._replace(stations=line.stations[line.sections[0]])
    return Rate(exact.throughput) if (exact := averages(entrance)) else _measured(entrance)


@functools.lru_cache(maxsize=1024)
def capacity(section: tuple[Station, ...]) -> Rate:
    """The throughput of a section that never lacks work. Blocking puts it below each station's."""
    slowest = min(station.rate for station in section)
    if len(section) == 1 or all(s.law.variation == 0 and s.servers == 1 for s in section):
        return Rate(slowest)
    from vsim.theory.queues.chain import saturated_throughput

    if (exact := saturated_throughput(section)) is not None:
        return Rate(exact)
    flooded = Line(2 * slowest, (section[0]._replace(queue=None), *section[1:]))
    measured = _measured(flooded)
    return measured._replace(value=min(measured.value, slowest))


@functools.lru_cache(maxsize=1024)
def without_idle_limits(line: Line) -> Line:
    """An exponential line, with no limit on each long queue that all but never fills.

    Formulas and exact starts then serve where the Markov chain would be too large.
    """
    for j in reversed(range(len(line.stations) * line.markovian)):
        stations = list(line.stations)
        if (places := stations[j].queue or 0) < _LONG_QUEUE:
            continue
        end = next(section.stop for section in line.sections if section.stop > j)
        narrowest = min([capacity(line.stations[j:end]).value, *(s.rate for s in stations[:j])])
        if places * math.log(line.arrival / narrowest) < math.log(_NEVER):
            stations[j] = stations[j]._replace(queue=None)
            line = line._replace(stations=tuple(stations))
    return line


def check_stable(line: Line) -> None:
    """Refuse a line in which an unlimited queue grows for ever."""
    for section in line.sections:
        stations, place = line.stations[section], section.start + 1
        if stations[0].queue is not None:
            continue
        # Even with one job in it for each server of its narrowest station, a section does this.
        assured = min(s.servers for s in stations) / sum(s.service for s in stations)
        if line.arrival < assured * (1 - 1e-12):
            continue
        offered, most = inflow(line, section), capacity(stations)
        doubt = math.hypot(offered.margin, most.margin)
        if offered.value + doubt >= most.value * (1 - 1e-12):
            raise InputError(
                f"arrival must bring fewer jobs than service can clear, for a stable queue: "
                f"station {place} has an unlimited queue, receives {offered.value:.6g} jobs per "
                f"unit time and can pass on {most.value:.6g}"
                + (", as later stations block it" if len(stations) > 1 else "")
                + (f" (simulated, to within {doubt:.2g})" if doubt else "")
            )


@functools.lru_cache(maxsize=256)
def _measured(line: Line) -> Rate:
    """The throughput of a line that has no exact one, from a short simulation."""
    variates, gap = Variates(0, 0, np.arange(_TRIAL_RUNS)), laws.twin(line.law, 1 / line.arrival)
    # Arrivals that only balk add nothing: ten for each service keep the first station as busy.
    gap = gap._replace(mean=max(gap.mean, 0.1 / line.stations[0].rate))
    filling = 200 + 10 * sum(station.servers for station in line.stations)
    times = []
    for run in events.runs(variates, gap, stages(line), None, 1e-9 * gap.mean):
        clock = (run.now for _ in run.departures((math.inf,) * len(line.stations)))
        first, last = itertools.islice(clock, filling, filling + _TRIAL_JOBS + 1, _TRIAL_JOBS)
        times.append(last - first)
    rate = _TRIAL_JOBS / np.mean(times)
    return Rate(
        float(rate), float(4 * rate * np.std(times, ddof=1) / np.mean(times) / _TRIAL_RUNS**0.5)
    )
