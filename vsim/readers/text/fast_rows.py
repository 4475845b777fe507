"""The fast path: Polars reads a block of text in which every line is a row of the table."""

import re
from collections import Counter
from collections.abc import Sequence

import polars as pl

from vsim.readers.options import ReadOptions
from vsim.readers.text.cells import choose_styles, missing_words
from vsim.readers.text.decoding import Block, count_byte
from vsim.readers.text.layout import Layout
from vsim.readers.text.rows import COMMENT_MARKS, SPACE, Row, single_spaced

Parsed = tuple[pl.Series | None, pl.Series | None]
"""A stretch of one column: its numbers, and its text."""

_SAMPLE_CELLS = 40_000
_COMMENT_LINE = re.compile(("(?m)^ *(?:" + "|".join(map(re.escape, COMMENT_MARKS)) + ")").encode())


class CellParser:
    """Turns cells into columns, in the styles that a table's first rows show."""

    def __init__(self, layout: Layout, head: Sequence[Row], options: ReadOptions) -> None:
        self._layout = layout
        self._missing = missing_words(options)
        sample = [row for row in head if len(row.cells) == layout.width]
        sample = sample[:: 1 + len(sample) * layout.width // _SAMPLE_CELLS]
        columns = [
            [row.cells[place] for row in sample] if numeric else []
            for place, numeric in enumerate(layout.numeric)
        ]
        lines = [row.line for row in sample]
        self._styles = choose_styles(columns, lines, layout.separator, options.decimal)
        self.number_styles = [s for s, n in zip(self._styles, layout.numeric, strict=True) if n]
        self._null_words = {
            str(place): self._usual_missing_word(cells)
            for place, cells in enumerate(columns)
            if layout.numeric[place]
        }

    def _usual_missing_word(self, cells: Sequence[str]) -> str:
        words = Counter(cell for cell in cells if cell and cell.lower() in self._missing)
        return max(words, key=words.__getitem__, default="NA")

    def convert(self, columns: Sequence[pl.Series]) -> list[Parsed]:
        parsed: list[Parsed] = []
        for cells, style, numeric in zip(columns, self._styles, self._layout.numeric, strict=True):
            if cells.dtype == pl.Float64:
                parsed.append((cells, None))
            elif numeric:
                parsed.append(style.read(cells, self._missing))
            else:
                parsed.append((None, cells.str.strip_chars().replace("", None)))
        return parsed

    def parse_block(self, block: Block) -> list[Parsed] | None:
        """The block's columns, or None if any of its lines may be something other than a row."""
        separator = self._layout.separator
        data = single_spaced(block.data) if separator == SPACE else block.data
        has_quotes = b'"' in data
        spare = count_byte(data, separator) - block.lines * (self._layout.width - 1)
        if spare < 0 or (spare > 0 and not has_quotes) or _has_comment(data):
            return None
        if has_quotes and separator.encode() + b' "' in data:
            return None  # Polars sees a quote only at the very start of a cell
        frame = self._as_numbers(data)
        if frame is None:
            frame = self._split(data, [pl.String()] * self._layout.width)
        if frame is None or frame.height != block.lines:
            return None
        if has_quotes and spare != _occurrences(frame, separator):
            return None  # quoted separators make up for a short row
        parsed = self.convert(frame.get_columns())
        return None if self._has_row_without_numbers(parsed, frame) else parsed

    def _as_numbers(self, data: bytes) -> pl.DataFrame | None:
        marks = {style.mark for style in self.number_styles}
        # With decimal commas Polars still takes 1.500 for one and a half.
        if "," in marks and (len(marks) > 1 or b"." in data or self._layout.separator == ","):
            return None
        kinds = [pl.Float64() if numeric else pl.String() for numeric in self._layout.numeric]
        return self._split(data, kinds, self._null_words, decimal_comma="," in marks)

    def _split(
        self,
        data: bytes,
        kinds: Sequence[pl.DataType],
        null_words: dict[str, str] | None = None,
        decimal_comma: bool = False,
    ) -> pl.DataFrame | None:
        try:
            return pl.read_csv(
                data,
                has_header=False,
                schema={str(place): kind for place, kind in enumerate(kinds)},
                separator=self._layout.separator,
                null_values=null_words,
                decimal_comma=decimal_comma,
            )
        except (pl.exceptions.PolarsError, OSError):  # OSError: the text begins as gzip does
            return None

    def _has_row_without_numbers(self, parsed: list[Parsed], frame: pl.DataFrame) -> bool:
        """Whether some row may be a title, a header or an empty row."""
        numbers = [values for values, _ in parsed if values is not None]
        if not all(values.has_nulls() for values in numbers):
            return False
        if self._layout.width == 1:
            return parsed[0][1] is not None
        bare = pl.select(pl.all_horizontal(pl.lit(v).is_null() for v in numbers)).to_series()
        strays = [text for values, text in parsed if values is not None and text is not None]
        if any(text.filter(bare).is_not_null().any() for text in strays):
            return True
        return bool(frame.filter(bare).select(pl.all_horizontal(pl.all().is_null()).any()).item())


def _has_comment(data: bytes) -> bool:
    marked = any(mark[:1].encode() in data for mark in COMMENT_MARKS)
    return marked and _COMMENT_LINE.search(data) is not None


def _occurrences(frame: pl.DataFrame, character: str) -> int:
    counts = frame.select(pl.col(pl.String).str.count_matches(character, literal=True).sum())
    return sum(counts.row(0)) if counts.width else 0
