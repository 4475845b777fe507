"""From a table to its series: which columns are outputs, and what to warn of."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns import grids, runs
from vsim.readers.columns.clocks import clock_values
from vsim.readers.columns.lookup import folded
from vsim.readers.columns.roles import assign_roles, names_clock, names_counter, names_events
from vsim.readers.columns.states import States, find_states
from vsim.readers.columns.systems import Request, System, Systems
from vsim.readers.series import PassedOver, Reading, Series
from vsim.readers.table import CLOCK, Column, Role, Table, argument, counted, quoted
from vsim.text import listed


def interpret(table: Table, request: Request) -> Reading:
    roles = assign_roles(table)
    if (stacked := _stacked(table, roles, request)) is not None:
        (table, request), roles = stacked, assign_roles(stacked[0])
    systems = Systems(table, roles, request)
    outputs, passed_over = _outputs(table, roles, replace(request, systems=systems.by_system))
    notes = [*table.notes, *_check_text(table, outputs, roles), *systems.notes]
    weighting = _Weighting.of(systems, outputs)
    if grids.are_runs(outputs):
        notes.append("Each column has its own answer. To pool them as runs, add --runs columns.")
    series = []
    for system in systems.found:
        system.warnings.extend(systems.pooling_warnings(system, but=weighting.events))
        series += [_series(systems, weighting, system, column) for column in outputs]
    notes += weighting.notes
    return Reading(tuple(series), tuple(passed_over), tuple(dict.fromkeys(notes)), table.format)


def _stacked(
    table: Table, roles: dict[str, Role], request: Request
) -> tuple[Table, Request] | None:
    """A table that has a run in each row or in each column, as one long column."""
    told = request.columns or request.by or request.time or request.systems
    if table.run_starts is not None:
        return None
    if request.runs is None:
        wide = not told and grids.is_wide_grid(table)
        return (grids.rows_as_runs(table, table.columns), request) if wide else None
    if request.by or (request.runs == "rows" and (request.time or request.systems)):
        raise InputError(f"--runs {request.runs} tells the runs apart: give it without --by")
    # A run that never moves, or only climbs, is still a run.
    alike = {name: Role("output") for name, role in roles.items() if role.kind == "constant"}
    outputs, _ = _outputs(table, roles | alike, request)
    _check_text(table, outputs, roles)
    if request.runs == "rows":
        return grids.rows_as_runs(table, outputs), replace(request, columns=None)
    beside = [c for c in table.columns if c not in outputs and roles[c.name].kind != "output"]
    beside += [c for c in (request.time, *request.systems) if c and c not in beside]
    long = grids.columns_as_runs(table, outputs, beside)
    new = dict(zip(beside, long.columns, strict=False))
    systems = [new[column] for column in request.systems]
    time = new[request.time] if request.time else None
    return long, replace(request, columns=None, by=long.columns[-1], time=time, systems=systems)


@dataclass(frozen=True)
class _Weighting:
    """Which outputs are weighted by time, and which perhaps should be."""

    weighted: Sequence[Column] = ()
    doubtful: Sequence[Column] = ()
    notes: Sequence[str] = ()
    events: Sequence[Column] = ()
    """Labels that say what happened on each row, and do not tell systems apart."""
    is_mixed: bool = False

    @classmethod
    def of(cls, systems: Systems, outputs: list[Column]) -> "_Weighting":
        request, line, roles = systems.request, systems.timeline, systems.roles
        if line is None:
            if any(column.held for column in outputs) and not request.unweighted:
                table = systems.table  # a state's plain mean is wrong, so its clock must be sound
                for column in (c for c in table.columns if c.role == CLOCK):
                    clock_values(table, column, request.dates)
            return cls()
        columns = systems.table.columns
        parts = [rows for system in systems.found for _, rows in system.parts]
        found = States([], [])
        if names_clock(line.column) or request.time or line.column.numbers is None:
            judged = [c for c in columns if c in outputs or roles[c.name].kind == "output"]
            ids = any(roles[c.name].kind == "counter" for c in columns)
            found = find_states(judged, line.values, parts, ids)
        sure = [c for c in outputs if c in found.sure or folded(c.name) in request.held_elsewhere]
        doubtful = [c for c in outputs if c in found.likely and c not in sure]
        changing = systems.interleaved() if sure or doubtful or request.time else []
        events = [c for c in changing if not c.role and (found.one_walk or names_events(c))]
        if request.time is not None or request.unweighted:
            return cls(outputs if request.time else (), events=events)
        is_mixed = any(column not in events for column in changing)
        if is_mixed or (sure and any(map(line.goes_back, parts))):
            return cls((), [*sure, *doubtful], (), events, is_mixed)
        note = (
            f"The rows are changes of state, so values count for the time that they held "
            f"(--time {argument(line.column.name)}); --time none gives the plain mean of the rows."
        )
        if len(sure) < len(outputs):
            note = note.replace("values count", f"those of {listed([c.name for c in sure])} count")
        return cls(sure, doubtful, [note] if sure else [], events)


def _outputs(
    table: Table, roles: dict[str, Role], request: Request
) -> tuple[list[Column], list[PassedOver]]:
    if request.columns is not None:
        return request.columns, []
    free = [c for c in table.columns if c not in (request.by, request.time, *request.systems)]
    outputs = [
        column
        for column in free
        if roles[column.name].kind == "output" or folded(column.name) in request.outputs_elsewhere
    ]
    if not outputs:  # an output may stay constant or climb; a counter or a clock seldom comes last
        outputs = [c for c in free if roles[c.name].kind == "constant"]
        outputs = (
            outputs
            or [c for c in free if "each run" in roles[c.name].reason and c.text is None][-1:]
        )
        last = [c for c in [c for c in free if not c.added][-1:] if not names_counter(c)]
        outputs = outputs or [c for c in last if roles[c.name].kind in ("rising", "counter")]
    passed_over = [
        PassedOver(c.name, roles[c.name].reason) for c in free if c not in outputs and not c.added
    ]
    if not outputs:
        named = "; ".join(f"{quoted(name)} is {reason}" for name, reason in passed_over[:10])
        raise InputError(
            f"{table.source} has no column that looks like an output ({named or 'none is left'}). "
            "Name one with --column"
        )
    return outputs, passed_over


def _check_text(table: Table, outputs: list[Column], roles: dict[str, Role]) -> list[str]:
    """Refuse text in an output, and name any in the other columns of numbers."""
    notes = []
    for column in table.columns:
        found = column.first_text()
        if found is None or column.text is None:
            continue
        row, text = found
        where = f"column {quoted(column.name)} has {quoted(text)} on {table.place(row)}"
        if column in outputs and column.numbers is None:
            raise InputError(f"{where} of {table.source}: it holds text, not numbers")
        # Text in place of the counter or clock that leads a row may mean that it is no row.
        leads = column is table.columns[0] and roles[column.name].kind in ("counter", "clock")
        if column in outputs or (leads and column.numbers is not None):
            others = column.text.count() - 1
            more = f" (and text on {counted(others, 'more row')})" if others else ""
            mark = ", --decimal if it is a number" if text.strip("-+0123456789.,") == "" else ""
            raise InputError(
                f"{where} of {table.source}, where a number belongs{more}. Correct it, or give "
                f"--missing {argument(text)} to count it as missing{mark}, --bad-lines skip to "
                "leave such rows out, or --lines to choose the lines that hold the table"
            )
        if column.numbers is not None and roles[column.name].kind not in ("label", "other"):
            notes.append(f"C{where[1:]}, where a number belongs. That row was kept.")
    return notes


def _series(systems: Systems, weighting: _Weighting, system: System, column: Column) -> Series:
    table, line, weighted = systems.table, systems.timeline, column in weighting.weighted
    numbers = np.full(table.rows, np.nan) if column.numbers is None else column.numbers
    made = [
        runs.make_run(label, numbers[rows], None if line is None else line.times(rows), weighted)
        for label, rows in system.parts
    ]
    missing = sum(runs.size(rows) for _, rows in system.parts) - sum(len(r.values) for r in made)
    warnings = [*table.warnings, *column.warnings, *system.warnings]
    if any(np.isinf(run.values).any() for run in made):
        place = table.place(int(np.isinf(numbers).argmax()))
        warnings.append(f"The value on {place} is infinite. To leave it out, add --missing inf.")
    if line is not None and column in weighting.doubtful:
        first = " Tell the systems or runs apart first." if weighting.is_mixed else ""
        warnings.append(
            "This is the plain mean of the rows (--time none), which is right if each is one "
            "observation. If they are changes of state at uneven times it is the wrong answer: "
            f"to weight each value by the time it held, add --time {argument(line.column.name)}."
            + first
        )
    seed_column, seeds = systems.seeds(system, numbers, [bool(len(run.values)) for run in made])
    return Series(
        column.name,
        tuple(run for run in made if len(run.values)),
        missing,
        system.label,
        systems.design.independent,
        line.column.name if line and weighted else None,
        tuple(warnings),
        None if line is None else line.column.name,
        seeds,
        seed_column,
        None if line is None else line.unit,
    )
