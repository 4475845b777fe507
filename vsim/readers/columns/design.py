"""The design of an experiment, read off its table: which columns number runs and hold settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import get_args

import numpy as np

from vsim.readers.columns import runs
from vsim.readers.columns.roles import (
    names_clock,
    names_runs,
    names_seeds,
    names_steps,
)
from vsim.readers.columns.runs import Groups, Rows
from vsim.readers.columns.settings import MOST_LEVELS, Settings
from vsim.readers.table import Column, Kind, Role, Table, argument, quoted


@dataclass
class Design:
    """`find_runs` fills it in, and corrects `roles` by what the runs show."""

    table: Table
    roles: dict[str, Role]
    systems: Sequence[Column]
    spoken_for: Sequence[Column]
    """Columns that the user has put to another use than numbering runs."""
    numbering: list[Column] = field(default_factory=list)
    """The columns whose values together tell the runs apart."""
    independent: bool = False
    """Whether each row is a whole replication."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def find_runs(self, by: Column | None) -> None:
        """Take the runs from `by`, or else from the columns that clearly number them."""
        if by is not None:
            runs.require_values(self.table, by, "--by")
        found = [c for c in self._of_kind("run") if self._groups(c).size > 1]
        named = [c for c in found if c.role or names_runs(c)]
        self.numbering = [by] if by else named or [c for c in found if self._restarts_with(c)][:1]
        if not self.numbering:
            self.warnings += [self._both_readings(column) for column in found[:1]]
            return
        first = self.numbering[0]
        groups = self._groups(*self.numbering, *self.systems)
        self._find_settings(groups)
        if settings := [c for c in self._of_kind("setting") if c not in self.numbering]:
            finer = self._groups(*self.numbering, *self.systems, *settings)
            self.numbering += settings if finer.size > groups.size else []
            groups = finer
        blank = runs.first_blank(first, self._all)
        if groups.size > 1 and groups.size >= (1 if by else 0.7) * self.table.rows:
            self._one_row_each(first, groups, blank)
        elif by is None and blank is not None:
            self.numbering = []
            self.warnings.append(
                f"Column {quoted(first.name)} looks like a run number but has no value on "
                f"{self.table.place(blank)}, so the rows were analysed as one long run. If they "
                "are separate runs, fill it in."
            )
        elif by is None and not (first.role or self._is_orderly(groups)):
            self.numbering = []
            self.warnings.append(self._both_readings(first))
        elif by is None:
            self.notes.append(
                f"The rows were split into runs by {quoted(first.name)} "
                f"(--by {argument(first.name)}); --by none reads them as one run."
            )

    def divide(self, rows: Rows) -> list[tuple[str, Rows]]:
        if self.independent or not self.numbering:
            return [("1", rows)]
        return runs.split(self.numbering, rows, "--by", named=len(self.numbering) > 1)

    def seed_column(self) -> Column | None:
        """The column by which runs of different systems would be paired."""
        candidates = [*self.numbering[:1], *self._of_kind("run")]
        if seeds := [c for c in candidates if names_seeds(c.name)]:
            return seeds[0]
        numbering = [c for c in candidates if c in self.numbering]
        return min(numbering, key=lambda c: self._groups(c).size, default=None)

    def mixed(self, rows: Rows) -> list[Column]:
        """The columns that show that rows of different things are mixed."""
        mixed = []
        for column in self._of_kind("setting", "label"):
            most, text = math.inf, column.text
            if self.roles[column.name].kind == "label" and text is not None and column.role is None:
                if text.has_nulls() or text.head(1000).n_unique() > MOST_LEVELS:
                    continue
                most = min(MOST_LEVELS, self.table.rows / 2)
            if column not in self.numbering[:1] and 1 < Groups.of([column], rows).size <= most:
                mixed.append(column)
        return mixed

    def pooling_warning(self, mixed: Sequence[Column], count: int, runs: int) -> str:
        """For `count` combinations of the columns `mixed`, in a system of so many `runs`."""
        names = " and ".join(quoted(column.name) for column in mixed)
        flags = " ".join(f"--system {argument(c.name)}" for c in [*self.systems, *mixed])
        if count == runs and all(c.role is None and c.text is None for c in mixed):
            return (
                f"The runs were pooled, though each has its own value of {names}. That is right "
                f"for a result of the run. For a setting, give {flags}."
            )
        return (
            f"Rows with {count:,} different settings of {names} were pooled. For an answer for "
            f"each, give {flags}."
        )

    @property
    def _all(self) -> slice:
        return slice(0, self.table.rows)

    def _groups(self, *columns: Column) -> Groups:
        return Groups.of(columns, self._all)

    def _of_kind(self, *kinds: str) -> list[Column]:
        columns = (c for c in self.table.columns if self.roles[c.name].kind in kinds)
        return [c for c in columns if c not in self.spoken_for and c not in self.systems]

    def _find_settings(self, groups: Groups) -> None:
        free = [c for c in self._of_kind(*get_args(Kind)) if c not in self.numbering]
        guessed = [c for c in free if c.role is None and not (names_runs(c) or c.added)]
        known = [*self.numbering, *self.systems, *self._of_kind("setting")]
        settings = Settings(self.table, self.roles, guessed, known)
        settings.find(groups)
        self.warnings += settings.warnings

    def _restarts_with(self, column: Column) -> bool:
        """Whether a clock or a counter falls wherever `column` changes, and seldom elsewhere."""
        starts = self._groups(column).starts[1:]
        for other in self._of_kind("clock", "counter", "rising"):
            if (x := other.numbers) is not None and (x[starts] < x[starts - 1]).all():
                return bool(np.count_nonzero(x[1:] < x[:-1]) == len(starts))
        return False

    def _is_orderly(self, groups: Groups) -> bool:
        """Whether groups lie together, or are of like length, or each have a clock."""
        lengths = groups.lengths
        together = len(groups.starts) <= max(2 * groups.size, self.table.rows / 10)
        clocks = any(names_clock(c) or names_steps(c) for c in self._of_kind("clock", "counter"))
        return bool(together or clocks or lengths.min() >= lengths.max() / 2)

    def _one_row_each(self, column: Column, groups: Groups, blank: int | None) -> None:
        self.independent = True
        self.notes.append(
            f"Each row is one replication ({quoted(column.name)} numbers them), "
            "so the values are independent and have no warm-up."
        )
        if blank is not None:
            self.warnings.append(
                f"Column {quoted(column.name)} has no value on {self.table.place(blank)}, which "
                "was counted as a replication. If it is a summary, leave it out with --lines."
            )
        elif groups.size < self.table.rows:
            row = min(runs.row_at(part, 1) for part in groups.parts() if runs.size(part) > 1)
            self.warnings.append(
                f"Column {quoted(column.name)} repeats {runs.label_at(column, row)} on "
                f"{self.table.place(row)}. Replications that share a seed are not independent: "
                f"to count them as one, add --by {argument(column.name)}."
            )

    def _both_readings(self, column: Column) -> str:
        count = self._groups(column).size
        cause = (
            f"Headers or titles divide the rows into {count:,} sections"
            if column.added
            else f"Column {quoted(column.name)} looks like a run number, with {count:,} values"
        )
        name = argument(column.name)
        return (
            f"{cause}, and the rows were analysed as one long run (--by none). If they are "
            f"separate runs, add --by {name}; if they are different systems, --system {name}."
        )
