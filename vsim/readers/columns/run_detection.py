"""Deciding which rows form a run, and pointing out signs of runs or systems that are mixed."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns import runs
from vsim.readers.columns.roles import Role
from vsim.readers.columns.runs import Rows
from vsim.readers.table import Column, Floats, Table, argument, quoted

_MOST_LABELS = 20  # a column with more different labels than this names things, not systems


@dataclass
class RunRows:
    """The rows of one system, as labelled runs."""

    parts: list[tuple[str, Rows]]
    independent: bool = False
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class RunDetector:
    table: Table
    roles: dict[str, Role]
    by: Column | None
    time: Column | None
    clock: Floats | None
    """The values of `time`."""
    spoken_for: Sequence[Column]
    """Columns that the user has put to another use than numbering runs."""
    may_mix_systems: bool

    def divide(self, rows: Rows) -> RunRows:
        if self.table.run_starts is not None:
            edges = pairwise([*self.table.run_starts.tolist(), self.table.rows])
            return RunRows([(str(n), slice(a, b)) for n, (a, b) in enumerate(edges, 1)])
        if self.time is None or self.clock is None:
            division = self._without_clock(rows)
        else:
            division = self._with_clock(rows, self.clock)
            self._check_order(self.time, self.clock, division)
        if self.may_mix_systems:
            division.warnings += self._mixture(rows)
        return division

    def _of_kind(self, *kinds: str) -> list[Column]:
        columns = (c for c in self.table.columns if self.roles[c.name].kind in kinds)
        return [c for c in columns if c not in self.spoken_for and c is not self.by]

    def _without_clock(self, rows: Rows) -> RunRows:
        whole = RunRows([("1", rows)])
        for column in [self.by] if self.by is not None else self._of_kind("run"):
            count = _distinct(column, rows)
            if count == runs.size(rows) > 1:
                note = (
                    f"Each row is one replication ({quoted(column.name)} differs on every row), "
                    "so the values are independent and have no warm-up."
                )
                return RunRows(whole.parts, independent=True, notes=[note])
            if column is self.by:
                return RunRows(runs.split(self.table, column, rows, "--by"))
            if count > 1 and not whole.warnings:
                whole.warnings.append(_stacked(column, count))
        whole.warnings = whole.warnings or self._restart(rows)
        return whole

    def _with_clock(self, rows: Rows, clock: Floats) -> RunRows:
        if self.by is not None:
            return RunRows(runs.split(self.table, self.by, rows, "--by"))
        column = next((c for c in self._of_kind("run") if _distinct(c, rows) > 1), None)
        if runs.first_fall(clock, rows) is None:
            warnings = [] if column is None else [_stacked(column, _distinct(column, rows))]
            return RunRows([("1", rows)], warnings=warnings)
        if column is not None:
            note = f"The clock restarts, so the rows were split by {quoted(column.name)}."
            return RunRows(runs.split(self.table, column, rows, "--by"), notes=[note])
        parts = runs.split_at_restarts(clock, rows) or [("1", rows)]
        note = f"The clock restarts, so the rows were read as {len(parts):,} runs."
        return RunRows(parts, notes=[note])

    def _check_order(self, column: Column, clock: Floats, division: RunRows) -> None:
        for _, rows in division.parts:
            if (row := runs.first_fall(clock, rows)) is not None:
                raise InputError(
                    f"the clock {quoted(column.name)} goes backwards on {self.table.place(row)} of "
                    f"{self.table.source}. Sort the rows by time, or tell them apart with --by "
                    "(runs) or --system (resources or scenarios)"
                )

    def _restart(self, rows: Rows) -> list[str]:
        """Point out a counter or a clock that starts again, where no column numbers the runs."""
        for column in self._of_kind("clock", "counter", "rising"):
            if column.numbers is None:
                continue
            values = column.numbers[rows]
            falls = (values[1:] < values[:-1]).any()
            if falls and (parts := runs.split_at_restarts(column.numbers, rows)):
                place = self.table.place(int(runs.row_numbers(parts[1][1])[0]))
                return [
                    f"Column {quoted(column.name)} starts again on {place}, as if runs were "
                    "stacked, and the rows were analysed as one long run. Give each run its own "
                    "file, or add a run column and name it with --by."
                ]
        return []

    def _mixture(self, rows: Rows) -> list[str]:
        """Point out a column whose few values suggest that rows of different things are mixed."""
        for column in self._of_kind("setting", "label"):
            text = column.text
            if text is not None and (text.has_nulls() or text.head(1000).n_unique() > _MOST_LABELS):
                continue
            count = _distinct(column, rows) if text is None else text.n_unique()
            if 1 < count <= min(_MOST_LABELS, self.table.rows / 2):
                return [
                    f"Column {quoted(column.name)} has {count} different values, whose rows were "
                    f"analysed together. For an answer for each, add --system "
                    f"{argument(column.name)}."
                ]
        return []


def _distinct(column: Column, rows: Rows) -> int:
    """How many different values the rows have, not counting a blank."""
    codes = runs.label_codes(column)[0][rows]
    values = np.unique(codes[np.concatenate([[True], codes[1:] != codes[:-1]])])
    return int(np.count_nonzero(~np.isnan(values)))


def _stacked(column: Column, count: int) -> str:
    cause = (
        f"Headers or titles divide the rows into {count:,} sections"
        if column.added
        else f"Column {quoted(column.name)} looks like a run number, with {count:,} values"
    )
    return (
        f"{cause}, and the rows were analysed as one long run. "
        f"If they are separate runs, add --by {argument(column.name)}."
    )
