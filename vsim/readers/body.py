"""Reading the rows of a text table block by block, each block by the quickest way that is safe.

A block of plain rows is parsed straight to numbers by Polars. If it holds an odd cell, Polars
splits it and the cells are read as text. Only a block with an odd *line* is walked in Python.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.cells import NumberStyle, choose_styles, is_date, is_number, missing_words
from vsim.readers.decoding import Block, count_byte
from vsim.readers.footers import is_summary
from vsim.readers.layout import Layout
from vsim.readers.options import ReadOptions
from vsim.readers.prose import SkippedLines
from vsim.readers.rows import COMMENT_MARKS, SPACE, Row, single_spaced, split_cells, split_rows
from vsim.readers.table import Column, Indices, counted, quoted

_Parsed = tuple[pl.Series | None, pl.Series | None]  # a block of one column: numbers, text
_STYLE_CELLS = 40_000
_COMMENT_LINE = re.compile(("(?m)^ *(?:" + "|".join(map(re.escape, COMMENT_MARKS)) + ")").encode())
_SECTION_TITLE = re.compile(r"(?i)\W*(?:run|rep|replication|replicate|trial|seed|scenario)\b")


class Body:
    """The rows read so far."""

    def __init__(self, layout: Layout, head: Sequence[Row], options: ReadOptions) -> None:
        self.layout, self.options = layout, options
        self.missing = missing_words(options)
        self.skipped = SkippedLines()
        self.section_lines: list[int] = []
        """Lines at which the header recurs or a title interrupts the rows."""
        self.rows = 0
        self._padded: list[int] = []
        self._misfit: tuple[Row, str] | None = None
        self._lines = bytearray()
        self._numbers = [bytearray() for _ in layout.numeric]
        self._text: list[list[tuple[int, pl.Series]]] = [[] for _ in layout.numeric]
        self._headers = {_key(row.cells) for row in layout.header_rows} | {_key(layout.names or [])}
        self._learn([row for row in head if row.line >= layout.first_line])

    def _learn(self, head: list[Row]) -> None:
        """Take each column's style, and its usual word for a missing value, from the first rows."""
        layout = self.layout
        sample = [row for row in head if len(row.cells) == layout.width]
        sample = sample[:: 1 + len(sample) * layout.width // _STYLE_CELLS]
        columns = [[row.cells[place] for row in sample] for place in range(layout.width)]
        numbers = [c if numeric else [] for c, numeric in zip(columns, layout.numeric, strict=True)]
        lines = [row.line for row in sample]
        self.styles = choose_styles(numbers, lines, layout.separator, self.options.decimal)
        self._labels = set() if layout.numeric[0] else set(columns[0])
        self._null_words = {}
        for place, cells in enumerate(numbers):
            words = Counter(cell for cell in cells if cell and cell.lower() in self.missing)
            if layout.numeric[place]:
                self._null_words[str(place)] = max(words, key=words.__getitem__, default="NA")

    def add_block(self, block: Block) -> None:
        parsed = self._parse_plain(block)
        if parsed is None:
            lines = block.data.decode().split("\n")[:-1]
            self.add_rows(split_rows(lines, block.first_line, self.layout.separator))
        else:
            self._append(parsed, np.arange(block.first_line, block.first_line + block.lines))

    def _parse_plain(self, block: Block) -> list[_Parsed] | None:
        """The columns of a block in which every line is a row, or None."""
        layout = self.layout
        data = single_spaced(block.data) if layout.separator == SPACE else block.data
        separators = count_byte(data, layout.separator) - block.lines * (layout.width - 1)
        if separators < 0 or (separators > 0 and b'"' not in data):
            return None
        if any(mark[:1].encode() in data for mark in COMMENT_MARKS) and _COMMENT_LINE.search(data):
            return None
        frame = self._typed(data)
        if frame is None:
            frame = self._split(data, dict.fromkeys(map(str, range(layout.width)), pl.String()))
        if frame is None or frame.height != block.lines:
            return None
        if b'"' in data and layout.width > 1:  # quoted separators could hide a short row
            strings = frame.select(
                pl.col(pl.String).str.count_matches(layout.separator, literal=True).sum()
            )
            if separators != sum(strings.row(0) if strings.width else ()):
                return None
        parsed = self._convert(frame.get_columns())
        return None if self._has_row_without_numbers(parsed, frame) else parsed

    def _typed(self, data: bytes) -> pl.DataFrame | None:
        marks = {
            s.mark for s, numeric in zip(self.styles, self.layout.numeric, strict=True) if numeric
        }
        # With decimal commas Polars still takes 1.500 for one and a half.
        if "," in marks and (len(marks) > 1 or b"." in data or self.layout.separator == ","):
            return None
        schema = {
            str(i): pl.Float64() if n else pl.String() for i, n in enumerate(self.layout.numeric)
        }
        return self._split(data, schema, typed=True, decimal_comma="," in marks)

    def _split(
        self,
        data: bytes,
        schema: dict[str, pl.DataType],
        typed: bool = False,
        decimal_comma: bool = False,
    ) -> pl.DataFrame | None:
        try:
            return pl.read_csv(
                data,
                has_header=False,
                schema=schema,
                separator=self.layout.separator,
                null_values=self._null_words if typed else None,
                decimal_comma=decimal_comma,
            )
        except pl.exceptions.PolarsError:
            return None

    def _has_row_without_numbers(self, parsed: list[_Parsed], frame: pl.DataFrame) -> bool:
        """Whether some row may be a title, a header or an empty row."""
        numbers = [values for values, _ in parsed if values is not None]
        if not all(values.has_nulls() for values in numbers):
            return False
        if self.layout.width == 1:
            return parsed[0][1] is not None
        bare = pl.select(
            pl.all_horizontal([pl.lit(values).is_null() for values in numbers])
        ).to_series()
        strays = [text for values, text in parsed if values is not None and text is not None]
        return any(text.filter(bare).is_not_null().any() for text in strays) or bool(
            frame.filter(bare).select(pl.all_horizontal(pl.all().is_null()).any()).item()
        )

    def _convert(self, columns: Sequence[pl.Series]) -> list[_Parsed]:
        parsed: list[_Parsed] = []
        for cells, style, numeric in zip(columns, self.styles, self.layout.numeric, strict=True):
            if cells.dtype == pl.Float64:
                parsed.append((cells, None))
            elif numeric:
                parsed.append(style.read(cells, self.missing))
            else:
                parsed.append((None, cells.str.strip_chars().replace("", None)))
        return parsed

    def add_rows(self, rows: Iterable[Row]) -> None:
        layout = self.layout
        lead = layout.numeric.index(True)
        kept: list[list[str]] = []
        lines: list[int] = []
        blanks: list[int] = []
        for row in rows:
            cells: list[str] | None = row.cells
            if (
                len(row.cells) != layout.width
                or not row.cells[lead][-1:].isdigit()
                or row.cells[lead][:1].isalpha()
            ):
                cells = self._odd_row(row)
            if cells is None:
                is_blank = layout.width == 1 and row.text in ("", '""')
                blanks = [*blanks, row.line] if is_blank and len(blanks) < 1000 else []
                continue
            if self._misfit is not None:
                self._refuse(*self._misfit)
            if blanks and lines[-1:] == [blanks[0] - 1] and is_number(cells[0]):
                kept += [[""]] * len(blanks)  # in one column, a gap is a missing value
                lines += blanks
            blanks = []
            kept.append(cells)
            lines.append(row.line)
        if kept:
            columns = [pl.Series(cells, dtype=pl.String) for cells in zip(*kept, strict=True)]
            self._append(self._convert(columns), np.array(lines))

    def _odd_row(self, row: Row) -> list[str] | None:
        """The cells of a row that is not plainly data, or None if it is to be left out."""
        layout = self.layout
        if not row.filled:
            if row.text == "&":
                self.section_lines.append(row.line)
            return None
        if _key(row.cells) in self._headers:
            self.section_lines.append(row.line)
            return None
        cells = layout.fitted(row.cells)
        if remark := re.match(r"([^\"#]*[\d,;])\s+(?:#|//)", row.text):
            cells = layout.fitted(split_cells(remark[1], layout.separator)) or cells
        if cells is None:
            return self._wrong_width(row)
        values = layout.values(cells)
        words = [
            cell for cell in values if cell.lower() not in self.missing and not is_number(cell)
        ]
        if (
            not words
            or any(map(is_number, values))
            or cells[0] in self._labels
            or is_date(cells[0])
        ):
            return cells
        if layout.used == 1 and not _SECTION_TITLE.match(row.text):
            return cells  # a title here cannot be told from a spoilt value, so it is named as one
        if len(row.filled) == 1 and not cells[0]:
            return cells
        if len(words) == len(values) > 1 and not _SECTION_TITLE.fullmatch(row.text):
            return self._set_aside(row, "looks like the header of another table")
        return self._skip(row)

    def _wrong_width(self, row: Row) -> list[str] | None:
        layout, first = self.layout, row.cells[0]
        numbers = sum(map(is_number, row.cells))
        if layout.numeric[0]:
            is_row = is_number(first) or first.lower() in self.missing
        else:
            is_row = first in self._labels or is_date(first)
        if not is_row and (
            layout.numeric[0] or layout.separator == SPACE or not numbers or is_summary(first)
        ):
            return self._skip(row)
        if layout.separator == SPACE and 2 * numbers < len(row.cells) and not is_date(first):
            return self._skip(row)
        if len(row.cells) < layout.width and self.options.bad_lines == "pad":
            self._padded.append(row.line)
            return row.cells + [""] * (layout.width - len(row.cells))
        width = f"has {counted(len(row.cells), 'cell')} where the table has {layout.width}"
        return self._set_aside(row, width)

    def _skip(self, row: Row) -> list[str] | None:
        self.skipped.add(row.line, row.text)
        self.section_lines.append(row.line)
        return None

    def _set_aside(self, row: Row, fault: str) -> list[str] | None:
        """Hold a line that is an error among the rows but is harmless after the last."""
        if self.options.bad_lines != "skip":
            if self._misfit is not None and is_number(self._misfit[0].cells[0]):
                self._refuse(*self._misfit)
            self._misfit = self._misfit or (row, fault)
        return self._skip(row)

    def _refuse(self, row: Row, fault: str) -> None:
        remedy = "--bad-lines skip to leave such lines out"
        if len(row.cells) < self.layout.width:
            remedy += ", or --bad-lines pad if only the last cells are missing"
        elif "header" in fault:
            remedy = f"--lines -{row.line - 1} or --lines {row.line}- to choose one, or {remedy}"
        raise InputError(f"line {row.line} ({quoted(row.text)}) {fault}. Give {remedy}")

    def _append(self, parsed: list[_Parsed], lines: Indices) -> None:
        if self._misfit is not None and self._misfit[0].line < lines[-1]:
            self._refuse(*self._misfit)
        limits.check_shape(self.rows + len(lines), self.layout.width)
        for place, (numbers, text) in enumerate(parsed):
            # A bytearray grows in place, so joining the blocks never holds a column twice.
            if numbers is not None:
                self._numbers[place] += np.ascontiguousarray(numbers.to_numpy()).data.cast("B")
            if text is not None:
                self._text[place].append((self.rows, text))
        self._lines += lines.astype(np.uint32).tobytes()
        self.rows += len(lines)

    def lines(self) -> Indices:
        return np.frombuffer(self._lines, np.uint32)

    def columns(self, names: Sequence[str]) -> list[Column]:
        return [self._column(place, name) for place, name in enumerate(names)]

    def _column(self, place: int, name: str) -> Column:
        text = _joined(self._text[place], self.rows)
        if self.layout.numeric[place]:
            return Column(name, np.frombuffer(self._numbers[place], np.float64), text)
        if text is not None and 2 * text.gather_every(1 + self.rows // 1000).cast(
            pl.Float64, strict=False
        ).count() > min(self.rows, 1000):
            numbers, text = NumberStyle().read(text, self.missing)  # only its first rows were text
            return Column(name, numbers.to_numpy(), text)
        return Column(name, None, text)

    def notes(self) -> list[str]:
        if not self._padded:
            return []
        return [
            f"Filled {counted(len(self._padded), 'short row')} with missing values, "
            f"the first on line {self._padded[0]}."
        ]


def _key(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(cell.casefold() for cell in cells if cell)


def _joined(pieces: list[tuple[int, pl.Series]], rows: int) -> pl.Series | None:
    """One series from pieces that start at given rows, null in the gaps."""
    if not pieces:
        return None
    parts, end = [], 0
    for start, piece in [*pieces, (rows, pl.Series(dtype=pl.String))]:
        parts += [pl.repeat(None, start - end, dtype=pl.String, eager=True), piece]
        end = start + len(piece)
    return pl.concat([part.alias("") for part in parts if len(part)], rechunk=False)
