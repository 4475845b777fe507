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


class Copies(NamedTuple):
    """One replication that a sample holds many times."""

    number: int
    start: int
    first: float


#: The start is the paper's 60% quantile. The other two are fitted to its mean and variance.
COPIED = {Point(4, 0.0001, 5000, 0.8): Copies(67, 2109, 21.0)}

Statistics = dict[str, np.ndarray]


def repeated(
    point: Point, reps: int, seed: np.random.SeedSequence
) -> tuple[Statistics, Statistics | None]:
    """Every statistic in `REPEATS` samples of the paper's size, drawn from `reps` replications.

    At a point of `COPIED`, also those of the same samples with the copies put in.
    """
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
    fair = _statistics(start, first, ranks, steady)
    if (copies := COPIED.get(point)) is None:
        return fair, None
    rank = steady.ranks(np.array([copies.first]))
    for values, copy in ((start, copies.start), (first, copies.first), (ranks, rank)):
        values[:, : copies.number] = copy
    return fair, _statistics(start, first, ranks, steady)


def _statistics(
    start: np.ndarray, first: np.ndarray, ranks: np.ndarray, steady: JobTime
) -> Statistics:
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
