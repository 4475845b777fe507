"""From files to named series."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns import runs as grouping
from vsim.readers.columns.clocks import holds_dates
from vsim.readers.columns.lookup import find_columns, folded
from vsim.readers.columns.outputs import interpret
from vsim.readers.columns.roles import assign_roles, names_runs, names_seeds
from vsim.readers.columns.systems import Request
from vsim.readers.columns.timeline import RESTARTS
from vsim.readers.formats import read_tables
from vsim.readers.options import ReadOptions
from vsim.readers.series import Reading, Run, Series
from vsim.readers.table import SETTING, Column, Table, argument, counted, quoted


def read_series(
    sources: Any,
    *,
    columns: str | Sequence[str] = (),
    by: str | None = None,
    time: str | None = None,
    system: str | Sequence[str] | None = None,
    separate: bool = False,
    options: ReadOptions | None = None,
) -> Reading:
    """The outputs in one or several files, or in a frame or an array.

    Args:
        sources: A path, `"-"` for standard input, a list of those, or data in memory.
        columns: The columns to read. By default, all that look like outputs.
        by: The column that tells stacked runs apart, or `"none"`. By default, one that clearly
            does.
        time: The clock, to weight each value by the time for which it held, or `"none"`. By
            default, columns that clearly record changes of state are weighted.
        system: The columns that tell systems apart, or `"none"`. Each combination of their values
            gets series of its own. By default, the settings that a named format declares.
        separate: Whether each file is a system of its own. By default several files are runs
            of one model, and columns of one name are joined.
        options: Settings for a file that is ambiguous.

    >>> import polars as pl
    >>> found = vsim.readers.read_series(pl.DataFrame({"wait": [0.5, 2.5, 1.0, 0.0, 4.5]}))
    >>> [series.name for series in found.series]
    ['wait']
    """
    options = options or ReadOptions()
    columns, systems = _names(columns, "columns"), _names(system, "system")
    by, time = _name(by, "by"), _name(time, "time")
    files = [read_tables(source, options) for source in _as_list(sources)]
    common = Request(dates=options.dates, runs=options.runs)
    if len(files) > 1:
        outputs = frozenset() if columns else _outputs_of_any(files)
        common = replace(common, outputs_elsewhere=outputs)
    if len(files) > 1 and not separate:
        common = replace(common, settings_elsewhere=_settings_between(files))

    def read(tables: list[Table], common: Request) -> tuple[str, Reading]:
        requests = _requests(tables, common, columns, by, time, systems)
        pairs = zip(tables, requests, strict=True)
        return tables[0].source, _joined([interpret(t, r) for t, r in pairs if r.columns != []])

    readings = [read(tables, common) for tables in files]
    if len(readings) == 1 and not separate:
        return readings[0][1]
    every = [series for _, reading in readings for series in reading.series]
    held = frozenset(folded(series.name) for series in every if series.clock)
    if any(series.clock is None and folded(series.name) in held for series in every):
        readings = [read(tables, replace(common, held_elsewhere=held)) for tables in files]
    return _across_files(readings, separate, _pooled_settings(files, common, readings, systems))


def _name(given: Any, argument: str) -> str | None:
    if given is not None and (isinstance(given, bool) or not isinstance(given, str | int)):
        raise InputError(f"{argument} must be the name of a column, got {type(given).__name__}")
    return None if given is None else str(given)


def _names(given: Any, argument: str) -> list[str]:
    names = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    return list(dict.fromkeys(filter(None, (_name(name, argument) for name in names))))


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


def _settings_between(files: Sequence[Sequence[Table]]) -> frozenset[str]:
    """The columns that hold one value in each file, and not the same in all."""
    values: dict[str, set[str | None]] = {}
    for table in (tables[0] for tables in files):
        for column in table.columns:
            if column.role == SETTING or (column.role is None and table.rows >= 5):
                values.setdefault(column.name, set()).add(_only_value(column, table.rows))
    return frozenset(name for name, found in values.items() if len(found) > 1 and None not in found)


def _only_value(column: Column, rows: int) -> str | None:
    if column.is_empty() or names_runs(column) or holds_dates(column):
        return None
    parts = (column.take(slice(100)), column)
    steady = all(
        grouping.Groups.of([c], slice(0, n)).size == 1
        for c, n in zip(parts, (min(rows, 100), rows), strict=True)
    )
    return grouping.label_at(column, 0) if steady else None


def _pooled_settings(
    files: Sequence[Sequence[Table]],
    common: Request,
    readings: Sequence[tuple[str, Reading]],
    systems: Sequence[str],
) -> list[str]:
    passed = {column for _, reading in readings for column, _ in reading.passed_over}
    names = [c.name for c in files[0][0].columns if c.name in common.settings_elsewhere & passed]
    given = [name for name in systems if name.lower() != "none"]
    flags = " ".join(f"--system {argument(name)}" for name in [*given, *names])
    text = (
        f"Files with different settings of {' and '.join(map(quoted, names))} were pooled. "
        f"For an answer for each, give {flags}."
    )
    return [text] if names else []


def _requests(
    tables: list[Table],
    common: Request,
    columns: Sequence[str],
    by: str | None,
    time: str | None,
    systems: Sequence[str],
) -> list[Request]:
    taken = {column.name for table in tables for column in table.columns}

    def means(name: str | None, *words: str) -> bool:
        """Whether a flag holds one of its own words, and no column has that name."""
        return name is not None and name.lower() in words and name not in taken

    def find(name: str | None, flag: str) -> list[Column | None]:
        if name is None or means(name, "none") or (flag == "--by" and means(name, RESTARTS)):
            return [None] * len(tables)
        return find_columns(tables, name, flag)

    def own(found: list[list[Column | None]], i: int) -> list[Column]:
        return list(dict.fromkeys(c for matches in found if (c := matches[i]) is not None))

    named = [find_columns(tables, name, "--column") for name in columns]
    bys, times = find(by, "--by"), find(time, "--time")
    factors = [find(name, "--system") for name in systems]
    common = replace(
        common,
        one_run=means(by, "none"),
        at_restarts=means(by, RESTARTS),
        unweighted=means(time, "none"),
        one_system=any(means(name, "none") for name in systems),
    )
    requests = []
    for i, table in enumerate(tables):
        request = replace(common, by=bys[i], time=times[i], systems=own(factors, i))
        if table.run_starts is not None and (request.by or request.time or request.systems):
            raise InputError(
                f"{table.source} holds arrays, so --by, --time and --system do not apply"
            )
        requests.append(replace(request, columns=own(named, i) if columns else None))
    return requests


def _joined(readings: Sequence[Reading]) -> Reading:
    return Reading(
        tuple(series for reading in readings for series in reading.series),
        tuple(dict.fromkeys(column for reading in readings for column in reading.passed_over)),
        tuple(dict.fromkeys(note for reading in readings for note in reading.notes)),
        ", ".join(dict.fromkeys(reading.format for reading in readings)),
    )


def _across_files(
    readings: Sequence[tuple[str, Reading]], separate: bool, warnings: Sequence[str]
) -> Reading:
    groups: dict[tuple[str, str | None], list[tuple[str, Series]]] = {}
    for source, reading in readings:
        for series in reading.series:
            if separate:
                label = source if series.system is None else f"{source}: {series.system}"
                series = replace(series, system=label)
            key = series.name if _has_twin(series, reading) else folded(series.name)
            groups.setdefault((key, series.system), []).append((source, series))
    merged = [_merged(members, len(readings), separate) for members in groups.values()]
    merged = [replace(series, warnings=(*series.warnings, *warnings)) for series in merged]

    notes = []
    for note in dict.fromkeys(note for _, reading in readings for note in reading.notes):
        where = [source for source, reading in readings if note in reading.notes]
        notes.append(note if len(where) == len(readings) else f"{', '.join(where[:3])}: {note}")
    if not separate and any(len(members) > 1 for members in groups.values()):
        notes.append(
            f"The {len(readings)} files were read as runs of one model. If they are different "
            "models, add --separate."
        )
    whole = _joined([reading for _, reading in readings])
    return replace(whole, series=tuple(merged), notes=tuple(notes))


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
    if len({series.clock is None for _, series in members}) > 1:
        raise InputError(
            f"{quoted(first.name)} records changes of state, but only some files have a clock to "
            "weight it by. Add --separate, or --time none for the plain mean of the rows"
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
    seeds = [series.seeds for _, series in members if series.seeds is not None]
    if names_seeds(first.seed_column or "") and len(seeds) > 1:
        distinct, counts = np.unique(
            np.concatenate([np.unique(x) for x in seeds]), return_counts=True
        )
        if repeated := int((counts > 1).sum()):
            warnings.append(
                f"The files share {counted(repeated, 'seed')} of {len(distinct):,}, so their runs "
                "are not independent. If they are different systems, add --separate."
            )
    return replace(
        first,
        runs=tuple(runs),
        missing=missing,
        independent=independent,
        warnings=tuple(warnings),
        seeds=np.concatenate(seeds) if len(seeds) == len(members) else None,
    )
