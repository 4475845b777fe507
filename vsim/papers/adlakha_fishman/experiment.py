"""One design point, and what the paper's 1,000 replications of it could have given."""

from typing import NamedTuple

import numpy as np

import vsim
from vsim.theory import first_value
from vsim.theory.sojourn import JobTime

PAPER_REPS = 1000
REPEATS = 1000

_BINS = first_value.CELLS * 256
_PERCENTS = (1, 2, *range(5, 100, 5), 98, 99)


class Point(NamedTuple):
    servers: int
    delta: float
    m: int
    rho: float


def repeated(point: Point, reps: int, seed: np.random.SeedSequence) -> dict[str, np.ndarray]:
    """Every statistic in `REPEATS` samples of the paper's size, drawn from `reps` replications."""
    pool = vsim.starts(
        f'mmc(rho={point.rho}, servers={point.servers}, output="sojourn")',
        f"adlakha_fishman(delta={point.delta}, m={point.m})",
        reps,
        seed=int(seed.generate_state(1, np.uint64)[0]),
        precision="mixed",
    )
    steady = JobTime(point.rho, point.servers)
    chosen = np.random.default_rng(seed).choice(
        np.flatnonzero(pool.start >= 0), (REPEATS, PAPER_REPS)
    )
    start, first, ranks = pool.start[chosen], pool.first[chosen], steady.ranks(pool.first)[chosen]
    found = first_value.statistics(np.array([first_value.histogram(row, _BINS) for row in ranks]))

    for name, values in (("start", start), ("first", first)):
        mean, sd = values.mean(axis=1), values.std(axis=1, ddof=1)
        found |= {
            f"mean_{name}": mean,
            f"sd_{name}": sd,
            f"var_{name}": sd**2,
            f"cv_{name}": sd / mean,
        }
    found["t"] = (found["mean_first"] - steady.mean) * PAPER_REPS**0.5 / found["sd_first"]
    products = (start - found["mean_start"][:, None]) * first
    spreads = found["sd_start"] * found["sd_first"]
    found["correlation"] = products.sum(axis=1) / (PAPER_REPS - 1) / spreads

    ordered = np.sort(start, axis=1)
    found |= {f"start_{p}": ordered[:, p * PAPER_REPS // 100 - 1] for p in _PERCENTS}
    return found | {"min_start": ordered[:, 0], "max_start": ordered[:, -1]}
