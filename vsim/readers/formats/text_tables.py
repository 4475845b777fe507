"""A text file of no named format: one table, or a log whose tables are listed for `--lines`."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import NamedTuple

from vsim.errors import InputError
from vsim.readers.formats.text_file import TextFile
from vsim.readers.table import Table, quoted
from vsim.readers.text.cells import is_bare_number
from vsim.readers.text.rows import is_rule

_SEARCHED = 20_000  # lines
_LISTED = 8


class _Found(NamedTuple):
    header: str
    shape: tuple[str | None, int]
    first: int
    last: int


def read(file: TextFile) -> list[Table]:
    """Among several tables, skipping bad lines would keep the longest, so that is refused."""
    if file.options.bad_lines == "skip":
        _refuse_several(file)
    try:
        return [file.table()]
    except InputError as error:
        if re.search("not a table|--bad-lines", str(error)):
            _refuse_several(file)
        raise


def _refuse_several(file: TextFile) -> None:
    tables = _tables(islice(file.lines(), _SEARCHED))
    if len({table.shape for table in tables}) > 1:
        named = [f"--lines {t.first}-{t.last} ({quoted(t.header, 40)})" for t in tables]
        named[_LISTED // 2 : -_LISTED // 2] = ["..."] * (len(named) > _LISTED)
        raise InputError(
            f"it is not a table, but holds {len(tables):,} of them. Choose one: {', '.join(named)}"
        )


def _tables(lines: Iterable[tuple[int, str]]) -> list[_Found]:
    """Each line of names that two or more rows of its shape follow."""
    found: list[_Found] = []
    header, rows = None, 0
    for number, line in lines:
        if not (text := line.strip()) or is_rule(text):
            continue
        separator = next((mark for mark in "|\t;," if mark in text), None)
        cells = [cell.strip(' "') for cell in text.split(separator)]
        numbers, shape = sum(map(is_bare_number, cells)), (separator, len(cells))
        if not numbers and len(cells) > 1:
            header, rows = _Found(text, shape, number, number), 0
        elif header is not None and shape == header.shape and 2 * numbers >= len(cells):
            rows += 1
            if rows >= 2:
                found[len(found) - (rows > 2) :] = [header._replace(last=number)]
        elif not rows:
            header = None
    return found
