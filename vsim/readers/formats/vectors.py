"""Columns whose cells each hold a whole series, such as `[0.5, 1.5, 2.0]`."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.columns.roles import assign_roles
from vsim.readers.formats.arrays import SHORTEST, frame_table
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import CLOCK, OUTPUT, RUN, Column, Table, column_names, quoted
from vsim.readers.text.cells import is_number
from vsim.readers.text.rows import is_comment, split_cells

_WORD = r"[^\s,;\[\]()]+"
_VECTOR = re.compile(rf"[\[(\s]*(?:[-+.\d][-+.\deE]*[\s,;]+){{{SHORTEST - 1}}}[-+.\d]")


def read_cells(file: TextFile) -> Table | None:
    """A text table that has such cells, which may be longer than any row of plain numbers."""
    lines = enumerate(file.head.split("\n", 60)[:60], 1)
    content = [(n, text) for n, text in lines if text.strip() and not is_comment(text.strip())]
    if len(content) < 2 or file.options.lines or file.options.header is False:
        return None
    (first, header), separator = content[0], file.separator_in(content[0][1])
    is_table = separator in header or content[1][1].startswith(("[", '"['))
    names = split_cells(header, separator) if is_table and len(header) < 10_000 else []
    if not names or any(map(is_number, names)) or any(map(_VECTOR.match, names)):
        return None
    rows = [split_cells(_shortened(text), separator) for _, text in content[1:]]
    if not any(_VECTOR.match(cell) and not is_number(cell) for row in rows for cell in row):
        return None
    records = [
        (n, cells) for n, cells in file.records(separator, first + 1) if not is_comment(cells[0])
    ]
    if not records or any(len(cells) != len(names) for _, cells in records):
        return None
    cells = [[cell or None for cell in row] for _, row in records]
    frame = pl.DataFrame(cells, dict.fromkeys(column_names(names), pl.String), orient="row")
    table = frame_table(frame, file.name, file.options)
    return replace(table, lines=np.array([line for line, _ in records]))


def with_vectors(table: Table) -> list[Table]:
    """A table for each such column, in which a cell is a run, and one of the other columns."""
    vectors = [column for column in table.columns if _holds_vectors(column)]
    if not vectors:
        return [table]
    rest = replace(table, columns=tuple(c for c in table.columns if c not in vectors))
    roles = assign_roles(rest)
    beside = [c for c in rest.columns if roles[c.name].kind in ("run", "setting", "label")]
    tables = [_unpacked(replace(rest, columns=tuple(beside)), column) for column in vectors]
    tables = _with_clock(tables)
    outputs = [c for c in rest.columns if roles[c.name].kind == "output" and c.name != "column 1"]
    return [*tables, rest] if outputs and len(rest.columns) > 1 else tables


def _shortened(line: str) -> str:
    """The start of a line, with any quote that it opens closed again."""
    start = line[:2000]
    return start + '"' * (start.count('"') % 2)


def _holds_vectors(column: Column) -> bool:
    if column.numbers is not None or column.text is None:
        return False
    cells = column.text.head(100).drop_nulls().str.slice(0, 300)
    return 2 * sum(_VECTOR.match(cell) is not None for cell in cells) > len(cells)


def _with_clock(tables: list[Table]) -> list[Table]:
    """If one column of lists holds times, it is the clock of those that match it in length."""
    for clock in tables:
        cell, times = clock.columns[0].numbers, clock.columns[-1]
        assert cell is not None
        assert times.numbers is not None
        rises = (np.diff(times.numbers) >= 0) | (np.diff(cell) > 0)
        others = [t for t in tables if t is not clock]
        alike = [t for t in others if np.array_equal(np.asarray(t.columns[0].numbers), cell)]
        if alike and rises.all() and re.search(r"(?i)time|^t$|step|tick|clock", times.name):
            added = (replace(times, role=CLOCK),)
            return [replace(t, columns=t.columns + added * (t in alike)) for t in others]
    return tables


def _unpacked(beside: Table, column: Column) -> Table:
    assert column.text is not None
    lists = column.text.fill_null("").str.extract_all(_WORD)
    rows = np.repeat(np.arange(beside.rows), lists.list.len().to_numpy())
    limits.check_shape(len(rows), 2 + len(beside.columns))
    words = lists.filter(lists.list.len() > 0).explode()
    numbers = words.cast(pl.Float64, strict=False)
    if numbers.has_nulls():
        at = numbers.is_null().arg_max() or 0
        raise InputError(
            f"the list in column {quoted(column.name)} on {beside.place(int(rows[at]))} has "
            f"{quoted(words[at])} where a number belongs"
        )
    table = beside.take(rows)
    cell = Column("cell", (rows + 1).astype(float), role=RUN, added=True)
    made = (cell, *table.columns, Column(column.name, numbers.to_numpy(), role=OUTPUT))
    note = f"Each cell of {quoted(column.name)} holds a series, and was read as a run."
    return replace(table, columns=made).noted(note)
