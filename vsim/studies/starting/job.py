"""One starting rule on one queue: its tally, and the row of the table that comes of it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.core.method import filed_as
from vsim.reference.random import Variates
from vsim.studies.engine.job import Cost, Job, Tally
from vsim.theory import first_value
from vsim.theory.sojourn import JobTime
from vsim.warmup.starting import StartingRule
from vsim_kernels import shapes
from vsim_kernels.warmup.starting import FirstValues

START_DIGITS = 10
"""Starting times are counted by this many leading binary digits, which is to within 0.2%."""
QUANTILES = {"median_start": 0.5, "start_90": 0.9, "start_99": 0.99, "max_start": 1.0}
CURVE_POINTS = 80

_RUNGS = 2**START_DIGITS // 2
_BIN_STARTS = np.append(
    np.arange(_RUNGS), np.outer(2 ** np.arange(32 - START_DIGITS), np.arange(_RUNGS, 2 * _RUNGS))
)


@dataclass(frozen=True)
class StartJob(Job):
    queue: JobTime
    rule: StartingRule
    seed: int
    budget: int

    @property
    def identity(self) -> str:
        rule = filed_as(self.rule)
        return f"start queue={self.queue} rule={rule} seed={self.seed} budget={self.budget}"

    @property
    def cost(self) -> Cost:
        # A large chunk keeps the kernel's lanes busy while its slowest replication finishes.
        wide = 8 * shapes.ACCELERATOR.lanes
        each = 1024 if shapes.current().accelerator else 256
        return Cost(observations=min(3000, self.budget), bytes=each, lanes=8192, wide=wide)

    def kernel(self, precision: str) -> FirstValues:
        starter = self.rule.starter(self.queue, self.seed, self.budget, precision)
        return FirstValues(starter, np.asarray(self.queue.waits), first_value.BINS, START_DIGITS)

    def reference(self, replications: np.ndarray) -> Tally:
        start, first = self.rule.sample(self.queue, replications, self.seed, self.budget, "numpy")
        spread = Variates(self.seed, 0, replications).start(2)[1]
        good = start >= 0
        time, first = start[good].astype(float), first[good]
        bins = np.searchsorted(_BIN_STARTS, time, side="right") - 1
        return {
            "start": time.sum(),
            "start_squared": time @ time,
            "first": first.sum(),
            "first_squared": first @ first,
            "product": time @ first,
            "ranks": first_value.histogram(self.queue.ranks(first, spread[good])),
            "starts": np.bincount(bins, minlength=len(_BIN_STARTS)),
        }

    def row(self, tally: Tally, reps: int) -> dict[str, Any]:
        """The figures of the replications that started. NaN marks what too few of them leave."""
        started = np.float64(tally["ranks"].sum())
        with np.errstate(all="ignore"):
            start, first = tally["start"] / started, tally["first"] / started
            df = started - 1 if started > 1 else math.nan
            var_start = np.maximum(tally["start_squared"] - started * start**2, 0) / df
            var_first = np.maximum(tally["first_squared"] - started * first**2, 0) / df
            covariance = (tally["product"] - started * start * first) / df
            first_se = np.sqrt(var_first / started)
            tests = first_value.statistics(tally["ranks"])
            figures: dict[str, Any] = {
                "mean_start": start,
                "mean_first": first,
                "var_first": var_first,
                "mean_start_se": np.sqrt(var_start / started),
                "mean_first_se": first_se,
                "sd_start": np.sqrt(var_start),
                "cv_first": np.sqrt(var_first) / first,
                "steady_mean": self.queue.mean,
                "steady_var": self.queue.variance,
                "t": (first - self.queue.mean) / first_se,
                "correlation": covariance / np.sqrt(var_start * var_first),
                **tests,
            }
            curve = np.cumsum(tally["ranks"].reshape(CURVE_POINTS, -1).sum(axis=1)) / started
        chances = first_value.p_values(tests, int(started)) if started else {}
        figures |= {f"p_{name}": chances.get(name, math.nan) for name in tests}
        return {
            "reps": reps,
            "failed": reps - int(started),
            **{name: float(x) if np.isfinite(x) else None for name, x in figures.items()},
            **{name: _quantile(tally["starts"], p, reps) for name, p in QUANTILES.items()},
            "first_distribution": curve.tolist() if started else None,
        }


def _quantile(counts: np.ndarray, share: float, reps: int) -> int | None:
    """Among all replications, so there is none where it would be the time of one that failed."""
    place = np.searchsorted(np.cumsum(counts), math.ceil(share * reps - 1e-9))
    return int(_BIN_STARTS[place]) if place < len(counts) else None
