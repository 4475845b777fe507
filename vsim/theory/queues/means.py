"""The steady-state mean of each output of a line, by formula or else by its Markov chain."""

import functools

from vsim.theory.queues import stations
from vsim.theory.queues.line import Averages, Line


@functools.lru_cache(maxsize=4096)
def averages(line: Line) -> Averages | None:
    """The long-run figures of a stable line, which the order of service does not change."""
    alone = line.stations
    if line.unlimited and all(s.servers == 1 and s.law.variation == 0 for s in alone):
        alone = (max(alone),)  # constant services in series delay as the longest would alone
    if len(alone) == 1 or (line.unlimited and line.markovian):
        parts = [stations.averages(line.arrival, line.law, station) for station in alone]
        if parts[0] is not None:
            return parts[0]._replace(waiting=sum(part.waiting for part in parts if part))
    from vsim.theory.queues.chain import solved

    found = solved(line)
    if found is None:
        return None
    exact = found.averages()
    return Averages(exact.waiting, line.arrival) if line.stations[0].queue is None else exact


def mean(line: Line, output: str, every: float) -> float | None:
    """By Little's law. Delays and sojourns are those of the jobs that get in."""
    if output == "balked" and line.stations[0].queue is None:
        return 0.0
    if (found := averages(line)) is None:
        return None
    match output:
        case "delay":
            return float(found.waiting / found.throughput)
        case "sojourn":
            return float(found.waiting / found.throughput + line.service)
        case "balked":
            return float(found.balking * every)
    return float(found.waiting + found.throughput * line.service)
