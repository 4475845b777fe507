"""From a table to its series: which columns are outputs, and which rows form a run."""

import shlex
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from vsim.errors import InputError
from vsim.readers import runs
from vsim.readers.clocks import clock_values
from vsim.readers.roles import Role, assign_roles, changes_state, names_clock, names_counter
from vsim.readers.runs import Rows
from vsim.readers.series import PassedOver, Reading, Series
from vsim.readers.table import Column, Floats, Table, counted, quoted

_LONG_ROW = 50
_MOST_LABELS = 20  # a column with more different labels than this names things, not systems


@dataclass(frozen=True)
class Request:
    """The columns of one table that the user named."""

    columns: list[Column] | None = None
    by: Column | None = None
    time: Column | None = None
    system: Column | None = None
    dates: str | None = None


@dataclass
class _Division:
    """The rows of one system, as runs."""

    parts: list[tuple[str, Rows]]
    independent: bool = False
    warnings: list[str] = field(default_factory=list)


def interpret(table: Table, request: Request) -> Reading:
    if request == Request(dates=request.dates):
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
    series = []
    for system, rows in systems:
        division = _divide(table, roles, request, rows, clock, notes)
        division.warnings += _mixture_warnings(table, roles, request, rows)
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
    outputs = [column for column in free if roles[column.name].kind == "output"]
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
                f"--missing {_argument(text)} to count it as missing{mark}, --bad-lines skip to "
                "leave such rows out, or --lines to choose the lines that hold the table"
            )
        if column.numbers is not None and roles[column.name].kind != "label":
            notes.append(f"C{where[1:]}, where a number belongs. That row was kept.")
    return notes


def _argument(text: str) -> str:
    return shlex.quote(text) if text.isprintable() and len(text) <= 60 else "TEXT"


def _divide(
    table: Table,
    roles: dict[str, Role],
    request: Request,
    rows: Rows,
    clock: Floats | None,
    notes: list[str],
) -> _Division:
    if table.run_starts is not None:
        edges = pairwise([*table.run_starts.tolist(), table.rows])
        return _Division([(str(n), slice(a, b)) for n, (a, b) in enumerate(edges, 1)])
    whole = _Division([("1", rows)])
    if request.by is not None:
        division = _Division(runs.split(table, request.by, rows, "--by"))
        if len(division.parts) == runs.size(rows) > 1 and clock is None:
            return _replications(request.by, rows, notes)
    else:
        division = whole
        candidates = [c for c in table.columns if roles[c.name].kind == "run"]
        for column in candidates:
            if column is request.system or column in (request.columns or []):
                continue
            count = _distinct(column, rows)
            if count == runs.size(rows) > 1 and clock is None:
                return _replications(column, rows, notes)
            if count > 1 and clock is None:
                whole.warnings.append(_stacked(column, count))
                break
            if count > 1 and clock is not None and runs.first_fall(clock, rows) is not None:
                division = _Division(runs.split(table, column, rows, "--by"))
                notes.append(
                    f"The clock restarts, so the rows were split by {quoted(column.name)}."
                )
                break
        if clock is None and not whole.warnings:
            whole.warnings += _restart_warning(table, roles, rows)
    if clock is not None and request.time is not None:
        if division is whole and runs.first_fall(clock, rows) is not None:
            division = _Division(runs.split_at_restarts(clock, rows) or whole.parts)
            if len(division.parts) > 1:
                notes.append(
                    f"The clock restarts, so the rows were read as {len(division.parts):,} runs."
                )
        _check_order(table, request.time, clock, division)
    return division


def _replications(column: Column, rows: Rows, notes: list[str]) -> _Division:
    notes.append(
        f"Each row is one replication ({quoted(column.name)} differs on every row), "
        "so the values are independent and have no warm-up."
    )
    return _Division([("1", rows)], independent=True)


def _distinct(column: Column, rows: Rows) -> int:
    codes = runs.label_codes(column)[0][rows]
    return len(np.unique(codes[np.concatenate([[True], codes[1:] != codes[:-1]])]))


def _stacked(column: Column, count: int) -> str:
    cause = (
        f"Headers or titles divide the rows into {count:,} sections"
        if column.added
        else f"Column {quoted(column.name)} looks like a run number, with {count:,} values"
    )
    return (
        f"{cause}, and the rows were analysed as one long run. "
        f"If they are separate runs, add --by {_argument(column.name)}."
    )


def _restart_warning(table: Table, roles: dict[str, Role], rows: Rows) -> list[str]:
    for column in table.columns:
        if column.numbers is not None and roles[column.name].kind in ("clock", "counter", "rising"):
            values = column.numbers[rows]
            if (values[1:] < values[:-1]).any() and (
                parts := runs.split_at_restarts(column.numbers, rows)
            ):
                place = table.place(int(runs.row_numbers(parts[1][1])[0]))
                return [
                    f"Column {quoted(column.name)} starts again on {place}, as if runs "
                    "were stacked, and the rows were analysed as one long run. Give each run its "
                    "own file, or add a run column and name it with --by."
                ]
    return []


def _check_order(table: Table, column: Column, clock: Floats, division: _Division) -> None:
    for _, rows in division.parts:
        if (row := runs.first_fall(clock, rows)) is not None:
            raise InputError(
                f"the clock {quoted(column.name)} goes backwards on {table.place(row)} of "
                f"{table.source}. Sort the rows by time, or tell them apart with --by (runs) "
                "or --system (resources or scenarios)"
            )


def _mixture_warnings(
    table: Table, roles: dict[str, Role], request: Request, rows: Rows
) -> list[str]:
    """Point out a column whose few labels suggest that rows of different things are mixed."""
    if request.system is not None:
        return []
    for column in table.columns:
        if roles[column.name].kind not in ("label", "setting") or column is request.by:
            continue
        if column.text is not None and (
            column.text.has_nulls() or column.text.head(1000).n_unique() > _MOST_LABELS
        ):
            continue
        count = column.text.n_unique() if column.text is not None else _distinct(column, rows)
        if 1 < count <= min(_MOST_LABELS, table.rows / 2):
            return [
                f"Column {quoted(column.name)} has {count} different values, whose rows were "
                f"analysed together. For an answer for each, add --system {_argument(column.name)}."
            ]
    return []


def _series(
    table: Table,
    roles: dict[str, Role],
    request: Request,
    column: Column,
    division: _Division,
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
            f"--time {_argument(clocks[0].name)}.",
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
