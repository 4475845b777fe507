"""Each figure of Kirtane's appendix A comes from one run, and is placed among our many."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl

from vsim.papers import cells
from vsim.papers.cells import Cell, Erratum, Omitted
from vsim.papers.figures import Figure, Table
from vsim.papers.kirtane import experiment

_AT_ONCE = 50  # pairs
_STUDY_PAIRS = 50  # for each pair that goes through the procedure
_POSITIVE = ("required", "used")

Design = tuple[int, str, int | None]
"""A reporting interval and a run; for a test that ran out of data, also the time that it used."""


_OVERRUN = Erratum(
    "A sample longer than the run",
    "The four samples of run B at load 0.5 add up to 162,500 time units. Table I has the same run "
    "out of data at 97,200, at 100,550 and at 101,250. So the fourth sample spanned at most 3,450 "
    "units, not 68,750, and its required size is checked against samples of that span.",
)
_OVERRUN_DESIGN, _ROOM_LEFT = (25, "B", 68_750), (25, "B", 3_450)


def run(tables: Mapping[str, Table], reps: int, seed: int) -> Iterator[Cell | Omitted]:
    for published in tables["efficiency"]:
        rho = published.row["rho"]
        figures = [
            (figure, _design(tables[name], figure, asked_next=name == "intervals"))
            for name in ("intervals", "loads")
            for figure in tables[name].where(rho=rho)
        ]
        designs = {design for _, design in figures}
        designs |= {_ROOM_LEFT} if _OVERRUN_DESIGN in designs else set()
        by_eye, samples = _repeats(rho, designs, reps, seed)

        ours, se = experiment.efficiency(rho, _STUDY_PAIRS * reps, seed)
        yield cells.estimate(published, ours, se=se, paper_se=by_eye.std(ddof=1))
        for figure, design in figures:
            if design[2] and figure.column in ("used", "iterations"):
                yield Omitted(figure, "set by where his data ran out, which is not stated")
            elif design == _OVERRUN_DESIGN:
                check = _placed(figure, samples[_ROOM_LEFT])
                yield _placed(figure, samples[design]).explained_by(_OVERRUN, check)
            else:
                yield _placed(figure, samples[design])


def _placed(figure: Figure, samples: pl.DataFrame) -> Cell:
    return cells.among(figure, samples[figure.column], log=figure.column in _POSITIVE)


def _design(table: Table, figure: Figure, asked_next: bool) -> Design:
    interval, name = figure.row["interval"], figure.row["run"]
    if table.where("mean", **figure.row):
        return interval, name, None
    used, required = (table.figure(column, **figure.row).value for column in ("used", "required"))
    if asked_next:  # undo the last step, which added a third of the shortfall
        used = (3 * used - required) / 2
    return interval, name, round(used / interval) * interval


def _repeats(
    rho: float, designs: set[Design], reps: int, seed: int
) -> tuple[np.ndarray, dict[Design, pl.DataFrame]]:
    """The efficiency of each pair by his method, and the samples of each design."""
    by_eye, found = [], defaultdict(list)
    for first in range(0, reps, _AT_ONCE):
        runs = experiment.pair(rho, range(first, min(first + _AT_ONCE, reps)), seed)
        by_eye.append(experiment.efficiencies_by_eye(runs, rho))
        for design in designs:
            interval, name, used = design
            x = experiment.reports(runs[name], interval)
            if used:  # one fit, to as many values as his last
                size = used // interval
                found[design].append(experiment.samples(x[:, :size], interval, size))
            else:
                found[design].append(experiment.samples(x, interval).filter("complete"))
    return np.concatenate(by_eye), {design: pl.concat(parts) for design, parts in found.items()}
