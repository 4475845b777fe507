"""Finding the column that a user names."""

import contextlib
import re
import unicodedata
from collections.abc import Callable, Sequence
from functools import lru_cache
from itertools import permutations

from vsim.errors import InputError, unknown
from vsim.readers.table import Column, Table, quoted
from vsim.readers.text.decoding import CODE_PAGES


def folded(name: str) -> str:
    """A name without its letter case, and with any run of spaces or underscores as one space."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().replace("_", " ").split())


def _bare(name: str) -> str:
    return folded(re.sub(r"\s*(?:\([^()]*\)|\[[^\[\]]*\])$", "", name))


@lru_cache
def _misread_spellings(name: str) -> set[str]:
    """How a name looks when it was saved in one legacy code page and read in another."""
    spellings = set()
    for saved, read in permutations([] if name.isascii() else CODE_PAGES, 2):
        with contextlib.suppress(UnicodeError):
            spellings.add(name.encode(saved).decode(read))
    return spellings


def find_columns(tables: Sequence[Table], wanted: str, flag: str) -> list[Column | None]:
    """The column of each of one file's tables that `wanted` names, or None.

    A name is tried as written, then in any letter case, then without its unit or as an alias,
    and last as a position counted from 1.
    """
    key = folded(wanted)
    tests: list[Callable[[Column], bool]] = [
        lambda column: column.name == wanted,
        lambda column: folded(column.name) == key,
        lambda column: _bare(column.name) in (key, key.lstrip("#% ")),
        lambda column: key in map(folded, column.aliases),
        lambda column: column.name in _misread_spellings(wanted),
    ]
    for test in tests:
        found = [[column for column in table.columns if test(column)] for table in tables]
        for table, columns in zip(tables, found, strict=True):
            if len(columns) > 1:
                names = " or ".join(quoted(column.name) for column in columns[:5])
                raise InputError(f"{flag} {wanted!r} is ambiguous in {table.source}: name {names}")
        if any(found):
            return [columns[0] if columns else None for columns in found]
    position = re.fullmatch(r"(?:column )?([0-9]{1,6})", key)
    numbered = any(alias.isdigit() for column in tables[0].columns for alias in column.aliases)
    if (
        position
        and len(tables) == 1
        and not numbered
        and 1 <= int(position[1]) <= len(tables[0].columns)
    ):
        return [tables[0].columns[int(position[1]) - 1]]
    known = dict.fromkeys(column.name for table in tables for column in table.columns)
    raise InputError(f"{flag}: in {tables[0].source}, {unknown('column', wanted, known)}")
