"""Gathering the rows of a text table block by block, each by the quickest way that is safe.

Polars reads a block of plain rows. Only a block with an odd line in it is walked in Python, so a
large file pays for tolerance only where it needs it, and every row keeps its line number.
"""

from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from vsim.readers import limits
from vsim.readers.options import ReadOptions
from vsim.readers.table import Column, Indices
from vsim.readers.text.cells import NumberStyle, missing_words
from vsim.readers.text.decoding import Block
from vsim.readers.text.fast_rows import CellParser, Parsed
from vsim.readers.text.layout import Layout
from vsim.readers.text.rows import Row, split_rows
from vsim.readers.text.tolerant_rows import TolerantRows


class RowGatherer:
    """The rows read so far."""

    def __init__(self, layout: Layout, head: Sequence[Row], options: ReadOptions) -> None:
        head = [row for row in head if row.line >= layout.first_line]
        self.parser = CellParser(layout, head, options)
        self.sieve = TolerantRows(layout, head, options)
        self.rows = 0
        self._layout, self._missing = layout, missing_words(options)
        # A bytearray grows in place, so that no column is ever held twice.
        self._lines = bytearray()
        self._numbers = [bytearray() for _ in layout.numeric]
        self._text: list[list[tuple[int, pl.Series]]] = [[] for _ in layout.numeric]
        self.add_rows(head)

    def add_block(self, block: Block) -> None:
        parsed = self.parser.parse_block(block)
        if parsed is None:
            lines = block.data.decode().split("\n")[:-1]
            self.add_rows(split_rows(lines, block.first_line, self._layout.separator))
        else:
            self.sieve.expect_rows()
            end = block.first_line + block.lines
            self._append(parsed, np.arange(block.first_line, end, dtype=np.uint32))

    def add_rows(self, rows: Iterable[Row]) -> None:
        lines, cells = [], []
        for line, row in self.sieve.sift(rows):
            lines.append(line)
            cells += row
        if lines:
            width, flat = self._layout.width, pl.Series(cells, dtype=pl.String)
            columns = [flat.gather_every(width, place) for place in range(width)]
            self._append(self.parser.convert(columns), np.array(lines, np.uint32))

    def _append(self, parsed: list[Parsed], lines: Indices) -> None:
        limits.check_shape(self.rows + len(lines), self._layout.width)
        for place, (numbers, text) in enumerate(parsed):
            if numbers is not None:
                self._numbers[place] += np.ascontiguousarray(numbers.to_numpy()).data
            if text is not None:
                self._text[place].append((self.rows, text))
        self._lines += lines.data
        self.rows += len(lines)

    def lines(self) -> Indices:
        return np.frombuffer(self._lines, np.uint32)

    def columns(self, names: Sequence[str]) -> list[Column]:
        return [self._column(place, name) for place, name in enumerate(names)]

    def _column(self, place: int, name: str) -> Column:
        text = _joined(self._text[place], self.rows)
        if self._layout.numeric[place]:
            return Column(name, np.frombuffer(self._numbers[place], np.float64), text)
        if text is not None:
            sample = text.gather_every(1 + self.rows // 1000)
            if 10 * sample.cast(pl.Float64, strict=False).count() > len(sample):
                numbers, text = NumberStyle().read(text, self._missing)  # numbers among the text
                return Column(name, numbers.to_numpy(), text)
        return Column(name, None, text)


def _joined(pieces: list[tuple[int, pl.Series]], rows: int) -> pl.Series | None:
    """One series from pieces that start at given rows, null in the gaps."""
    if not pieces:
        return None
    parts, end = [], 0
    for start, piece in [*pieces, (rows, pl.Series(dtype=pl.String))]:
        parts += [pl.repeat(None, start - end, dtype=pl.String, eager=True), piece]
        end = start + len(piece)
    return pl.concat([part.alias("") for part in parts if len(part)], rechunk=False)
