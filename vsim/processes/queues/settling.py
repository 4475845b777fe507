"""How many jobs a line needs to forget an empty start, and how long its queues can get.

Both rules treat a queue as a reflected Brownian motion. With load r, and v the average of the
squared coefficients of variation of gaps and services, it relaxes over 4 v / (1 - r)^2 jobs, and
the chance of a queue above k falls as exp(-k (1 - r) / v).
"""

import math

from vsim.processes.queues.capacity import capacity, inflow
from vsim.theory.queues.line import Line, Station

_RELAXATIONS = 6  # leave under 1e-4 of the mean of that motion
_LIFO_RELAXATIONS = 10  # the jobs that wait longest are the last to be seen
_LONG_TIMES = 1e-3  # the share of a law's second moment in times that outlast the burn-in
_MOST_ROUNDS = 2000
_OVERFLOW = 1e-13  # for each job
MOST_BUFFER = 2**14


def flow(line: Line) -> float:
    """The throughput, or a little more if jobs balk."""
    return min(line.arrival, *(station.rate for station in line.stations))


def settling_jobs(line: Line) -> float:
    """The jobs that must arrive, or get in if some balk, before the line is stationary."""
    jobs = line.law.beyond(_LONG_TIMES, 2)
    for section in line.sections:
        stations = line.stations[section]
        load = inflow(line, section).value / capacity(stations).value
        jobs += _section_jobs(line, section, load)
        jobs += sum(_spreading_jobs(station, load) for station in stations)
        for station in stations:  # the longest services must have had time to pass
            draining = 1 / (1 - load) if stations[0].queue is None else 0
            jobs += (
                flow(line)
                * station.law.beyond(_LONG_TIMES, 2)
                * (station.service + draining / station.rate)
            )
    return jobs + sum(
        _stack_jobs(line, j) for j, station in enumerate(line.stations) if station.lifo
    )


def _section_jobs(line: Line, section: slice, load: float) -> float:
    stations = line.stations[section]
    relaxations = _RELAXATIONS if line.fifo else _LIFO_RELAXATIONS
    drifting = relaxations * 4 * _variability(line, section.stop) / max((1 - load) ** 2, 1e-300)
    finite = [station.queue + 1 for station in stations if station.queue is not None]
    # A walk across the places of the finite queues takes places^2 / (pi^2 v) jobs to relax.
    calmest = sorted(law.variation for law in line.laws[: section.stop + 1])[:2]
    crossing = 1.5 * relaxations * sum(finite) ** 2 / math.pi**2 / max(sum(calmest) / 2, 0.01)
    crossing += 2 * sum(finite)  # however wild the walk, each place takes a job to fill
    if stations[0].queue is None:
        return drifting
    if load < 1:
        return min(drifting, crossing)
    if load > 1 and len(stations) == 1:  # it fills, and then drifts against the top
        return min((2 * finite[0] / (load - 1) + drifting) * load, crossing)
    return crossing


def _spreading_jobs(station: Station, load: float) -> float:
    """Servers that start together finish together, until services and idle spells part them.

    Their rhythm fades by exp(-2 pi^2 s) a round, where s is a round's relative variance.
    """
    idle = max(1 / station.servers, 1 - load)
    rounds = 10 / (2 * math.pi**2 * (station.law.variation + idle**2))
    return (station.servers - 1) * min(rounds, _MOST_ROUNDS)


def _stack_jobs(line: Line, j: int) -> float:
    """The job at the bottom of an overloaded LIFO queue waits until that queue is next empty."""
    places = line.stations[j].queue
    if places is None:
        return 0.0
    end = next(section.stop for section in line.sections if section.stop > j)
    supply = min([line.arrival, *(station.rate for station in line.stations[:j])])
    load = supply / capacity(line.stations[j:end]).value
    if load <= 1:
        return 0.0
    calmest = sorted(law.variation for law in line.laws[: end + 1])[:2]
    growth = math.log(load) / min(max(sum(calmest) / 2, 1e-3), 1)
    return (
        _LIFO_RELAXATIONS
        * math.expm1(min(growth * (places + 1), 700))
        / math.expm1(min(growth, 350))
    )


def flushing_jobs(line: Line, present: float) -> float:
    """Departures until `present` jobs have all left a FIFO line with exponential services."""
    return present + sum(16 * (flow(line) * s.service + 1) for s in line.stations if s.servers > 1)


def buffers(line: Line, chosen: int | None) -> tuple[int, ...]:
    """The waiting jobs that each station can keep track of: all of a finite queue."""
    sizes = [rounded(station.queue or 0) for station in line.stations]
    for section in line.sections:
        if line.stations[section.start].queue is None:
            sizes[section.start] = chosen or rounded(min(_longest(line, section), MOST_BUFFER))
    return tuple(sizes)


def _longest(line: Line, section: slice) -> float:
    """A length that the queue at the head of a section all but never reaches."""
    stations = line.stations[section]
    rate = inflow(line, section).value
    load = rate / capacity(stations).value
    drift = -math.log(_OVERFLOW) * max(_variability(line, section.stop), 0.5) / (1 - load)
    return 64 + drift + max(_pile(rate, station) for station in line.stations[: section.stop])


def _pile(rate: float, station: Station) -> float:
    """The jobs that arrive during one very long service."""
    return rate * station.service * station.law.beyond(_OVERFLOW) / station.servers


def _variability(line: Line, stations: int) -> float:
    """A bound on v, as what leaves a station varies at most as much as its gaps or services."""
    return sum(sorted(law.variation for law in line.laws[: stations + 1])[-2:]) / 2


def rounded(size: float) -> int:
    """Up to a power of two, so that nearby settings share compiled code."""
    return 1 << (math.ceil(size) - 1).bit_length() if size else 0
