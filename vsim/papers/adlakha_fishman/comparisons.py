"""Each published figure beside ours."""

import collections
import functools
import os
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from vsim.papers import cells
from vsim.papers.adlakha_fishman.experiment import PAPER_REPS, Point, Statistics, repeated
from vsim.papers.cells import Cell, Erratum, Omitted
from vsim.papers.figures import Figure, Table
from vsim.theory.sojourn import JobTime

# Resampling a small pool adds the pool's own misfit to these, and cannot reach beyond its ends.
_NEED_A_LARGE_POOL = {
    *("d", "d_plus", "d_minus", "chi_square", "anderson_darling", "dwass_u"),
    *("min_start", "max_start", "start_1", "start_2", "start_98", "start_99"),
}
_LARGE_POOL = 5 * PAPER_REPS
_SKEWED = ("chi_square", "anderson_darling", "var_first", "min_start", "max_start")
_LAST_DIGIT = Erratum(
    "Last digit of a variance",
    "The paper's own distribution function gives 90.311057 for M/M/4 at 0.9, which rounds to "
    "90.3111. It is printed as 90.3110.",
)
_COPIES = Erratum(
    "One design point repeats a replication",
    "For M/M/4 at 0.8, table 10 has the 55% and 60% quantiles of the starting time 42 apart, where "
    "fair samples have them about 420 apart. Each run begins from the last one's seeds, so a cycle "
    "would repeat runs. With 67 copies of one run that starts at 2,109 with a value of 21, every "
    "figure of that point comes out. The 67 and the 21 are fitted to its mean and variance.",
)


def run(tables: Mapping[str, Table], reps: int, seed: int) -> Iterator[Cell | Omitted]:
    yield from map(_steady, tables["1"])
    figures: dict[Point, list[Figure]] = collections.defaultdict(list)
    for figure in (figure for name, table in tables.items() if name != "1" for figure in table):
        row = figure.row
        figures[Point(row["c"], row["delta"], row["m"], _rho(figure))].append(figure)
    points = sorted(figures)
    seeds = np.random.SeedSequence(seed).spawn(len(points))
    pool = ThreadPoolExecutor(min(os.cpu_count() or 1, 8))
    try:
        results = pool.map(repeated, points, [reps] * len(points), seeds)
        for point, found in zip(points, results, strict=True):
            yield from (_simulated(figure, *found, reps) for figure in figures[point])
    finally:
        pool.shutdown(cancel_futures=True)


def _rho(figure: Figure) -> float:
    return float(figure.column.removeprefix("rho="))


def _steady(figure: Figure) -> Cell:
    law = JobTime(_rho(figure), figure.row["c"])
    values = {"mean": law.mean, "variance": law.variance, "cv": law.variance**0.5 / law.mean}
    ours = values[figure.row["statistic"]]
    cell = cells.exact(figure, ours)
    if figure.text == "90.3110":
        return cell.explained_by(_LAST_DIGIT, cells.exact(cells.corrected(figure, "90.3111"), ours))
    return cell


def _simulated(
    figure: Figure, fair: Statistics, copied: Statistics | None, reps: int
) -> Cell | Omitted:
    name = figure.row["statistic"]
    if name in _NEED_A_LARGE_POOL and reps < _LARGE_POOL:
        return Omitted(figure, f"needs at least {_LARGE_POOL:,} replications")
    log = name in _SKEWED or name.startswith("start_")
    placed = functools.partial(cells.among, figure, log=log, pool_share=PAPER_REPS / reps)
    cell = placed(fair[name])
    return cell.explained_by(_COPIES, placed(copied[name])) if copied else cell
