"""The Monte Carlo tables of chapters 6 and 7, each figure against a pool of replications."""

import dataclasses
import functools
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from vsim.papers import cells
from vsim.papers.cells import Cell
from vsim.papers.figures import Figure, Table
from vsim.papers.kevork import errata
from vsim.papers.kevork.pool import FITTED, REFINED, Choice, Criteria, Pool
from vsim.papers.kevork.testbed import paper_reps
from vsim.theory.bias import Floats, parameter_values

EPSILON = 0.025  # a coverage this near to the level is "ideal" (section 7.2)
WIDE_WINDOW = {0.9: 0.87, 0.95: 0.91}  # as a share of n
OPTIMUM_TABLES = ("7_1", "7_2", "7_3", "7_5", "7_7", "7_8")


def _level(figure: Figure) -> float:
    return figure.row.get("level", 0.9)


def _either_df(figure: Figure, compare: Callable[[Figure, str], Cell]) -> Cell:
    """Compare under the stated degrees of freedom, and check those he used if they differ."""
    method = figure.row["method"]
    if method != "obm":
        return errata.with_misprints(figure, lambda printed: compare(printed, method))
    return compare(figure, method).explained_by(errata.OVERLAPPING_DF, compare(figure, REFINED))


def criterion(pool: Pool, column: int, figure: Figure, method: str) -> Cell:
    """A coverage, or the mean or variance of the half-length, at one column of a sweep."""
    setting = (_level(figure), figure.row["n"], method)
    ours = getattr(pool.overall(*setting), figure.column)[column]
    if figure.column == "coverage":
        return cells.proportion(figure, ours, reps=pool.reps, paper_reps=paper_reps(pool.key))
    spread = ours * np.log(getattr(pool.repeats(*setting, [column]), figure.column)).std()
    return cells.estimate(figure, ours, se=spread * pool.share**0.5, paper_se=spread, log=True)


def _column(method: str, n: int, parameter: float) -> int:
    return parameter_values(method, n).tolist().index(parameter)


def at_published_parameters(pool: Pool, table: Table, parameters: Table) -> Iterator[Cell]:
    for figure in table.where(process=pool.key):
        n, method = figure.row["n"], figure.row["method"]
        parameter = parameters.figure("parameter", **figure.row).value
        yield _either_df(figure, functools.partial(criterion, pool, _column(method, n, parameter)))


def fitted_minimum(figure: Figure, choices: Mapping[tuple[int, str, bool], Choice]) -> Cell:
    """The average over replications of the minimum bias, or of its parameter."""

    def compare(slipped: bool) -> Cell:
        values = getattr(choices[figure.row["n"], figure.row["method"], slipped], figure.column)
        theirs = paper_reps(figure.row["process"])
        sd = float(values.std(ddof=1))
        return cells.mean(figure, values.mean(), sd=sd, reps=len(values), paper_reps=theirs)

    return compare(slipped=False).explained_by(errata.DROPPED_SUM, compare(slipped=True))


def optimum(criteria: Criteria, level: float) -> dict[str, Floats]:
    """The figures of section 7.2, for each repeat of the experiment.

    Where no parameter value is ideal, the ideal figures are taken to be the best ones.
    """
    miss = np.abs(criteria.coverage - level)
    best = miss <= miss.min(axis=1, keepdims=True) + 1e-9
    ideal = best | (miss <= EPSILON + 1e-9)
    nearest = np.take_along_axis(criteria.coverage, miss.argmin(axis=1)[:, None], axis=1)
    return {
        "ideal_mean": criteria.mean_half_length.mean(axis=1, where=ideal),
        "ideal_var": criteria.var_half_length.mean(axis=1, where=ideal),
        "best_coverage": nearest[:, 0],
        "best_mean": criteria.mean_half_length.mean(axis=1, where=best),
        "best_var": criteria.var_half_length.mean(axis=1, where=best),
    }


def optimum_cells(pool: Pool, table: Table) -> Iterator[Cell]:
    @functools.cache
    def repeats(level: float, n: int, method: str, stop: int) -> dict[str, Floats]:
        return optimum(pool.repeats(level, n, method, slice(stop)), level)

    def compare(figure: Figure, method: str, stop: int = FITTED) -> Cell:
        values = repeats(_level(figure), figure.row["n"], method, stop)[figure.column]
        log = figure.column != "best_coverage"
        return cells.among(figure, values, log=log, pool_share=pool.share)

    for figure in table.where(process=pool.key):
        cell = _either_df(figure, compare)
        if (pool.key, figure.row["n"], figure.row["method"]) == ("mm1_0.9", 64, "spectral"):
            cell = cell.explained_by(errata.LAST_WINDOW, compare(figure, "spectral", FITTED - 1))
        yield cell


def wide_window_cells(pool: Pool, table: Table) -> Iterator[Cell]:
    """The window whose intervals are as long as those of two batch means, and its coverage."""

    def coverage(figure: Figure, window: float) -> Cell:
        return criterion(pool, _column("spectral", figure.row["n"], window), figure, "spectral")

    for figure in table.where(process=pool.key):
        level, n = _level(figure), figure.row["n"]
        if figure.column == "coverage":
            printed = table.where("window", **figure.row)
            cell = coverage(figure, printed[0].value if printed else round(WIDE_WINDOW[level] * n))
        else:
            cell = cells.among(figure, _matching_windows(pool, level, n), pool_share=pool.share)
        if (pool.key, level, n) == ("mm1_0.9", 0.95, 64):
            check = coverage(table.figure("coverage", **figure.row), 59)
            cell = cell.explained_by(errata.MISPRINTED_WINDOW, check)
        yield cell


def _matching_windows(pool: Pool, level: float, n: int) -> np.ndarray:
    """He matches the lengths "approximately", so the window on either side of the match will do."""
    target = pool.repeats(level, n, "nobm", [0]).mean_half_length
    lengths = pool.repeats(level, n, "spectral", slice(FITTED)).mean_half_length
    longer = parameter_values("spectral", n)[(lengths >= target).argmax(axis=1)]
    return np.concatenate([longer - 1, longer])


def _at_fitted_parameters(pool: Pool, figure: Figure) -> Cell:
    cell = _either_df(figure, functools.partial(criterion, pool, FITTED))
    n, method = figure.row["n"], figure.row["method"]
    if (pool.key, method) != ("ar2_0.75", "area_nobm") or n not in (128, 256):
        return cell
    moved = dataclasses.replace(figure, row={**figure.row, "n": 2 * n})
    return cell.explained_by(errata.SHIFTED_COLUMN, criterion(pool, FITTED, moved, method))


def pool_cells(pool: Pool, tables: Mapping[str, Table]) -> Iterator[Cell]:
    yield from at_published_parameters(pool, tables["6_3"], tables["6_2"])
    for name in ("6_2", "6_4", "7_6"):
        for figure in tables[name].where(process=pool.key):
            if figure.column.startswith("fitted"):
                yield fitted_minimum(figure, pool.choices)
            elif figure.column in Criteria._fields:
                yield _at_fitted_parameters(pool, figure)
    for name in OPTIMUM_TABLES:
        yield from optimum_cells(pool, tables[name])
    for name in ("7_4", "section_7_4_2", "section_7_4_3"):
        yield from wide_window_cells(pool, tables[name])
