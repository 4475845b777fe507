"""A search of over 10,000 cells against the exhaustive study of the same grid.

Both start with the kernel for the whole grid compiled. The search then pays for compiling its
narrower kernels, since those depend on how the race goes.
"""

import os
import time
from unittest import mock

import numpy as np
import polars as pl

import vsim
from bench.common import Disagreement, Target, print_table, say, timed

SWEEPS = [f"{name}(batches=all)" for name in ("nobm", "area", "area_nobm")]
SWEEPS += ["spectral(window=all)", "obm(size=all)"]
LEVEL, EPSILON = 0.9, 0.025
LIMIT = 4.5  # standard errors
NARROWER = 0.97  # of a mean half-length: beyond its own error


def run(quick: bool) -> list[Target]:
    n, reps = (64, 10_000) if quick else (1024, 250_000)
    grid = {"processes": "mm1(rho=[0.3, 0.5, 0.7, 0.8, 0.9])", "n": n, "estimators": SWEEPS}
    grid["levels"] = LEVEL
    vsim.study(**grid, reps=256)
    vsim.search(**grid, reps=4096, fresh=2, seed=2)
    clock = [time.process_time()]
    slow, every = timed(lambda: vsim.study(**grid, reps=reps, seed=1), 1)
    clock.append(time.process_time())
    with mock.patch.dict(os.environ, VSIM_CACHE="off"):
        fast, found = timed(lambda: vsim.search(**grid, reps=reps, epsilon=EPSILON), 1)
    clock.append(time.process_time())

    say(f"{len(every):,} cells at {reps:,} replications, on different seeds")
    cpu = np.diff(clock).tolist()
    print_table(["", "seconds", "CPU seconds"], [["study", slow, cpu[0]], ["search", fast, cpu[1]]])
    say(f"The search raced for up to {found['race_reps'].max():,}, then ran {found['reps'][0]:,}.")
    shortfalls = _shortfalls(every, found)
    say("\nHow far each winner falls short of the study's, in standard errors of a difference")
    rows = ([goal, len(x), float(np.mean(x)), max(x)] for goal, x in shortfalls.items())
    print_table(["goal", "winners", "mean", "largest"], rows)
    if (worst := max(map(max, shortfalls.values()))) > LIMIT:
        raise Disagreement(f"a winner of the search is {worst:.1f} standard errors from the best")
    return [
        Target("cells searched", len(every), least=10_000),
        Target("time of a search / that of the exhaustive study", fast / slow, most=1 / 3),
        Target("worst winner's shortfall, standard errors", worst, most=LIMIT),
    ]


def _shortfalls(every: pl.DataFrame, found: pl.DataFrame) -> dict[str, list[float]]:
    """Each winner is judged by the exhaustive study's figures alone."""
    gap, width = pl.col("gap"), pl.col("mean_half_length")
    every = every.with_columns(gap=(pl.col("coverage") - LEVEL).abs())
    named = found.select("goal", "process", "spec").join(every, on=["process", "spec"])
    shortfalls: dict[str, list[float]] = {"best": [], "ideal": [], "front": []}
    for row in named.filter(pl.col("goal") != "minimax").iter_rows(named=True):
        rivals = every.filter(process=row["process"])
        curve = rivals.filter(estimator=row["estimator"])
        narrower = width < NARROWER * row["mean_half_length"]
        if row["goal"] == "best":
            short = row["gap"] - curve["gap"].min()
        elif row["goal"] == "ideal":  # it is outside the band, or a narrower one is inside
            short = max(row["gap"] - EPSILON, EPSILON - (curve.filter(narrower)["gap"].min() or 1))
        else:
            short = (rivals.filter(narrower)["coverage"].max() or 0) - row["coverage"]
        shortfalls[row["goal"]].append(max(short, 0) / (2**0.5 * row["coverage_se"]))

    error = 2**0.5 * (LEVEL * (1 - LEVEL) / every["reps"][0]) ** 0.5
    missed = every.join(found.filter(goal="ideal"), on=["process", "estimator"], how="anti")
    shortfalls["ideal"] += [x / error for x in EPSILON - missed["gap"].to_numpy() if x > 0]
    least = every.group_by("spec").agg(gap.max())["gap"].min()
    shortfalls["minimax"] = [(named.filter(goal="minimax")["gap"].max() - least) / error]
    return shortfalls
