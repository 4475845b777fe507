"""Paths of a process, as a NumPy array."""

import numpy as np

from vsim.core import checks
from vsim.processes import PROCESSES, Process
from vsim.reference.random import Variates

_AT_ONCE = 2**22  # values


def simulate(
    process: str | Process,
    n: int,
    reps: int = 1,
    *,
    seed: int = 0,
    start: str = "steady",
    backend: str = "jax",
) -> np.ndarray:
    """`reps` independent replications of `n` observations, with shape (reps, n).

    These are the paths that a study with the same seed analyses. More replications or a larger
    `n` extend them, and both backends give them. `start` is "steady" or "empty".

    >>> vsim.simulate("mm1(rho=0.8)", 100, 3, start="empty", backend="numpy")[:, 0]
    array([0., 0., 0.])
    """
    chosen = PROCESSES.one(process)
    n, reps = checks.integer("n", n, 1, checks.MOST_OBSERVATIONS), checks.integer("reps", reps, 1)
    seed, start, backend = checks.seed(seed), checks.start(start), checks.backend(backend)
    remedy = "Lower n or reps; a study never holds all its paths."
    checks.fits_in_memory(f"n = {n:,} with reps = {reps:,}", 8 * n * (reps + 3), remedy)
    paths = np.empty((reps, n))
    pieces = -(-reps // min(max(_AT_ONCE // (n + chosen.state_bytes // 64), 1), 2048))
    width = -(-reps // pieces)
    for first in range(0, reps, width):
        variates = Variates(seed, 0, np.arange(first, first + width) % reps)
        paths[first : first + width] = chosen.sample(variates, n, start, backend)[: reps - first]
    return paths
