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
    """T and the value of completion T + 1, or -1 and NaN if T would exceed `budget`."""
    jobs = 512
    while True:
        jobs = min(3 * jobs, budget)
        # The first `jobs` + 1 to complete are among these.
        u, v = variates.steps(jobs + servers, 2)[:, :, 0]
        services, gaps = -servers * rho * np.log(u), -np.log(np.append(variates.start(1), v[:-1]))
        arrivals = np.cumsum(gaps)
        begins = _service_starts(arrivals, services, servers)
        order = np.argsort(begins + services)
        width = int(min(m, jobs))
        for first in range(0, jobs, width):
            window = order[first : min(first + width, jobs)]
            count = np.arange(1, len(window) + 1)
            load = np.cumsum(services[window]) / (servers * np.cumsum(gaps[window]))
            load *= (count - 1) / count
            met = np.flatnonzero((np.abs(load[1:] - rho) <= delta) & (load[1:] > load[:-1]))
            if len(met):
                passed = first + int(met[0]) + 2
                job = order[passed]
                return passed, begins[job] - arrivals[job] + services[job] * sojourn
        if jobs == budget:
            return -1, np.nan


def _service_starts(arrivals: np.ndarray, services: np.ndarray, servers: int) -> np.ndarray:
    free, begins = [0.0] * servers, []
    for arrival, service in zip(arrivals.tolist(), services.tolist(), strict=True):
        begins.append(max(arrival, free[0]))
        heapq.heapreplace(free, begins[-1] + service)
    return np.array(begins)
