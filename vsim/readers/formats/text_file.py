"""A text file as the reader of a named format sees it."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import IO, Any

from vsim.readers import limits
from vsim.readers.options import ReadOptions
from vsim.readers.table import Table
from vsim.readers.text.cells import is_number
from vsim.readers.text.decoding import Block, read_blocks
from vsim.readers.text.reader import read_text

_WRAPPED = re.compile(r'(?m)^"((?:[^"\n]|"")*)"[,;\t]*$|^([^",;\n]*+,[^";\n]*+);+$')


@dataclass
class TextFile:
    """Its lines, in any encoding. Only those that `--lines` selects are read, but for `head`."""

    stream: IO[bytes]
    name: str
    options: ReadOptions
    separator: str | None = None
    """The one that the file is known to have, as a sheet does."""
    notes: list[str] = field(default_factory=list)
    """On how it was decoded."""

    @cached_property
    def _first_block(self) -> str:
        block = next(read_blocks(self.stream, replace(self.options, lines=None), self.notes), None)
        return "" if block is None else block.data.decode()

    @cached_property
    def is_wrapped(self) -> bool:
        """Whether a spreadsheet has taken each row for one cell, and quoted or padded it."""
        lines = [line for line in self._first_block.split("\n", 400)[:400] if line][:300]
        rows = [found[1] or found[2] or "" for found in map(_WRAPPED.match, lines) if found]
        rows = [row for row in rows if re.search("[,;\t]", row)]
        if len(rows) < max(2, len(lines) / 2):
            return False
        has_header = (
            rows[0] == lines[0].rstrip(";").strip('"')
            and not is_number(rows[0])
            and " " not in rows[0]
        )
        return has_header or 2 * sum(map(is_number, rows)) < len(rows)  # not "1,5"

    @cached_property
    def head(self) -> str:
        """The first lines of the file, from which its format is told."""
        return _unwrapped(self._first_block) if self.is_wrapped else self._first_block

    def blocks(self, lines: tuple[int, int | None] | None = None) -> Iterator[Block]:
        options = self.options
        if lines is not None:
            last = options.line_range()[1] if lines[1] is None else lines[1]
            options = replace(options, lines=f"{lines[0]}-{last or ''}")
        wrapped = self.is_wrapped
        for block in read_blocks(self.stream, options, []):
            yield (
                block._replace(data=_unwrapped(block.data.decode()).encode()) if wrapped else block
            )

    def lines(self) -> Iterator[tuple[int, str]]:
        for block in self.blocks():
            yield from enumerate(block.data.decode().split("\n")[:-1], block.first_line)

    def find(self, *marks: str) -> list[tuple[int, str]]:
        """The lines that hold any of `marks`, found without splitting the others."""
        found = {}
        for data, first, _ in self.blocks():
            for mark in map(str.encode, marks):
                line, start = first, 0
                at = data.find(mark) if mark[:1] in data else -1
                while at >= 0:
                    line, start = line + data.count(b"\n", start, at), at
                    end = data.index(b"\n", at)
                    found[line] = data[data.rfind(b"\n", 0, at) + 1 : end].decode()
                    at = data.find(mark, end)
        return sorted(found.items())

    def records(self, separator: str, first: int) -> Iterator[tuple[int, list[str]]]:
        """The line and cells of each record from line `first` on, however many and long."""
        csv.field_size_limit(max(csv.field_size_limit(), limits.LINE_BYTES))
        for data, line, _ in self.blocks((first, None)):
            reader = csv.reader(
                io.StringIO(data.decode()), delimiter=separator, skipinitialspace=True
            )
            for cells in reader:
                if any(cells):
                    yield line + reader.line_num - 1, [cell.strip() for cell in cells]

    def table(
        self,
        lines: tuple[int, int | None] | None = None,
        separator: str | None = None,
        edit: Callable[[bytes], bytes] | None = None,
        **settled: Any,
    ) -> Table:
        """The lines as a plain table. `edit` may change any line, but not their number."""
        blocks = self.blocks(lines)
        if edit is not None:
            blocks = (block._replace(data=edit(block.data)) for block in blocks)
        separator = self.separator or self.options.separator or separator
        return read_text(blocks, self.name, replace(self.options, **settled), separator)[0]

    def separator_in(self, line: str) -> str:
        """The separator of a header, which may have been saved again with another."""
        bare = re.sub(r'"[^"]*"', "", line)
        found = "\t" if "\t" in bare else max(",;|", key=bare.count)
        return self.separator or self.options.separator or found


def _unwrapped(text: str) -> str:
    return _WRAPPED.sub(lambda found: (found[1] or found[2] or "").replace('""', '"'), text)
