"""Dividing a table's rows among systems and runs, and weighting them by a clock."""

import unicodedata
from itertools import pairwise

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.series import Run
from vsim.readers.table import Column, Floats, Indices, Table, quoted

Rows = slice | Indices
"""Rows of a table in their order: a slice where they lie together, which copies nothing."""


def row_numbers(rows: Rows) -> Indices:
    return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows


def size(rows: Rows) -> int:
    return rows.stop - rows.start if isinstance(rows, slice) else len(rows)


def within(rows: Rows, part: Rows) -> Rows:
    """The rows of the table that `part` picks out of `rows`."""
    if not isinstance(rows, slice):
        return rows[part]
    if isinstance(part, slice):
        return slice(rows.start + part.start, rows.start + part.stop)
    return part + rows.start


def label_codes(column: Column) -> tuple[Floats, list[str] | None]:
    """A number for each row that stands for its label, NaN for none; and the labels, if text."""
    if column.text is None:
        assert column.numbers is not None
        return column.numbers, None
    text = column.text
    if column.numbers is not None:
        text = text.fill_null(
            pl.Series(column.numbers).fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        )
    spellings = text.drop_nulls().unique(maintain_order=True).to_list()
    labels: dict[str, str] = {}
    for spelling in spellings:
        labels.setdefault(_label_key(spelling), spelling)
    codes = {key: float(code) for code, key in enumerate(labels)}
    mapping = {spelling: codes[_label_key(spelling)] for spelling in spellings}
    numbers = text.replace_strict(mapping, default=None, return_dtype=pl.Float64)
    return numbers.to_numpy(), list(labels.values())


def _label_key(label: str) -> str:
    """`Nurse`, `nurse` and `nurse.` are one label. `A` and `a` may well be two."""
    label = unicodedata.normalize("NFKC", label)
    return label.casefold().removesuffix(".") if len(label) > 2 else label


def split(table: Table, column: Column, rows: Rows, flag: str) -> list[tuple[str, Rows]]:
    """The rows that share each value of `column`, in the order in which the values appear."""
    codes, labels = label_codes(column)
    keys = codes[rows]
    if np.isnan(keys).any():
        row = int(row_numbers(rows)[np.isnan(keys).argmax()])
        raise InputError(
            f"{flag} needs a value on every row, but column {quoted(column.name)} has none on "
            f"{table.place(row)} of {table.source}"
        )
    starts = np.concatenate([[0], np.flatnonzero(keys[1:] != keys[:-1]) + 1])
    distinct = len(np.unique(keys[starts]))
    if distinct > limits.RUNS:
        raise InputError(f"{flag} makes {distinct:,} groups, over the limit of {limits.RUNS:,}")
    parts: list[Rows]
    if distinct == len(starts):
        parts = [slice(a, b) for a, b in pairwise([*starts.tolist(), len(keys)])]
        firsts = keys[starts]
    else:
        order = np.argsort(keys, kind="stable")
        ordered = keys[order]
        groups = sorted(
            np.split(order, np.flatnonzero(ordered[1:] != ordered[:-1]) + 1), key=lambda g: g[0]
        )
        parts, firsts = list(groups), keys[[group[0] for group in groups]]
    names = [f"{key:.15g}" if labels is None else labels[int(key)] for key in firsts]
    return [(name, within(rows, part)) for name, part in zip(names, parts, strict=True)]


def first_fall(clock: Floats, rows: Rows) -> int | None:
    """The first of `rows` at which the clock is behind an earlier one."""
    times = clock[rows]
    behind = times[1:] < np.fmax.accumulate(times)[:-1]
    return int(row_numbers(rows)[behind.argmax() + 1]) if behind.any() else None


def split_at_restarts(clock: Floats, rows: Rows) -> list[tuple[str, Rows]] | None:
    """Runs that begin wherever the clock goes back to its start; None if it is just disordered."""
    times = clock[rows]
    starts = np.flatnonzero(np.diff(times) < 0) + 1
    edges = [0, *starts.tolist(), len(times)]
    low = np.nanmin(times)
    restarts = (times[starts] - low <= (times[starts - 1] - low) / 4).all()
    if not restarts or np.diff(edges).min() < 3:
        return None
    parts = [within(rows, slice(a, b)) for a, b in pairwise(edges)]
    if any(first_fall(clock, part) is not None for part in parts):
        return None
    return [(str(number), part) for number, part in enumerate(parts, 1)]


def make_run(label: str, values: Floats, times: Floats | None) -> Run:
    """A run without its missing values. The time for which a value was missing is left out."""
    held = None
    if times is not None:
        known = ~np.isnan(times)
        if not known.all():
            values, times = values[known], times[known]
        held = np.diff(times, append=times[-1:])
    absent = np.isnan(values)
    if absent.any():
        values, held = values[~absent], None if held is None else held[~absent]
    return Run(label, values, held)
