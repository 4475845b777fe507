"""Grids of bare numbers, whose runs lie along the rows or down the columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.table import OUTPUT, RUN, Column, Floats, Table, column_names

_LONG_ROW = 50
_SURE = 4.0  # standard errors


def grid_table(grid: Floats, source: str, name: str, runs: str | None) -> Table:
    """A table of the runs in `grid`. They are its rows, unless `runs` or the values say not."""
    rows, width = grid.shape
    notes, warnings = [], []
    if runs is None and width == 1 < rows:
        notes.append(f"The array of shape {grid.shape} was read as one run.")
        runs = "columns"
    elif runs is None and rows > width and _follows_on(grid) > _SURE:
        if _are_quantities(grid):
            columns = map(Column, column_names([""] * width), grid.T.copy())
            note = "The columns are different quantities; --runs columns pools them as runs."
            return Table(source, tuple(columns), rows, notes=(note,))
        notes.append(
            f"Each row follows on from the last, so the {width:,} columns were read as runs of "
            f"{rows:,} values (--runs columns); --runs rows reads it the other way round."
        )
        runs = "columns"
    elif runs is None and rows > 1:
        both = (
            f"Rows were read as runs (--runs rows): {rows:,} runs of {width:,} values. If time "
            f"runs down the columns, give --runs columns for {width:,} runs of {rows:,}."
        )
        if _follows_on(grid - grid.mean(axis=1, keepdims=True)) > _SURE:
            warnings.append(f"Each row resembles the last, as independent runs would not. {both}")
        elif rows > width:
            notes.append(both)
    grid = grid.T if runs == "columns" else grid
    if len(grid) > limits.RUNS:
        raise InputError(
            f"rows are runs, and it has {len(grid):,}, over the limit of {limits.RUNS:,}. "
            "If time runs down the columns, give --runs columns"
        )
    column = Column(name, np.ascontiguousarray(grid).reshape(-1), role=OUTPUT)
    starts = np.arange(len(grid)) * grid.shape[1]
    return Table(source, (column,), grid.size, None, tuple(notes), starts, tuple(warnings))


def _follows_on(grid: Floats) -> float:
    """The correlation of each row with the next, in standard errors for independent rows."""
    head = grid[:5000, :200]
    with np.errstate(all="ignore"):
        head = head[:, np.isfinite(head).all(axis=0)]
        head = head - head.mean(axis=0)
        head = head / np.abs(head).max(initial=0)
        return float(np.sum(head[1:] * head[:-1]) / np.sum(head**2) * np.sqrt(len(head)))


def _are_quantities(grid: Floats) -> bool:
    """Whether a clock leads the columns, or their values lie far apart, as those of runs do not."""
    head = grid[:5000]
    rises = np.diff(head, axis=0).min(axis=0) > 0
    with np.errstate(all="ignore"):
        apart = np.ptp(head.mean(axis=0)) > 20 * head.std(axis=0).max()
    return grid.shape[1] <= _LONG_ROW and bool(apart or (rises[0] and not rises.all()))


def is_wide_grid(table: Table) -> bool:
    """Whether a table is a few very long rows of bare numbers, which are runs as in an array."""
    columns = [c.numbers for c in table.columns if c.numbers is not None and c.text is None]
    unnamed = all(c.name == f"column {place}" for place, c in enumerate(table.columns, 1))
    width = len(table.columns)
    if not unnamed or len(columns) < width or width < max(_LONG_ROW, table.rows):
        return False
    return not (table.rows >= 5 and (np.diff(columns[0]) > 0).all())  # unless a clock leads


def rows_as_runs(table: Table, columns: Sequence[Column]) -> Table:
    grid = np.stack([c.numbers for c in columns if c.numbers is not None], axis=1)
    note = (
        f"The {table.rows:,} rows of {grid.shape[1]:,} values were read as runs (--runs rows); "
        "--runs columns reads it the other way round."
    )
    lines = None if table.lines is None else np.repeat(table.lines, grid.shape[1])
    made = grid_table(grid, table.source, "value", "rows")
    return replace(made, lines=lines, notes=(*table.notes, note), format=table.format)


def columns_as_runs(table: Table, columns: Sequence[Column], beside: Sequence[Column]) -> Table:
    """`columns` stacked into one, each a run with its own copy of the columns `beside` them."""
    values = [c.numbers for c in columns if c.numbers is not None]
    ends = [len(x) - int(np.isnan(x)[::-1].argmin()) for x in values]  # shorter runs end in blanks
    rows = np.concatenate([np.arange(end) for end in ends])
    stacked = replace(table, columns=tuple(beside)).take(rows)
    stems = {re.sub(r"[\W_]*\d+\W*$", "", column.name) for column in columns}
    name = stems.pop() if len(stems) == 1 and not are_runs(columns) else ""
    name = name if name not in ("", "column", *(c.name for c in beside)) else "value"
    numbers = np.concatenate([x[:end] for x, end in zip(values, ends, strict=True)])
    run = np.repeat(np.arange(1.0, len(ends) + 1), ends)
    made = (Column(name, numbers, role=OUTPUT), Column("columns", run, role=RUN, added=True))
    note = f"The {len(values):,} columns were read as runs, from {columns[0].name!r} on."
    return replace(stacked, columns=(*stacked.columns, *made)).noted(note)


def are_runs(columns: Sequence[Column]) -> bool:
    """Whether columns are named as runs are: `run1`, `run2` and so on."""
    pattern = r"(?i)(?:.*[\W_])?(?:run|rep|replication|replicate|chain|seed|trial|walker)[\W_]*\d+"
    stems = {re.sub(r"\d+$", "", column.name) for column in columns}
    return len(columns) > 1 == len(stems) and bool(re.fullmatch(pattern, columns[0].name))
