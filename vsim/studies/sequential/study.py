"""Studies of the sequential procedure: how often it covers, and what it costs."""

import itertools
import math
from collections.abc import Iterable
from typing import Any, Unpack

import polars as pl
from scipy import special

from vsim.analysis.sequential import BUDGET, FIRST_LOOK, looks
from vsim.core import checks
from vsim.processes import PROCESSES, Process
from vsim.studies import engine
from vsim.studies.coverage.truth import truth
from vsim.studies.engine.context import recorded
from vsim.studies.engine.job import Tally
from vsim.studies.sequential.job import ENDINGS, SequentialJob

_MOST_CELLS = 10_000
_LAGS = (2**10, 2**14, 2**18)


@recorded("sequential")
def sequential_study(
    processes: str | Process | Iterable[str | Process],
    targets: float | Iterable[float],
    *,
    relative: bool = True,
    levels: float | Iterable[float] = 0.95,
    budget: int = BUDGET,
    warmup: str | None = "auto",
    reps: int,
    seed: int = 0,
    start: str = "empty",
    **options: Unpack[engine.RunOptions],
) -> pl.DataFrame:
    """Run `vsim.sequential` on every combination of process, target and level.

    A target is that function's `precision`, which here, as in every study, means the width of the
    floats. `budget` is rounded down to a count at which the procedure looks at its data. Every
    replication counts in the coverage, whatever its status. `options` say how the study is run.

    >>> table = vsim.sequential_study("normal(mean=10)", 0.05, reps=4, backend="numpy")
    >>> table["mean_observations"][0] < 1000
    True
    """
    plan = engine.Plan.of(options)
    processes = checks.axis("process", processes)
    reps = checks.integer("reps", reps, 1, engine.MOST_REPS)
    asked = [checks.number("target", x, above=0) for x in checks.axis("targets", targets)]
    nominal = [checks.level(level) for level in checks.axis("levels", levels)]
    relative, seed, start = (
        checks.flag("relative", relative),
        checks.seed(seed),
        checks.start(start),
    )
    warmup = checks.choice("warmup", "none" if warmup is None else warmup, ("auto", "none"))
    budget = checks.integer("budget", budget, FIRST_LOOK, checks.MOST_OBSERVATIONS)
    budget = list(looks(budget + 1))[-2]
    count = PROCESSES.count(processes) * len(asked) * len(nominal)
    checks.integer("the number of cells of a study", count, most=_MOST_CELLS)

    cells = []
    for label, process in PROCESSES.labelled(processes):
        (mean, error), spread = truth(process, budget, seed, plan), _long_run_deviation(process)
        for target, level in itertools.product(asked, nominal):
            allowed = target * abs(mean) if relative else target
            ideal = _ideal(spread, allowed, level)
            settings = target, relative, level, budget, warmup, mean, start, seed, ideal
            cells.append((label, error, SequentialJob(process, *settings)))
    tallies = engine.run([job for *_, job in cells], reps, plan)
    rows = [_row(*cell, tally, reps) for cell, tally in zip(cells, tallies, strict=True)]
    kinds: dict[str, Any] = dict.fromkeys(("process", "start", "warmup"), pl.String)
    kinds |= dict.fromkeys(("budget", "reps", "failed", *ENDINGS), pl.Int64)
    kinds["relative"] = pl.Boolean
    return pl.DataFrame(rows, schema={name: kinds.get(name, pl.Float64) for name in rows[0]})


def _long_run_deviation(process: Process) -> float | None:
    """The limit of sqrt(n) times the standard deviation of a mean of n, if it is known."""
    for lags in _LAGS:
        if (covariances := process.autocovariance(lags)) is None:
            return None
        total = 2 * covariances.sum() - covariances[0]
        if abs(covariances[lags // 2 :]).sum() < 1e-4 * total:
            return math.sqrt(total)
    return None


def _ideal(spread: float | None, allowed: float, level: float) -> float | None:
    if spread is None or allowed < 1e-100 * spread:
        return None
    return float(special.ndtri((1 + level) / 2) * spread / allowed) ** 2


def _row(label: str, truth_se: float, job: SequentialJob, sums: Tally, reps: int) -> dict[str, Any]:
    tally = {name: total.item() for name, total in sums.items()}
    intervals, covered = tally["intervals"], tally["covered"]
    coverage, drawn = covered / reps, tally["observations"] / reps
    scatter = max(tally["observations_squared"] / reps - drawn**2, 0)

    def mean(name: str, count: int) -> float | None:
        return tally[name] / count if count else None

    return {
        "process": label,
        "target": job.target,
        "relative": job.relative,
        "level": job.level,
        "start": job.start,
        "warmup": job.warmup,
        "budget": job.budget,
        "reps": reps,
        "failed": reps - intervals,
        "coverage": coverage,
        "coverage_se": math.sqrt(coverage * (1 - coverage) / reps),
        "miss_below": (intervals - covered - tally["above"]) / reps,
        "miss_above": tally["above"] / reps,
        "mean_observations": drawn,
        "mean_observations_se": math.sqrt(scatter / (reps - 1)) if reps > 1 else None,
        "ideal_observations": job.ideal,
        "cost_ratio": drawn / job.ideal if job.ideal else None,
        "mean_half_length": mean("half_length", intervals),
        "mean_truncated": mean("truncated", reps),
        "bias": mean("error", tally["estimates"]),
        "mse": mean("error_squared", tally["estimates"]),
        **{name: tally[name] for name in ENDINGS},
        "truth": job.truth,
        "truth_se": truth_se,
    }
