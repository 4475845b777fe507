"""Dividing a table's rows among systems and runs, and weighting them by a clock."""

import unicodedata
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.series import Run
from vsim.readers.table import Column, Floats, Indices, Table, quoted

Rows = slice | Indices
"""Rows of a table in their order: a slice where they lie together, which copies nothing."""

_Codes = tuple[Floats, list[str] | None]
_CODES: WeakKeyDictionary[Column, _Codes] = WeakKeyDictionary()


def row_numbers(rows: Rows) -> Indices:
    return np.arange(rows.start, rows.stop) if isinstance(rows, slice) else rows


def row_at(rows: Rows, position: int) -> int:
    return int(rows.start + position if isinstance(rows, slice) else rows[position])


def size(rows: Rows) -> int:
    return rows.stop - rows.start if isinstance(rows, slice) else len(rows)


def within(rows: Rows, part: Rows) -> Rows:
    """The rows of the table that `part` picks out of `rows`."""
    if not isinstance(rows, slice):
        return rows[part]
    if isinstance(part, slice):
        return slice(rows.start + part.start, rows.start + part.stop)
    return part + rows.start


def label_codes(column: Column) -> _Codes:
    """A number for each row that stands for its label, NaN for none; and the labels, if text."""
    if column.text is None:
        assert column.numbers is not None
        return column.numbers, None
    if column not in _CODES:
        _CODES[column] = _text_codes(column, column.text)
    return _CODES[column]


def _text_codes(column: Column, text: pl.Series) -> _Codes:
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


def label_at(column: Column, row: int) -> str:
    codes, labels = label_codes(column)
    if np.isnan(codes[row]):
        return ""
    return f"{codes[row]:.15g}" if labels is None else labels[int(codes[row])]


class Groups(NamedTuple):
    """Rows grouped by the values of some columns, as stretches of rows that lie together."""

    starts: Indices
    ids: Indices
    """The group of each stretch."""
    size: int
    """The number of groups."""
    rows: int

    @classmethod
    def of(cls, columns: Sequence[Column], rows: Rows) -> "Groups":
        """A blank counts as one more value."""
        keys = [label_codes(column)[0][rows] for column in columns]
        keys = [np.nan_to_num(key, nan=-np.inf) if np.isnan(key.min()) else key for key in keys]
        changes = np.zeros(size(rows), bool)
        changes[0] = True
        for key in keys:
            changes[1:] |= key[1:] != key[:-1]
        starts = np.flatnonzero(changes)
        ids: Indices = np.zeros(len(starts), np.intp)
        count = 1
        for key in keys:
            values = key[starts]
            if (values[1:] > values[:-1]).all():
                return cls(starts, np.arange(len(starts)), len(starts), size(rows))
            own, levels = _ranks(values)
            ids, count = _ranks(ids * levels + own) if count > 1 else (own, levels)
        return cls(starts, ids, count, size(rows))

    @property
    def lengths(self) -> Indices:
        """The number of rows in each group."""
        return np.bincount(self.ids, np.diff(self.starts, append=self.rows)).astype(int)

    def parts(self) -> list[Rows]:
        """The positions of each group's rows, in the order in which the groups appear."""
        if self.size == len(self.starts):
            return [slice(a, b) for a, b in pairwise([*self.starts.tolist(), self.rows])]
        ids = np.repeat(self.ids, np.diff(self.starts, append=self.rows))
        groups = np.split(np.argsort(ids, kind="stable"), np.cumsum(self.lengths)[:-1])
        return list(sorted(groups, key=lambda group: group[0]))  # noqa: C413


def _ranks(values: np.ndarray) -> tuple[Indices, int]:
    """The place of each value among the distinct ones, and their number. Codes need no sorting."""
    low, high = values.min(), values.max()
    if np.isfinite([low, high]).all() and high - low <= len(values):
        codes = (values - low).astype(np.intp)
        if (codes + low == values).all():
            seen = np.cumsum(np.bincount(codes) > 0)
            return seen[codes] - 1, int(seen[-1])
    levels, places = np.unique(values, return_inverse=True)
    return places, len(levels)


def first_blank(column: Column, rows: Rows) -> int | None:
    blank = np.isnan(label_codes(column)[0][rows])
    return row_at(rows, int(blank.argmax())) if blank.any() else None


def require_values(table: Table, column: Column, flag: str) -> None:
    if (row := first_blank(column, slice(0, table.rows))) is not None:
        raise InputError(
            f"{flag} needs a value on every row, but column {quoted(column.name)} has none on "
            f"{table.place(row)} of {table.source}"
        )


def split(
    columns: Sequence[Column], rows: Rows, flag: str, named: bool = False
) -> list[tuple[str, Rows]]:
    """The rows that share each combination of values, labelled `2`, or if `named`, `servers=2`."""
    groups = Groups.of(columns, rows)
    if groups.size > limits.RUNS:
        raise InputError(f"{flag} makes {groups.size:,} groups, over the limit of {limits.RUNS:,}")
    parts = [within(rows, part) for part in groups.parts()]
    leads = [f"{column.name}=" if named else "" for column in columns]

    def label(row: int) -> str:
        return ", ".join(lead + label_at(c, row) for lead, c in zip(leads, columns, strict=True))

    return [(label(row_at(part, 0)), part) for part in parts]


def make_run(label: str, values: Floats, times: Floats | None, weighted: bool) -> Run:
    """A run without its missing values. The time for which a value was missing is left out."""
    held = None
    if times is not None and weighted:
        known = ~np.isnan(times)
        if not known.all():
            values, times = values[known], times[known]
        held = np.diff(times, append=times[-1:])
    absent = np.isnan(values)
    if absent.any():
        values = values[~absent]
        held, times = (None if x is None else x[~absent] for x in (held, times))
    return Run(label, values, held, times)
