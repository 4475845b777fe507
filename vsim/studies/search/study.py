"""Search a grid for its best settings (Kevork 1990, 7.2), then measure those afresh."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np
import polars as pl

from vsim.core import checks
from vsim.estimators import Estimator
from vsim.processes import Process
from vsim.processes.dataset import FRESH
from vsim.studies import engine
from vsim.studies.coverage.hosted import reps_of
from vsim.studies.coverage.study import lay_out
from vsim.studies.engine.context import recorded
from vsim.studies.engine.job import Tally
from vsim.studies.search.candidates import Candidates
from vsim.studies.search.race import BATCHES, Race
from vsim.warmup import Rule

GOALS = ("best", "ideal", "front", "minimax")

_FRESH_FROM = FRESH  # no race reaches this replication
_FRESH_SHARE, _LEAST_FRESH = 8, 4096
_LABELS = ["process", "n", "warmup", "estimator", "parameter", "level"]
_CURVE = ["process", "n", "level", "warmup", "estimator"]


@recorded("search", amounts=("reps", "fresh"))
def search(
    processes: str | Process | Iterable[str | Process],
    n: int | Iterable[int],
    estimators: str | Estimator | Iterable[str | Estimator],
    *,
    warmups: str | Rule | Iterable[str | Rule | None] | None = None,
    levels: float | Iterable[float] = 0.95,
    reps: int,
    fresh: int | None = None,
    epsilon: float = 0.025,
    seed: int = 0,
    start: str = "steady",
    **options: Unpack[engine.RunOptions],
) -> pl.DataFrame:
    """The winning settings of the grid that `study` would measure in full, a row for each.

    A setting is a warm-up rule with an estimator and its parameters. The column `goal` says what
    a row has won:

    - "best": for its process, n, level and estimator, the coverage nearest the level.
    - "ideal": likewise, the narrowest interval with coverage within `epsilon` of the level.
    - "front": for its process, n and level, the most coverage at its width or less.
    - "minimax": for its n and level, the least distance from the level in the worst process.

    The search stands in for a study of `reps` replications. Settings race on common random
    numbers for up to a quarter of those, so the closest calls have twice its standard error. The
    figures come from `fresh` other replications (by default an eighth of `reps`), so the choice
    does not flatter them. `options` are those of `study`.

    >>> table = vsim.search("ar1(phi=0.5)", 64, "nobm([2, 32])", reps=400, backend="numpy")
    >>> table.filter(goal="best")["spec"].to_list()
    ['nobm(batches=2)']
    """
    plan = engine.Plan.of(options)
    reps = checks.integer("reps", reps, 2 * BATCHES, _FRESH_FROM)
    if fresh is None:
        fresh = max(reps // _FRESH_SHARE, min(reps, _LEAST_FRESH))
    fresh = checks.integer("fresh", fresh, 2, engine.MOST_REPS - _FRESH_FROM)
    epsilon = checks.number("epsilon", epsilon, above=0, below=1)
    entries = lay_out(processes, n, estimators, warmups, levels, seed, start, None, True, plan)
    candidates = Candidates(entries, plan, reps // BATCHES)
    race = Race(candidates, reps, fresh, epsilon)
    reps_of([entry.job for entry in entries], race.last + fresh)  # a data set must hold both
    race.run()

    goals, cells = map(np.array, zip(*race.winners(), strict=True))
    wanted = np.isin(np.arange(len(candidates.cells)), cells)
    sums = candidates.measure(wanted, [range(_FRESH_FROM, _FRESH_FROM + fresh)], wanted, fresh)
    table = candidates.cells[cells].select(
        pl.Series("goal", goals),
        *_LABELS,
        *_figures({name: x[0, cells] for name, x in sums.items()}, fresh),
        pl.Series("race_reps", race.reps[cells]),
        pl.Series("race_coverage", race.coverage[cells]),
        "truth",
        "spec",
    )
    table = table.join(
        _ideal_sets(candidates, race), on=["goal", *_CURVE], how="left", maintain_order="left"
    )
    return table.sort(pl.col("goal").cast(pl.Enum(GOALS)), maintain_order=True)


def _figures(sums: Tally, reps: int | np.ndarray) -> list[pl.Series]:
    intervals, coverage = sums["intervals"], sums["covered"] / reps
    with np.errstate(all="ignore"):
        half, squares = sums["half_length"] / intervals, sums["half_length_squared"]
        spread = np.maximum(squares - intervals * half**2, 0) / (intervals - 1)
    figures = {
        "reps": np.broadcast_to(reps, coverage.shape).astype(np.int64),
        "failed": (reps - intervals).astype(np.int64),
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / reps),
        "miss_below": (intervals - sums["covered"] - sums["above"]) / reps,
        "miss_above": sums["above"] / reps,
        "mean_half_length": half,
        "var_half_length": np.where(np.isinf(squares), np.inf, spread),
    }
    return [pl.Series(name, x, nan_to_null=True) for name, x in figures.items()]


def _ideal_sets(candidates: Candidates, race: Race) -> pl.DataFrame:
    """For each curve, its ideal settings and Kevork's averages over them, from the race."""
    raced = candidates.cells.with_columns(_figures(race.sums, race.reps))
    return (
        raced.filter(race.is_ideal(np.arange(len(raced))))
        .group_by(_CURVE)
        .agg(
            ideal_count=pl.len().cast(pl.Int64),
            ideal_parameters=pl.col("parameter").drop_nulls(),
            ideal_mean_half_length=pl.col("mean_half_length").mean(),
            ideal_var_half_length=pl.col("var_half_length").mean(),
        )
        .with_columns(goal=pl.lit("ideal"))
    )
