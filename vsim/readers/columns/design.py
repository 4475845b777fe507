"""The design of an experiment, read off its table: which columns number runs and hold settings."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vsim.readers.columns import runs
from vsim.readers.columns.roles import (
    SAMPLE,
    names_clock,
    names_counter,
    names_runs,
    names_seeds,
    names_steps,
    role_of,
)
from vsim.readers.columns.runs import Groups, Rows
from vsim.readers.table import SETTING, Column, Role, Table, argument, quoted

_MOST_LEVELS = 20  # a column with more different labels than this names things, not systems
_PER_RUN = Role("setting", "a setting: constant in each run")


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

    def mixture(self, rows: Rows) -> list[str]:
        """Point out the columns that show that rows of different things are mixed."""
        mixed = []
        for column in self._of_kind("setting", "label"):
            is_label, text = self.roles[column.name].kind == "label", column.text
            if is_label and text is not None and column.role is None:
                if text.has_nulls() or text.head(1000).n_unique() > _MOST_LEVELS:
                    continue
                most = min(_MOST_LEVELS, self.table.rows / 2)
            else:
                most = math.inf
            if column not in self.numbering[:1] and 1 < Groups.of([column], rows).size <= most:
                mixed.append(column)
        if not mixed:
            return []
        names = " and ".join(quoted(column.name) for column in mixed)
        flags = " ".join(f"--system {argument(c.name)}" for c in [*self.systems, *mixed])
        return [
            f"Rows with {Groups.of(mixed, rows).size:,} different settings of {names} were "
            f"pooled. For an answer for each, give {flags}."
        ]

    @property
    def _all(self) -> slice:
        return slice(0, self.table.rows)

    def _groups(self, *columns: Column) -> Groups:
        return Groups.of(columns, self._all)

    def _of_kind(self, *kinds: str) -> list[Column]:
        columns = (c for c in self.table.columns if self.roles[c.name].kind in kinds)
        return [c for c in columns if c not in self.spoken_for and c not in self.systems]

    def _undeclared(self, *kinds: str) -> list[Column]:
        columns = (c for c in self._of_kind(*kinds) if c.role is None and not names_runs(c))
        return [c for c in columns if c not in self.numbering and not c.added]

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

    def _find_settings(self, groups: Groups) -> None:
        """Correct the roles of columns that only show what they are beside the runs."""
        rows = self.table.rows
        if rows - groups.size >= 8:
            self._within_runs(groups)
        if rows > SAMPLE or rows > _MOST_LEVELS * 50 * groups.size:
            return
        levels = {c: self._groups(c) for c in self._undeclared("output", "counter", "run", "label")}
        few = {c: g for c, g in levels.items() if 1 < g.size <= min(_MOST_LEVELS, rows / 2)}
        even = [c for c, g in few.items() if np.ptp(g.lengths) == 0]
        if groups.size == rows:
            for column in (c for c in even if c.text is None):
                self._among_replications(column, few[column])
            return
        # A run number that recurs once for each combination of a few columns completes a grid.
        timeless = [c for c in even if not (names_steps(c) or names_counter(c) or names_clock(c))]
        counters = [c for c in timeless if self.roles[c.name].kind == "counter"]
        factors = [c for c in few if c.text is not None or self.roles[c.name].kind == "run"]
        factors += [c for c in timeless if c not in counters and few[c].size <= 10]
        known = [*self.numbering, *self.systems, *self._of_kind("setting")]
        if self._groups(*known).size == rows:
            return
        if self._groups(*known, *factors).size == rows:
            self.roles |= {column.name: SETTING for column in factors}
        elif short := [c for c in counters if few[c].size <= 6]:
            self._may_be_setting(short[0], few[short[0]].size, "a counter")

    def _within_runs(self, groups: Groups) -> None:
        long_stretches = self.table.rows >= 5 * len(groups.starts)
        for column in self._undeclared("output", "counter", "rising", "run", "label"):
            values = runs.label_codes(column)[0] if _few_labels(column) else None
            if values is not None and _steady(values, groups, long_stretches):
                self.roles[column.name] = _PER_RUN
        if len(groups.starts) > groups.size and groups.size <= SAMPLE:  # runs written in parallel
            parts = [p for p in groups.parts() if runs.size(p) >= 5][:3]
            for column in self._undeclared("output"):
                found = {role_of(column.take(part)) for part in parts}
                if len(found) == 1 and (role := found.pop()).kind in ("clock", "counter", "rising"):
                    self.roles[column.name] = role

    def _among_replications(self, column: Column, levels: Groups) -> None:
        """Judge a column whose few values are all as common, as those of a grid are."""
        assert column.numbers is not None
        values, rows, k = column.numbers, self.table.rows, levels.size
        period = k * int(levels.starts[1])
        regular = rows >= 8 and np.array_equal(values, np.resize(values[:period], rows))
        regular &= period < rows or len(levels.starts) == k
        log_chance = math.lgamma(rows + 1) - k * math.lgamma(rows / k + 1) - rows * math.log(k)
        if regular or log_chance < math.log(1e-3):
            self.roles[column.name] = SETTING
        elif rows >= 4 * k and set(values) != {0, 1}:
            self._may_be_setting(column, k, "an output")

    def _may_be_setting(self, column: Column, count: int, taken_as: str) -> None:
        self.warnings.append(
            f"Column {quoted(column.name)} has {count} values that are all as common, and was "
            f"taken as {taken_as}. If it is a setting, add --system {argument(column.name)}."
        )


def _few_labels(column: Column) -> bool:
    return column.text is None or column.text.head(1000).n_unique() <= 200


def _steady(values: np.ndarray, groups: Groups, by_stretch: bool) -> bool:
    """Whether values differ, but never within a run; or never within a stretch of one."""
    for stop in (min(1000, len(values)), len(values)):
        changes = np.flatnonzero(values[1:stop] != values[: stop - 1]) + 1
        if len(changes) >= len(groups.starts) or not np.isin(changes, groups.starts).all():
            return False
    first = np.empty(groups.size)
    first[groups.ids] = values[groups.starts]
    return len(changes) > 0 and (
        by_stretch or bool((first[groups.ids] == values[groups.starts]).all())
    )
