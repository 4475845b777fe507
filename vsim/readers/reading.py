"""From files to named series."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns.lookup import find_columns, folded
from vsim.readers.columns.outputs import Request, interpret
from vsim.readers.columns.roles import assign_roles
from vsim.readers.formats import read_tables
from vsim.readers.options import ReadOptions
from vsim.readers.series import Reading, Run, Series
from vsim.readers.table import Column, Table, quoted


def read_series(
    sources: Any,
    *,
    columns: str | Sequence[str] = (),
    by: str | None = None,
    time: str | None = None,
    system: str | None = None,
    separate: bool = False,
    options: ReadOptions | None = None,
) -> Reading:
    """The outputs in one or several files, or in a frame or an array.

    Args:
        sources: A path, `"-"` for standard input, a list of those, or data in memory.
        columns: The columns to read. By default, all that look like outputs.
        by: The column that tells stacked runs apart.
        time: The clock, to weight each value by the time for which it held.
        system: The column that tells systems apart. Each gets series of its own.
        separate: Whether each file is a system of its own. By default several files are runs
            of one model, and columns of one name are joined.
        options: Settings for a file that is ambiguous.
    """
    options = options or ReadOptions()
    columns = [columns] if isinstance(columns, str) else list(dict.fromkeys(columns))
    files = [read_tables(source, options) for source in _as_list(sources)]
    shared = _outputs_of_any(files) if len(files) > 1 and not columns else frozenset()
    readings: list[tuple[str, Reading]] = []
    for tables in files:
        requests = _requests(tables, columns, by, time, system)
        parts = [
            interpret(table, replace(request, dates=options.dates, outputs_elsewhere=shared))
            for table, request in zip(tables, requests, strict=True)
            if request.columns != []
        ]
        readings.append((tables[0].source, _joined(parts)))
    if len(readings) == 1 and not separate:
        return readings[0][1]
    return _across_files(readings, separate)


def _as_list(sources: Any) -> list[Any]:
    if not isinstance(sources, list | tuple):
        return [sources]
    if not sources:
        raise InputError("name at least one file")
    if not all(isinstance(source, str | os.PathLike) for source in sources):
        return [sources]
    seen = set()
    for source in sources:
        if (path := os.path.realpath(source)) in seen:
            raise InputError(f"{source} is named twice, and would count as two independent runs")
        seen.add(path)
    return list(sources)


def _outputs_of_any(files: Sequence[Sequence[Table]]) -> frozenset[str]:
    """An output that stays at zero in one run must not drop out of that run alone."""
    roles = (assign_roles(table) for tables in files for table in tables)
    return frozenset(
        folded(n) for each in roles for n, role in each.items() if role.kind == "output"
    )


def _requests(
    tables: list[Table],
    columns: Sequence[str],
    by: str | None,
    time: str | None,
    system: str | None,
) -> list[Request]:
    def find(name: str | None, flag: str) -> list[Column | None]:
        return [None] * len(tables) if name is None else find_columns(tables, name, flag)

    named = [find(name, "--column") for name in columns]
    bys, times, systems = find(by, "--by"), find(time, "--time"), find(system, "--system")
    requests = []
    for i, table in enumerate(tables):
        if table.run_starts is not None and (by or time or system):
            raise InputError(
                f"{table.source} holds arrays, so --by, --time and --system do not apply"
            )
        found = list(dict.fromkeys(c for matches in named if (c := matches[i]) is not None))
        requests.append(Request(found if columns else None, bys[i], times[i], systems[i]))
    return requests


def _joined(readings: Sequence[Reading]) -> Reading:
    return Reading(
        tuple(series for reading in readings for series in reading.series),
        tuple(dict.fromkeys(column for reading in readings for column in reading.passed_over)),
        tuple(dict.fromkeys(note for reading in readings for note in reading.notes)),
    )


def _across_files(readings: Sequence[tuple[str, Reading]], separate: bool) -> Reading:
    groups: dict[tuple[str, str | None], list[tuple[str, Series]]] = {}
    for source, reading in readings:
        for series in reading.series:
            if separate:
                label = source if series.system is None else f"{source}: {series.system}"
                series = replace(series, system=label)
            key = series.name if _has_twin(series, reading) else folded(series.name)
            groups.setdefault((key, series.system), []).append((source, series))
    merged = [_merged(members, len(readings), separate) for members in groups.values()]

    notes = []
    for note in dict.fromkeys(note for _, reading in readings for note in reading.notes):
        where = [source for source, reading in readings if note in reading.notes]
        notes.append(note if len(where) == len(readings) else f"{', '.join(where[:3])}: {note}")
    if not separate and any(len(members) > 1 for members in groups.values()):
        notes.append(
            f"The {len(readings)} files were read as runs of one model. If they are different "
            "models, add --separate."
        )
    passed_over = _joined([reading for _, reading in readings]).passed_over
    return Reading(tuple(merged), passed_over, tuple(notes))


def _has_twin(series: Series, reading: Reading) -> bool:
    """Whether another column of the same file differs from this one only in letter case."""
    return any(
        o.name != series.name and folded(o.name) == folded(series.name) for o in reading.series
    )


def _merged(members: Sequence[tuple[str, Series]], files: int, separate: bool) -> Series:
    first = members[0][1]
    warnings = list(dict.fromkeys(text for _, series in members for text in series.warnings))
    if len(members) < files and not separate and first.system is None:
        warnings.append(
            f"Only {len(members)} of the {files} files have this output; {members[0][0]} is one."
        )
    if len({series.independent for _, series in members}) > 1:
        raise InputError(
            f"some files hold one row of {quoted(first.name)} for each replication and others "
            "hold whole runs, so they cannot be joined. Add --separate"
        )
    runs = [
        replace(run, label=source if len(series.runs) == 1 else f"{source}: {run.label}")
        for source, series in members
        for run in series.runs
    ]
    independent = first.independent or (
        len(runs) > 1 and first.clock is None and all(len(run.values) == 1 for run in runs)
    )
    if independent and runs:
        runs = [Run("1", np.concatenate([run.values for run in runs]))]
    missing = sum(series.missing for _, series in members)
    return replace(
        first, runs=tuple(runs), missing=missing, independent=independent, warnings=tuple(warnings)
    )
