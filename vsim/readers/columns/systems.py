"""Dividing a table's rows among systems and runs, as the user asks or the evidence shows."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns import runs
from vsim.readers.columns.design import Design
from vsim.readers.columns.roles import names_counter
from vsim.readers.columns.runs import Groups, Rows
from vsim.readers.columns.timeline import RESTARTS, Timeline, restart_note, restarting_counter
from vsim.readers.table import SETTING, Column, Floats, Role, Table, argument, quoted


@dataclass(frozen=True)
class Request:
    """What the user asked of one table."""

    columns: list[Column] | None = None
    by: Column | None = None
    time: Column | None = None
    systems: Sequence[Column] = ()
    one_run: bool = False
    at_restarts: bool = False
    unweighted: bool = False
    one_system: bool = False
    dates: str | None = None
    runs: str | None = None
    outputs_elsewhere: frozenset[str] = frozenset()
    """Folded names of columns that are outputs in other files, whatever they look like here."""
    held_elsewhere: frozenset[str] = frozenset()
    """Likewise of those that other files show to be states."""
    settings_elsewhere: frozenset[str] = frozenset()
    """Names of columns that are constant in each file, and differ between them."""


class System(NamedTuple):
    label: str | None
    parts: list[tuple[str, Rows]]
    """Its runs, each with a label."""
    warnings: list[str]
    rows: Rows
    mixed: Sequence[Column] = ()
    """Settings and labels that differ among its rows."""


class Systems:
    """The systems of a table, and the runs of each in order of time."""

    def __init__(self, table: Table, roles: dict[str, Role], request: Request) -> None:
        self.table, self.roles, self.request = table, roles, request
        self.notes: list[str] = []
        for column in request.systems:
            runs.require_values(table, column, "--system")
        self.by_system = list(request.systems) or self._declared_settings()
        named = [*(request.columns or []), *filter(None, [request.time])]
        self.design = Design(table, roles, self.by_system, named)
        if table.run_starts is None and not (request.one_run or request.at_restarts):
            self.design.find_runs(request.by)
        self.notes += self.design.notes
        self.timeline = None
        if request.time is not None:
            self.design.independent = False
        if not self.design.independent:
            self.timeline = Timeline.find(table, roles, request.time, request.dates, self.notes)

        everything = slice(0, table.rows)
        groups: Sequence[tuple[str | None, Rows]] = [(None, everything)]
        if self.by_system:
            with_names = len(self.by_system) > 1 or not request.systems
            groups = runs.split(self.by_system, everything, "--system", with_names)
        self.found = [self._system(label, rows) for label, rows in groups]
        self.notes += self.timeline.notes.values() if self.timeline else ()

    def pooling_warnings(self, system: System, but: Sequence[Column]) -> list[str]:
        if not (mixed := [column for column in system.mixed if column not in but]):
            return []
        count = Groups.of(mixed, system.rows).size
        return [self.design.pooling_warning(mixed, count, len(system.parts))]

    def interleaved(self) -> list[Column]:
        """The settings and labels that change within a run."""
        return [
            column
            for system in self.found
            for column in system.mixed
            if any(Groups.of([column], rows).size > 1 for _, rows in system.parts[:20])
        ]

    def seeds(
        self, system: System, numbers: Floats, filled: Sequence[bool]
    ) -> tuple[str | None, np.ndarray | None]:
        """The column that seeds the runs, and its value for each that has any `numbers`."""
        if (column := self._seed_column) is None:
            return None, None
        if self.design.independent:
            rows = runs.row_numbers(system.parts[0][1])
            rows = rows[~np.isnan(numbers[rows])]
        else:
            rows = np.array([runs.row_at(part, 0) for _, part in system.parts])[list(filled)]
        codes, labels = runs.label_codes(column)
        if np.isnan(codes[rows]).any():
            return None, None
        return column.name, codes[rows] if labels is None else np.array(labels)[
            codes[rows].astype(int)
        ]

    @cached_property
    def _seed_column(self) -> Column | None:
        return self.design.seed_column()

    def _declared_settings(self) -> list[Column]:
        """The settings that the file's format names, if they differ and leave runs to pool."""
        request, everything = self.request, slice(0, self.table.rows)
        settings = [
            column
            for column in self.table.columns
            if column.role == SETTING and column not in (request.by, *(request.columns or ()))
            if column.name in request.settings_elsewhere or Groups.of([column], everything).size > 1
        ]
        if request.one_system or not settings:
            return []
        if (
            Groups.of(settings, everything).size == self.table.rows
            and not request.settings_elsewhere
        ):
            return []
        flags = " ".join(f"--system {argument(column.name)}" for column in settings)
        self.notes.append(f"Each setting has its own answer ({flags}); --system none pools them.")
        return settings

    def _system(self, label: str | None, rows: Rows) -> System:
        table, line = self.table, self.timeline
        if table.run_starts is not None:
            edges = [0] if self.request.one_run else table.run_starts.tolist()
            return System(label, _numbered(rows, [*edges, table.rows]), [], rows)
        parts, warnings = self.design.divide(rows), list(self.design.warnings)
        numbered = bool(self.design.numbering)
        if line is not None:
            line.warnings.clear()
            may_split = not self.request.one_run
            parts = [
                (name or "1", arranged)
                for run, part in parts
                for name, arranged in line.arrange(run if numbered else "", part, may_split)
            ]
            warnings += line.warnings.values()
        if len(parts) == 1 and not (numbered or self.request.one_run):
            parts = self._at_restarts(parts[0][1], warnings)
        if line is None and not self.design.independent:
            parts = [(name, self._by_counter(part)) for name, part in parts]
        return System(label, parts, warnings, rows, self.design.mixed(rows))

    def _by_counter(self, rows: Rows) -> Rows:
        """Rows in order of their ids, if those only rise but for a block or two out of place."""
        counters = (c for c in self.table.columns if self.roles[c.name].kind == "counter")
        column = next(filter(names_counter, counters), None)
        if column is None or column.numbers is None or runs.size(rows) < 12:
            return rows
        ids = column.numbers[rows]
        falls = np.flatnonzero(ids[1:] < ids[:-1]) + 1
        if not 0 < len(falls) <= min(3, len(ids) / 12):
            return rows
        order = np.argsort(ids, kind="stable")
        if not (np.diff(ids[order]) > 0).all():
            return rows
        if not any("were sorted" in note for note in self.notes):
            place = self.table.place(runs.row_at(rows, int(falls[0])))
            name = quoted(column.name)
            self.notes.append(f"The rows were sorted by {name}, which goes back on {place}.")
        return runs.within(rows, order)

    def _at_restarts(self, rows: Rows, warnings: list[str]) -> list[tuple[str, Rows]]:
        """Runs that only a counter tells apart. Under a clock that goes on, it just cycles."""
        asked = self.request.at_restarts
        may_be = asked or not (self.timeline or self.design.warnings)
        found = restarting_counter(self.table, self.roles, rows) if may_be else None
        if found is None:
            if asked:
                raise InputError(
                    f"--by {RESTARTS}: no clock or counter starts again in {self.table.source}"
                )
            return [("1", rows)]
        column, edges, sure = found
        if sure or asked:
            self.notes.append(restart_note(self.table, column, rows, edges))
            return _numbered(rows, edges)
        warnings.append(
            f"Column {quoted(column.name)} starts again on "
            f"{self.table.place(runs.row_at(rows, edges[1]))}, and the rows were analysed as one "
            f"long run (--by none). If a new run begins at each restart, add --by {RESTARTS}."
        )
        return [("1", rows)]


def _numbered(rows: Rows, edges: Sequence[int]) -> list[tuple[str, Rows]]:
    return [(str(n), runs.within(rows, slice(a, b))) for n, (a, b) in enumerate(pairwise(edges), 1)]
