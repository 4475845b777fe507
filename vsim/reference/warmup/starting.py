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
        begins = service_starts(arrivals, services, servers)
        order = np.argsort(begins + services)
        passed, _ = first_met(services[order[:jobs]], gaps[order[:jobs]], rho, servers, delta, m)
        if passed >= 0:
            job = order[passed]
            return passed, begins[job] - arrivals[job] + services[job] * sojourn
        if jobs == budget:
            return -1, np.nan


def first_met(
    services: np.ndarray, gaps: np.ndarray, rho: float, servers: int, delta: float, m: float
) -> tuple[int, float]:
    """T and the estimate there, for jobs in order of completion; or -1 and NaN."""
    width = max(int(min(m, len(gaps))), 1)
    for first in range(0, len(gaps), width):
        work, time = (np.cumsum(x[first : first + width]) for x in (services, gaps))
        count = np.arange(1, len(work) + 1)
        with np.errstate(divide="ignore", invalid="ignore"):  # a first job may arrive at time 0
            load = work / (servers * time) * ((count - 1) / count)
        load[0] = 0
        met = np.flatnonzero((np.abs(load[1:] - rho) <= delta) & (load[1:] > load[:-1]))
        if len(met):
            return first + int(met[0]) + 2, float(load[met[0] + 1])
    return -1, np.nan


def service_starts(arrivals: np.ndarray, services: np.ndarray, servers: int) -> np.ndarray:
    free, begins = [0.0] * servers, []
    for arrival, service in zip(arrivals.tolist(), services.tolist(), strict=True):
        begins.append(max(arrival, free[0]))
        heapq.heapreplace(free, begins[-1] + service)
    return np.array(begins)
