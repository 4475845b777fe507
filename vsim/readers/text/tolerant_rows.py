"""The tolerant path: going through lines one by one, keeping the rows of the table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NoReturn

from vsim.errors import InputError
from vsim.readers.options import ReadOptions
from vsim.readers.table import counted, quoted
from vsim.readers.text.cells import is_date, is_number, missing_words
from vsim.readers.text.layout import Layout
from vsim.readers.text.rows import SPACE, Row, is_comment, split_cells
from vsim.readers.text.skipped_lines import SkippedLines, is_summary

_SECTION_TITLE = re.compile(r"(?i)\W*(?:run|rep|replication|replicate|trial|seed|scenario)\b")
_REMARK = re.compile(r'([^"#]*[\d,;])\s+(?:#|//)')


class TolerantRows:
    """Sorts lines into rows, lines to skip, and lines that are errors."""

    def __init__(self, layout: Layout, head: Sequence[Row], options: ReadOptions) -> None:
        self.skipped = SkippedLines()
        self.section_lines: list[int] = []
        """Lines at which the header recurs or a title interrupts the rows."""
        self._layout, self._bad_lines = layout, options.bad_lines
        self._missing = missing_words(options)
        self._headers = {_key(row.cells) for row in layout.header_rows} | {_key(layout.names or [])}
        self._headers.discard(())
        rows = [row for row in head if len(row.cells) == layout.width]
        self._labels = set() if layout.numeric[0] else {row.cells[0] for row in rows}
        self._padded: list[int] = []
        self._commented_out: list[int] = []
        self._misfit: tuple[Row, str] | None = None

    def sift(self, rows: Iterable[Row]) -> Iterator[tuple[int, list[str]]]:
        """The line and the cells of each row of the table."""
        width, lead = self._layout.width, self._layout.numeric.index(True)
        last, gap = None, 0
        for row in rows:
            cell = row.cells[lead] if len(row.cells) == width else ""
            plain = cell[-1:].isdigit() and not cell[0].isalpha() and " " not in cell
            cells = row.cells if plain else self._odd_row(row)
            if cells is None:
                gap += width == 1 and row.text in ("", '""')
                continue
            self.expect_rows()
            if gap and last == row.line - gap - 1 and is_number(cells[0]):
                # In a single column, a gap between two values is a missing value.
                yield from ((line, [""]) for line in range(row.line - gap, row.line))
            last, gap = row.line, 0
            yield row.line, cells

    def expect_rows(self) -> None:
        """More rows follow, so a line that did not fit was not a footer."""
        if self._misfit is not None:
            self._refuse(*self._misfit)

    def notes(self) -> list[str]:
        notes = self.skipped.note()
        for lines, what in (
            (self._padded, "Filled {} with missing values"),
            (self._commented_out, "Left out {} marked as comment"),
        ):
            if lines:
                done = what.format(counted(len(lines), "row"))
                notes.append(f"{done}, the first on line {lines[0]}.")
        return notes

    def _odd_row(self, row: Row) -> list[str] | None:
        """The cells of a row that is not plainly data, or None if it is to be left out."""
        layout = self._layout
        if not row.filled:
            return self._comment(row) if is_comment(row.text) else None
        if _key(row.cells) in self._headers:
            self.section_lines.append(row.line)
            return None
        cells = layout.fitted(row.cells)
        if remark := _REMARK.match(row.text):
            cells = layout.fitted(split_cells(remark[1], layout.separator)) or cells
        if cells is None:
            return self._wrong_width(row)
        values = layout.values(cells)
        words = sum(cell.lower() not in self._missing for cell in values)
        if not words or any(map(is_number, values)) or self._begins_as_row(cells[0]):
            return cells
        is_title = _SECTION_TITLE.match(row.text) is not None
        if (layout.used == 1 and not is_title) or (len(row.filled) == 1 and not cells[0]):
            return cells  # a title here cannot be told from a spoilt value, so it is named as one
        if words == len(values) > 1 and not (is_title and layout.separator == SPACE):
            self._set_aside(row, "looks like the header of another table")
        else:
            self._skip(row)
        return None

    def _begins_as_row(self, first: str) -> bool:
        return first in self._labels or is_date(first)

    def _comment(self, row: Row) -> list[str] | None:
        """A label such as `#3` or `@home` begins a row; any other marked line is a comment."""
        layout = self._layout
        bare = row.text.lstrip("#/%@!& ")
        unmarked = split_cells(bare, layout.separator)
        if row.text == "&" or _key(unmarked) in self._headers:
            self.section_lines.append(row.line)
        cells = layout.fitted(unmarked)
        values = [c for c in layout.values(cells or []) if c.lower() not in self._missing]
        if not (cells and values and all(map(is_number, values))):
            return None
        mark = row.text[: len(row.text) - len(bare)]
        if layout.numeric[0] or " " in mark or self._begins_as_row(cells[0]):
            self._commented_out.append(row.line)
            return None
        return [mark + cells[0], *cells[1:]]

    def _wrong_width(self, row: Row) -> list[str] | None:
        layout, first = self._layout, row.cells[0]
        numbers = sum(map(is_number, row.cells))
        if layout.separator == SPACE and 2 * numbers < len(row.cells) and not is_date(first):
            is_row = False
        elif layout.numeric[0]:
            is_row = is_number(first) or first.lower() in self._missing
        else:
            may_be_label = layout.separator != SPACE and numbers > 0 and not is_summary(first)
            is_row = may_be_label or self._begins_as_row(first)
        if not is_row:
            self._skip(row)
        elif len(row.cells) < layout.width and self._bad_lines == "pad":
            self._padded.append(row.line)
            return row.cells + [""] * (layout.width - len(row.cells))
        else:
            cells = counted(len(row.cells), "cell")
            self._set_aside(row, f"has {cells} where the table has {layout.width}")
        return None

    def _skip(self, row: Row) -> None:
        self.skipped.add(row.line, row.text)
        self.section_lines.append(row.line)

    def _set_aside(self, row: Row, fault: str) -> None:
        """Hold a line that is an error among the rows but is harmless after the last."""
        if self._bad_lines != "skip":
            if self._misfit is not None and self._could_be_row(self._misfit[0]):
                self._refuse(*self._misfit)
            self._misfit = self._misfit or (row, fault)
        self.skipped.add(row.line, row.text)

    def _could_be_row(self, row: Row) -> bool:
        return is_number(row.cells[0]) or self._begins_as_row(row.cells[0])

    def _refuse(self, row: Row, fault: str) -> NoReturn:
        remedy = "--bad-lines skip to leave such lines out"
        if len(row.cells) < self._layout.width:
            remedy += ", or --bad-lines pad if only the last cells are missing"
        elif "header" in fault:
            remedy = f"--lines=-{row.line - 1} or --lines {row.line}- to choose one"
        raise InputError(f"line {row.line} ({quoted(row.text)}) {fault}. Give {remedy}")


def _key(cells: Sequence[str]) -> tuple[str, ...]:
    return tuple(cell.casefold() for cell in cells if cell)
