"""Rows that are no observations and have no word to say so: summaries, and a saved warm-up."""

import re
from dataclasses import replace

import numpy as np

from vsim.readers.columns.roles import names_counter, names_runs, words
from vsim.readers.table import Column, Floats, Table, counted, quoted

_MOST_SUMMARIES = 5000
_WARM_UP = ({"warmup"}, {"warm", "up"}, {"burnin"}, {"burn", "in"}, {"tune"}, {"tuning"})


def without_summaries(table: Table) -> Table:
    """The table less the unlabelled rows that hold means or totals of the rows above them."""
    keys = [c for c in table.columns if names_runs(c) or names_counter(c)] or table.columns[:1]
    rows = next((found for key in keys if (found := _summaries(table, key))), [])
    if not rows and _sums_the_rest(table):
        rows = [table.rows - 1]
    return skip_summaries(table, rows)


def skip_summaries(table: Table, rows: list[int]) -> Table:
    """Drop `rows`, and the unnamed columns that only they fill, such as half-lengths."""
    if not rows:
        return table
    kept = table.take(np.delete(np.arange(table.rows), rows))
    columns = [
        c for c in kept.columns if not (re.fullmatch(r"column \d+", c.name) and c.is_empty())
    ]
    where = ("on " if len(rows) == 1 else "the first on ") + table.place(rows[0])
    note = f"Skipped {counted(len(rows), 'summary row')} of means or totals, {where}."
    return replace(kept, columns=tuple(columns)).noted(note)


def without_warm_up(table: Table) -> Table:
    """The table less the rows that a true-or-false column marks as warm-up."""
    for column in table.columns:
        marks = column.numbers
        if marks is None or words(column.name) - {"is"} not in _WARM_UP or marks[0] != 1:
            continue
        if 0 < (count := int((marks == 1).sum())) == table.rows - (marks == 0).sum() < table.rows:
            note = f"Left out {counted(count, 'row')} that {quoted(column.name)} marks as warm-up."
            return table.take(np.flatnonzero(marks == 0)).noted(note)
    return table


def _blank(column: Column, rows: slice = slice(None)) -> np.ndarray:
    gaps = [np.isnan(column.numbers[rows])] if column.numbers is not None else []
    gaps += [column.text[rows].is_null().to_numpy()] if column.text is not None else []
    return np.logical_and.reduce(gaps) if gaps else np.array([False])


def _summaries(table: Table, key: Column) -> list[int]:
    """The rows that `key` does not number, if each stretch of them sums up the rows above."""
    blank = _blank(key)
    rows = np.flatnonzero(blank)
    if not 0 < len(rows) <= min(table.rows / 2, _MOST_SUMMARIES):
        return []
    gaps = np.flatnonzero(np.diff(rows) > 1) + 1
    start = 0
    for stretch in np.split(rows, gaps):
        above = [np.arange(start, stretch[0]), np.flatnonzero(~blank[: stretch[0] or None])]
        if not any(_sums_up(table, row, own) for row in stretch[:6] for own in above):
            return []
        start = stretch[-1] + 1
    return rows.tolist()


def _sums_up(table: Table, row: int, above: np.ndarray) -> bool:
    verdicts = []
    for column in table.columns:
        if column.numbers is not None and np.isfinite(value := column.numbers[row]):
            values = column.numbers[above]
            values = values[np.isfinite(values)]
            if len(values) > 1 and np.ptp(values):
                verdicts.append(_is_mean_or_total(float(value), values))
    return bool(verdicts) and 2 * sum(verdicts) > len(verdicts)


def _is_mean_or_total(value: float, values: Floats) -> bool:
    """To the digits that it shows, which must be enough to rule out chance."""
    decimals = len(np.format_float_positional(value, trim="-").partition(".")[2])
    slack = min(max(0.51 * 10.0**-decimals, values.std() / 1000), values.std() / 10)
    return min(abs(value - values.mean()), abs(value - values.sum())) <= slack


def _sums_the_rest(table: Table) -> bool:
    """Whether the last row is the total, or the mean, of each column that it fills."""
    row = table.rows - 1
    filled = [
        c.numbers for c in table.columns if c.numbers is not None and np.isfinite(c.numbers[row])
    ]
    if row < 5 or not filled:
        return False
    has_gap = any(len(set(_blank(c, slice(-2, None)))) > 1 for c in table.columns)
    for numbers in filled:
        last, rest = numbers[row], numbers[:row]
        with np.errstate(all="ignore"):
            total = rest.sum()
            total = np.nansum(rest) if np.isnan(total) else total
            is_total = abs(last - total) <= 1e-6 * abs(last) and (
                has_gap or abs(last) > 4 * np.nanmax(np.abs(rest))
            )
            exact = abs(last - total / row) <= 1e-9 * min(abs(last), np.ptp(rest[-100:]))
            is_mean = exact and last not in rest[-1000:] and (has_gap or last != round(last, 3))
        if last == 0 or not (is_total or is_mean):
            return False
    return True
