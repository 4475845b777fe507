"""Columns whose cells each hold a whole series, such as `[0.5, 1.5, 2.0]`."""

import re
from dataclasses import replace

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.columns.roles import assign_roles
from vsim.readers.table import OUTPUT, RUN, Column, Table, quoted

SHORTEST = 5
_WORD = r"[^\s,;\[\]()]+"
_VECTOR = re.compile(rf"[\[(\s]*(?:[-+.\d][-+.\deE]*[\s,;]+){{{SHORTEST - 1}}}[-+.\d]")


def with_vectors(table: Table) -> list[Table]:
    """A table for each such column, in which a cell is a run, and one of the other columns."""
    vectors = [column for column in table.columns if _holds_vectors(column)]
    if not vectors:
        return [table]
    rest = replace(table, columns=tuple(c for c in table.columns if c not in vectors))
    roles = assign_roles(rest)
    beside = [c for c in rest.columns if roles[c.name].kind in ("run", "setting", "label")]
    tables = [_unpacked(replace(rest, columns=tuple(beside)), column) for column in vectors]
    outputs = [c for c in rest.columns if roles[c.name].kind == "output"]
    return [*tables, rest] if outputs and len(rest.columns) > 1 else tables


def _holds_vectors(column: Column) -> bool:
    if column.numbers is not None or column.text is None:
        return False
    cells = column.text.head(100).drop_nulls().str.slice(0, 300)
    return 2 * sum(_VECTOR.match(cell) is not None for cell in cells) > len(cells)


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
    cell = Column("cell", rows + 1.0, role=RUN, added=True)
    made = (cell, *table.columns, Column(column.name, numbers.to_numpy(), role=OUTPUT))
    note = f"Each cell of {quoted(column.name)} holds a series, and was read as a run."
    return replace(table, columns=made).noted(note)
