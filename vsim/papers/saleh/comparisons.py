"""Each figure against the corrected experiment, and, where it fails, against the one listed."""

import functools
from collections.abc import Iterator, Mapping

import numpy as np

from vsim.papers import cells
from vsim.papers.cells import Cell, Erratum, Omitted
from vsim.papers.figures import Figure, Table
from vsim.papers.saleh import errata, experiment
from vsim.papers.saleh.experiment import BATCHES, Designs
from vsim.papers.saleh.repeats import Repeats

_WRONG_COLUMN = ((0.75, 5), (1.25, 5), (1.25, 10))  # designs with two machines
_LEAST_FOR_MAXIMA = 10_000  # a resampled maximum cannot pass that of our own runs
_SKEWED = ("sum_squares", "f", "variance", "mse")


def run(tables: Mapping[str, Table], reps: int, seed: int) -> Iterator[Cell | Omitted]:
    yield from map(_steady_mean, tables["means"])
    for machines in (2, 3):
        both = experiment.rerun(machines, reps, seed)
        listed = _as_tabulated(both.as_listed) if machines == 2 else both.as_listed
        right, his = Repeats(both.corrected, seed), Repeats(listed, seed)
        chapter = [f for name, table in tables.items() if name[0] == str(machines) for f in table]
        for figure in chapter + tables["duncan"].where(machines=machines):
            if figure.column == "empty_max" and reps < _LEAST_FOR_MAXIMA:
                yield Omitted(figure, f"a maximum needs {_LEAST_FOR_MAXIMA:,} replications")
                continue
            erratum, meant = _fault(figure, machines)
            yield _among(figure, right).explained_by(erratum, _among(meant, his))
    yield from _unlimited(tables["unlimited"], reps, seed)


def _steady_mean(figure: Figure) -> Cell:
    machines, queue = figure.row["machines"], figure.row["queue"]
    cell = cells.exact(figure, experiment.exact_mean(experiment.line(machines, queue)))
    if queue == "none":
        return cell
    check = cells.exact(figure, experiment.decomposed_mean(machines))
    return cell.explained_by(errata.DECOMPOSED, check)


def _unlimited(table: Table, reps: int, seed: int) -> Iterator[Cell | Omitted]:
    """He gives no figures for this line, only the design that he found best."""
    spacing = table.figure("tbo")
    yield Omitted(spacing, "the thesis does not say which times it was chosen from")
    repeats = Repeats(experiment.rerun_unlimited(spacing.value, reps, seed), seed)
    errors = [repeats.statistic("mse", spacing.value, batch) for batch in BATCHES]
    yield cells.among(table.figure("batch"), np.take(BATCHES, np.argmin(errors, axis=0)))


def _as_tabulated(designs: Designs) -> Designs:
    return {
        design: runs | {"run_mse": runs["run_bias_squared"]} if design in _WRONG_COLUMN else runs
        for design, runs in designs.items()
    }


def _among(figure: Figure, repeats: Repeats) -> Cell:
    row, column = figure.row, figure.column
    if column == "groups":
        values = repeats.groups(row["response"])
    elif "source" in row:
        values = repeats.effect(row["response"], row["source"], column)
    elif "alpha" in row:
        values = repeats.limit(column, row["tbo"], row.get("batch", 5), row["alpha"])
    else:
        values = repeats.statistic(column, row["tbo"], row.get("batch", 5))
    return cells.among(figure, values, log=column in _SKEWED, pool_share=repeats.share)


def _fault(figure: Figure, machines: int) -> tuple[Erratum, Figure]:
    """The last fault that touches a figure, and the figure in its right place and digits."""
    row, column = figure.row, figure.column
    design, measure = (row.get("tbo"), row.get("batch")), row.get("response", column)
    moved = functools.partial(Figure, figure.table, column, figure.text)
    match figure.table, column:
        case "2.5", "mean" if row["tbo"] >= 0.5:
            return errata.SWAPPED, moved({**row, "batch": sum(BATCHES) - row["batch"]})
        case "2.5", "run_bias_squared" if design == (0.75, 5):
            return errata.WRONG_COLUMN, cells.corrected(figure, "36.048")
        case "2.12", "sum_squares" if row["source"] == "tbo*batch":
            return errata.EXTRA_DIGIT, cells.corrected(figure, "1233.615")
        case "3.14", _ if row["tbo"] == 0.5:
            return errata.WRONG_ROW, moved({**row, "tbo": 0.375, "batch": 10})
    if machines == 2 and measure == "run_mse" and ("response" in row or design in _WRONG_COLUMN):
        return errata.WRONG_COLUMN, figure
    if measure in ("run_bias_squared", "run_mse"):
        return errata.RUN_ERRORS, figure
    return errata.WRONG_TRUTH if measure in ("bias", "mse") else errata.BALKED, figure
