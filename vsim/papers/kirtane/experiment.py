"""Kirtane's antithetic pairs of M/M/1 runs, and what he measured on them."""

import numpy as np
import polars as pl

import vsim
from vsim.reference.random import Variates

# The thesis gives neither the time scale nor the factor by which it multiplies each area. Its
# means fix the factor, and of round values only this time between arrivals suits its sample sizes.
INTERARRIVAL, FACTOR = 10, 10
HALF_WIDTH = 30  # the tables follow this, where section 3.4 says 0.33
TICK, HORIZON = 5, 200_000  # time units: what divides every reporting interval, and a run
BAND = 0.05


def _queue(rho: float, span: float) -> str:
    return f"mm1(rho={rho}, output=mean_jobs, every={span / INTERARRIVAL})"


def pair(rho: float, pairs: range, seed: int) -> dict[str, np.ndarray]:
    """Mean jobs in each tick, [pairs, ticks], in runs A and B from empty and in their mean."""
    variates = Variates(seed, 0, np.arange(2 * pairs.start, 2 * pairs.stop), "antithetic")
    paths = vsim.process(_queue(rho, TICK)).sample(variates, HORIZON // TICK, "empty", "jax")
    a, b = paths[::2], paths[1::2]
    return {"A": a, "B": b, "mean": (a + b) / 2}


def reports(ticks: np.ndarray, interval: int) -> np.ndarray:
    """His observations: the scaled area under the number of jobs in each reporting interval."""
    return FACTOR * TICK * ticks.reshape(len(ticks), -1, interval // TICK).sum(axis=2)


def samples(runs: np.ndarray, interval: int, initial: int = 50) -> pl.DataFrame:
    """The samples that his procedure takes from each run, with his columns."""
    rule = f"fishman(half_width={HALF_WIDTH}, initial={initial}, literal=true)"
    table = pl.concat(vsim.successive_samples(run, rule) for run in runs)
    return table.with_columns(pl.col("required") * interval, used=pl.col("size") * interval)


def efficiencies_by_eye(runs: dict[str, np.ndarray], rho: float) -> np.ndarray:
    """For each pair, the percentage of time saved before the cumulative mean stays near its limit.

    He read these times off plots. Here "near" is within `BAND` of the exact mean.
    """
    ticks, times = np.arange(1, HORIZON // TICK + 1), {}
    for name, x in runs.items():
        away = np.abs(x.cumsum(axis=1) / ticks * (1 - rho) / rho - 1) > BAND
        times[name] = (away * ticks).max(axis=1)
    return 100 * (1 - 2 * times["mean"] / (times["A"] + times["B"]))


def efficiency(rho: float, pairs: int, seed: int) -> tuple[float, float]:
    """The percentage of time that the mean of a pair saves for equal variance, and its error."""
    table = vsim.study(
        _queue(rho, 100), 200, "classical", reps=2 * pairs, seed=seed, start="empty",
        grouping="antithetic",
    )  # fmt: skip
    correlation = 1 / table["efficiency"].item() - 1
    return 50 * (1 - correlation), 50 * (1 - correlation**2) / pairs**0.5
