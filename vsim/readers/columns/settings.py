"""Settings that only show themselves beside the runs: steady in each, or laid out as a grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from vsim.readers.columns import runs
from vsim.readers.columns.roles import SAMPLE, names_clock, names_counter, names_steps, role_of
from vsim.readers.columns.runs import Groups
from vsim.readers.table import SETTING, Column, Role, Table, argument, quoted

MOST_LEVELS = 20
"""A column with more different labels than this names things, not systems."""

_PER_RUN = Role("setting", "a setting: constant in each run")
_REPEAT = Role("other", "numbers the repeats of a setting")
_CHANCE = math.log(1e-3)  # that an output's values fall as those of a design do


@dataclass
class Settings:
    """`find` corrects `roles`, and warns of what may be a setting."""

    table: Table
    roles: dict[str, Role]
    candidates: Sequence[Column]
    """The columns whose roles were only guessed."""
    known: Sequence[Column]
    """Those that number the runs, or are known to tell systems apart."""
    warnings: list[str] = field(default_factory=list)

    def find(self, groups: Groups) -> None:
        """`groups` are the runs, as far as they are known."""
        rows = self.table.rows
        labels = [c for c in self._of_kind("label") if _few_labels(c, MOST_LEVELS)]
        has_clock = any(role.kind == "clock" for role in self.roles.values())
        # With shared seeds, a result can be the same in every system and still be no setting.
        has_series = has_clock or rows > SAMPLE or self._groups(*self.known, *labels).size < rows
        if rows - groups.size >= 8 and has_series:
            self._within_runs(groups)
        if rows > SAMPLE or rows > MOST_LEVELS * 50 * groups.size:
            return
        levels = {c: self._groups(c) for c in self._of_kind("output", "counter", "run", "label")}
        few = {c: g for c, g in levels.items() if 1 < g.size <= min(MOST_LEVELS, rows / 2)}
        if self._groups(*self.known, *self._of_kind("setting")).size < rows:
            if not has_clock:
                self._completing_grid(few)
            return
        for column in (c for c in few if c.text is None):
            self._among_replications(column, few[column])

    def _groups(self, *columns: Column) -> Groups:
        return Groups.of(columns, slice(0, self.table.rows))

    def _of_kind(self, *kinds: str) -> list[Column]:
        return [c for c in self.candidates if self.roles[c.name].kind in kinds]

    def _declare(self, column: Column, role: Role) -> None:
        """A sweep's `iteration` is laid out like a setting, but only counts its replications."""
        self.roles[column.name] = _REPEAT if names_counter(column) else role

    def _within_runs(self, groups: Groups) -> None:
        long_stretches = self.table.rows >= 5 * len(groups.starts)
        for column in self._of_kind("output", "counter", "rising", "run", "label", "setting"):
            values = runs.label_codes(column)[0] if _few_labels(column) else None
            if values is not None and _steady(values, groups, long_stretches):
                self._declare(column, _PER_RUN)
        if len(groups.starts) > groups.size and groups.size <= SAMPLE:  # runs written in parallel
            parts = [p for p in groups.parts() if runs.size(p) >= 5][:3]
            for column in self._of_kind("output"):
                found = {role_of(column.take(part)) for part in parts}
                if len(found) == 1 and (role := found.pop()).kind in ("clock", "counter", "rising"):
                    self.roles[column.name] = role

    def _completing_grid(self, few: dict[Column, Groups]) -> None:
        """A run number may recur once for each combination of a few columns."""
        even = [c for c, g in few.items() if np.ptp(g.lengths) == 0]
        timeless = [c for c in even if not (names_steps(c) or names_counter(c) or names_clock(c))]
        counters = [c for c in timeless if self.roles[c.name].kind == "counter"]
        factors = [c for c in few if c.text is not None or self.roles[c.name].kind == "run"]
        factors += [c for c in timeless if c not in counters and few[c].size <= 10]
        known = [*self.known, *self._of_kind("setting")]
        needed = [c for c in factors if self._groups(*known, c).size > self._groups(*known).size]
        if self._groups(*known, *needed).size == self.table.rows:
            self.roles |= {column.name: SETTING for column in needed}
        elif short := [c for c in counters if few[c].size <= 6]:
            self._may_be_setting(short[0], few[short[0]].size, "a counter")

    def _among_replications(self, column: Column, levels: Groups) -> None:
        """Judge a column of few values by their order and by how evenly they are shared."""
        assert column.numbers is not None
        values, rows, k, counts = column.numbers, self.table.rows, levels.size, levels.lengths
        period = k * int(levels.starts[1])
        cycles = 2 * period <= rows and np.array_equal(values, np.resize(values[:period], rows))
        orders = math.lgamma(rows + 1) - sum(math.lgamma(count + 1) for count in counts)
        in_blocks = len(levels.starts) == k and counts.min() >= 2
        in_blocks = in_blocks and (np.ptp(counts) == 0 or math.lgamma(k + 1) - orders < _CHANCE)
        is_even = np.ptp(counts) == 0
        if (rows >= 8 and (cycles or in_blocks)) or (
            is_even and orders - rows * math.log(k) < _CHANCE
        ):
            self._declare(column, SETTING)
            return
        distinct = np.unique(values)
        is_count = (np.diff(distinct) == 1).any() and (distinct == np.round(distinct)).all()
        nearly_even = counts.max() <= 1.5 * counts.min() and not is_count
        if rows >= 4 * k and (is_even or nearly_even) and set(distinct) != {0, 1}:
            self._may_be_setting(column, k, "an output")

    def _may_be_setting(self, column: Column, count: int, taken_as: str) -> None:
        self.warnings.append(
            f"Column {quoted(column.name)} has {count} values that are all about as common, and "
            f"was taken as {taken_as}. If it is a setting, add --system {argument(column.name)}."
        )


def _few_labels(column: Column, most: int = 200) -> bool:
    return column.text is None or column.text.head(1000).n_unique() <= most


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
