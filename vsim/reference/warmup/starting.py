"""Adlakha and Fishman's rule as they state it, one replication at a time."""

import heapq

import numpy as np

from vsim.reference.random import Variates


def start(
    variates: Variates,
    rho: float,
    servers: int,
    sojourn: bool,
    delta: float,
    m: float,
    budget: int,
) -> tuple[int, float]:
    """T and the value of job T + 1, or -1 and NaN if T would exceed `budget`."""
    jobs = 1024
    while True:
        jobs = min(4 * jobs, budget)
        u, v = variates.steps(jobs + 1, 2)[:, :, 0]
        services, gaps = -servers * rho * np.log(u), -np.log(np.append(variates.start(1), v[:-1]))
        width = int(min(m, jobs))
        for first in range(0, jobs, width):
            window = slice(first, min(first + width, jobs))
            count = np.arange(1, window.stop - first + 1)
            load = np.cumsum(services[window]) / (servers * np.cumsum(gaps[window]))
            load *= (count - 1) / count
            met = np.flatnonzero((np.abs(load[1:] - rho) <= delta) & (load[1:] > load[:-1]))
            if len(met):
                passed = first + int(met[0]) + 2
                delay = _last_delay(gaps[: passed + 1], services[: passed + 1], servers)
                return passed, delay + services[passed] * sojourn
        if jobs == budget:
            return -1, np.nan


def _last_delay(gaps: np.ndarray, services: np.ndarray, servers: int) -> float:
    free, begun, arrival = [0.0] * servers, 0.0, 0.0
    for arrival, service in zip(np.cumsum(gaps).tolist(), services.tolist(), strict=True):
        begun = max(arrival, free[0])
        heapq.heapreplace(free, begun + service)
    return begun - arrival
