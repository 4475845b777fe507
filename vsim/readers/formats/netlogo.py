"""NetLogo's BehaviorSpace: six lines of preamble, then a table or a spreadsheet.

A table has a row for each step of each run: `[run number]`, the settings, `[step]`, the reporters.
A spreadsheet has a group of columns for each run: its settings and summaries in the first rows,
and its values under `[all run data]`.
"""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.columns.roles import names_runs
from vsim.readers.formats.arrays import frame_table
from vsim.readers.formats.declaring import declared, observations
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, RUN, SETTING, Table, column_names

_RUN, _STEP = "[run number]", "[step]"
_FIRST = re.compile(r'(?m)^[ \t"]*\[run number\]')
_DATA = ("[all run data]", "[final value]", "[initial & final values]")


def matches(file: TextFile) -> bool:
    return bool(_FIRST.search(file.head)) or "BehaviorSpace results" in file.head[:200]


def read(file: TextFile) -> list[Table] | None:
    header = next(((n, text) for n, text in file.find(_RUN) if _FIRST.match(text)), None)
    if header is None:
        if re.search(r"(?:Stats|Lists) version", file.head[:200]):
            raise InputError("it is BehaviorSpace's stats or lists output. Name its table output")
        return None
    separator = file.separator_in(header[1])
    _, cells = next(file.records(separator, header[0]))
    if len(cells) > 1 and cells[1].isdigit():
        return [annotate(_spreadsheet(file, separator, header[0]))]
    return [annotate(file.table((header[0], None), separator))]


def fits(names: list[str]) -> bool:
    return names[0] == _RUN and _STEP in names


def annotate(table: Table) -> Table:
    names = [column.name for column in table.columns]
    settings = table.columns[1 : names.index(_STEP)] if _STEP in names else ()
    roles = {c.name: RUN if names_runs(c) else SETTING for c in settings}
    columns = [
        replace(c, aliases=(c.name.strip("[]"), c.name.strip("[]").split()[0]))
        if c.name in (_RUN, _STEP)
        else c
        for c in table.columns
    ]
    table = replace(table, columns=tuple(columns))
    return observations(declared(table, roles | {_RUN: RUN, _STEP: CLOCK}))


def _spreadsheet(file: TextFile, separator: str, first: int) -> Table:
    """The table that holds the same values."""
    records = file.records(separator, first)
    numbers = [cell for cell in next(records)[1][1:] if cell]
    above: dict[str, list[str]] = {}
    for line, (label, *cells) in records:  # noqa: B007
        if label in _DATA:
            break
        above[label] = (cells + [""] * len(numbers))[: len(numbers)]
    else:
        raise InputError(f"it is a BehaviorSpace spreadsheet with no {_DATA[0]} or {_DATA[1]}")
    starts = [i for i, number in enumerate(numbers) if not i or number != numbers[i - 1]]
    width = len(numbers) // len(starts)
    if starts != list(range(0, len(numbers), width)) or len(cells) < len(numbers):
        raise InputError(f"the runs on line {first} do not match the reporters on line {line}")
    lines, flat = [], []
    for line, row in records:
        lines.append(line)
        flat += (row[1:] + [""] * len(numbers))[: len(numbers)]
        limits.check_shape(len(flat), 1)
    if label != _DATA[0]:  # the initial values are no observations
        lines, flat = lines[-1:], flat[-len(numbers) :]

    run = np.tile(np.arange(len(starts)), len(lines))
    step = np.repeat(np.arange(len(lines)), len(starts))
    values = pl.Series(flat, dtype=pl.String).replace("", None)
    reporters = [values.gather_every(width, place) for place in range(width)]
    names = cells[:width]
    if _STEP not in names:  # before NetLogo 6.4
        names, reporters = [_STEP, *names], [pl.Series(step), *reporters]
    settings = {_RUN: numbers} | {k: v for k, v in above.items() if not k.startswith("[")}
    columns = [pl.Series(cells).gather(starts).gather(run) for cells in settings.values()]
    frame = pl.DataFrame(
        dict(zip(column_names([*settings, *names]), [*columns, *reporters], strict=True))
    )
    filled = values.is_not_null().to_numpy().reshape(-1, width).any(axis=1)
    rows = np.flatnonzero(filled)[np.argsort(run[filled], kind="stable")]
    table = frame_table(frame[rows], file.name, file.options)
    return replace(table, lines=np.array(lines)[step[rows]])
