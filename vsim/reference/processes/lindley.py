"""M/M/1 paths."""

import numpy as np

from vsim.reference.random import Variates


def mm1(variates: Variates, n: int, rho: float, steady: bool, sojourn: bool) -> np.ndarray:
    """In the steady state a job waits with probability rho, for a time of rate 1 / rho - 1."""
    waits, size = variates.start(2)
    delay = -np.log(size) / (1 / rho - 1) * (waits < rho) * steady
    u, v = variates.steps(n, 2)
    service, gap = -rho * np.log(u), -np.log(v)
    x = np.empty((n, variates.reps))
    for t in range(n):
        x[t] = delay + service[t] * sojourn
        delay = np.maximum(delay + service[t] - gap[t], 0.0)
    return x.T
