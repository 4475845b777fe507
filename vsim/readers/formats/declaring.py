"""How the reader of a named format says what its columns are."""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from vsim.readers.table import OUTPUT, Column, Role, Table


def _key(name: str) -> str:
    """A name as it survives retyping: `Arrival Date` is `arrival_date`."""
    return re.sub(r"[ _]", "", name.casefold())


def has_names(names: Sequence[str], *wanted: str) -> bool:
    return set(map(_key, wanted)) <= set(map(_key, names))


def column_named(table: Table, name: str) -> Column | None:
    return next((column for column in table.columns if _key(column.name) == _key(name)), None)


def declared(
    table: Table,
    role: Callable[[str], Role | None] | Mapping[str, Role],
    among: Sequence[str] | None = None,
) -> Table:
    """The table with a role for each column by its name.

    The rest are outputs if they vary; or only those `among` them, where users add their own.
    """
    by_key = {} if callable(role) else {_key(name): own for name, own in role.items()}
    lookup = role if callable(role) else lambda name: by_key.get(_key(name))

    def own(column: Column) -> Role | None:
        is_known = among is None or _key(column.name) in map(_key, among)
        return column.role or lookup(column.name) or (_measured(column) if is_known else None)

    return replace(table, columns=tuple(replace(c, role=own(c)) for c in table.columns))


def _measured(column: Column) -> Role | None:
    x = column.numbers
    return None if x is None or column.added or x.min() == x.max() else OUTPUT


def observations(table: Table) -> Table:
    """The table with no column that could be taken for a state, to be weighted by time."""
    return replace(table, columns=tuple(replace(c, held=False) for c in table.columns))


def with_columns(table: Table, columns: Sequence[Column]) -> Table:
    """The table with `columns` in place of the one that numbers its sections."""
    return replace(table, columns=(*(c for c in table.columns if not c.added), *columns))
