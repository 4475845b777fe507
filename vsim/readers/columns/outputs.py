"""From a table to its series: which columns are outputs, and what to warn of."""

from dataclasses import dataclass

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns import runs
from vsim.readers.columns.clocks import clock_values
from vsim.readers.columns.lookup import folded
from vsim.readers.columns.roles import Role, assign_roles, changes_state, names_clock, names_counter
from vsim.readers.columns.run_detection import RunDetector, RunRows
from vsim.readers.columns.runs import Rows
from vsim.readers.series import PassedOver, Reading, Series
from vsim.readers.table import Column, Floats, Table, argument, counted, quoted

_LONG_ROW = 50


@dataclass(frozen=True)
class Request:
    """The columns of one table that the user named."""

    columns: list[Column] | None = None
    by: Column | None = None
    time: Column | None = None
    system: Column | None = None
    dates: str | None = None
    outputs_elsewhere: frozenset[str] = frozenset()
    """Folded names of columns that are outputs in other files, whatever they look like here."""


def interpret(table: Table, request: Request) -> Reading:
    if not (request.columns or request.by or request.time or request.system):
        table = _rows_as_runs(table) or table
    roles = assign_roles(table)
    notes = list(table.notes)
    outputs, passed_over = _outputs(table, roles, request)
    notes += _check_text(table, outputs, roles)
    clock = None if request.time is None else clock_values(table, request.time, request.dates)

    everything = slice(0, table.rows)
    systems: list[tuple[str | None, Rows]] = [(None, everything)]
    if request.system is not None:
        systems = list(runs.split(table, request.system, everything, "--system"))
    named = [*(request.columns or []), *filter(None, [request.system])]
    divider = RunDetector(
        table, roles, request.by, request.time, clock, named, request.system is None
    )
    series = []
    for system, rows in systems:
        division = divider.divide(rows)
        notes += division.notes
        for column in outputs:
            series.append(_series(table, roles, request, column, division, clock, system))
    return Reading(tuple(series), tuple(passed_over), tuple(dict.fromkeys(notes)))


def _rows_as_runs(table: Table) -> Table | None:
    """A few very long rows of bare numbers are runs, as in a .npy file."""
    columns = [c.numbers for c in table.columns if c.numbers is not None and c.text is None]
    unnamed = all(c.name == f"column {place}" for place, c in enumerate(table.columns, 1))
    width = len(table.columns)
    if not unnamed or len(columns) < width or width < max(_LONG_ROW, table.rows):
        return None
    if table.rows >= 5 and (np.diff(columns[0]) > 0).all():  # a clock leads: the rows are times
        return None
    note = (
        f"The {table.rows:,} rows of {width:,} values were read as runs. "
        "To read a column instead, give its number to --column."
    )
    return Table(
        table.source,
        (Column("value", np.stack(columns, axis=1).reshape(-1), output=True),),
        table.rows * width,
        None if table.lines is None else np.repeat(table.lines, width),
        (*table.notes, note),
        np.arange(table.rows) * width,
    )


def _outputs(
    table: Table, roles: dict[str, Role], request: Request
) -> tuple[list[Column], list[PassedOver]]:
    if request.columns is not None:
        return request.columns, []
    free = [c for c in table.columns if c not in (request.by, request.time, request.system)]
    outputs = [
        column
        for column in free
        if roles[column.name].kind == "output" or folded(column.name) in request.outputs_elsewhere
    ]
    if not outputs:  # an output may stay constant or climb; a counter or a clock seldom comes last
        outputs = [c for c in free if roles[c.name].kind == "constant"]
        last = [c for c in [c for c in free if not c.added][-1:] if not names_counter(c)]
        outputs = outputs or [c for c in last if roles[c.name].kind in ("rising", "counter")]
    passed_over = [
        PassedOver(c.name, roles[c.name].reason) for c in free if c not in outputs and not c.added
    ]
    if not outputs:
        listed = "; ".join(f"{quoted(name)} is {reason}" for name, reason in passed_over[:10])
        raise InputError(
            f"{table.source} has no column that looks like an output ({listed or 'none is left'}). "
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
        if column.numbers is not None and roles[column.name].kind != "label":
            notes.append(f"C{where[1:]}, where a number belongs. That row was kept.")
    return notes


def _series(
    table: Table,
    roles: dict[str, Role],
    request: Request,
    column: Column,
    division: RunRows,
    clock: Floats | None,
    system: str | None,
) -> Series:
    numbers = np.full(table.rows, np.nan) if column.numbers is None else column.numbers
    made = [
        runs.make_run(label, numbers[rows], None if clock is None else clock[rows])
        for label, rows in division.parts
    ]
    missing = sum(runs.size(rows) for _, rows in division.parts) - sum(len(r.values) for r in made)
    warnings = list(division.warnings)
    if any(np.isinf(run.values).any() for run in made):
        place = table.place(int(np.isinf(numbers).argmax()))
        warnings.append(f"The value on {place} is infinite. To leave it out, add --missing inf.")
    clocks = [c for c in table.columns if roles[c.name].kind == "clock" and names_clock(c)]
    if clock is None and not division.independent and clocks and changes_state(column, clocks[0]):
        warnings.insert(
            0,
            "The rows look like changes of state at uneven times, and then the plain mean of the "
            "rows is the wrong answer. To weight each value by the time it held, add "
            f"--time {argument(clocks[0].name)}.",
        )
    return Series(
        column.name,
        tuple(run for run in made if len(run.values)),
        missing,
        system,
        division.independent,
        None if request.time is None else request.time.name,
        tuple(warnings),
    )
