"""Lines of words in and around a table, and the point at which a file is no table at all."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from vsim.errors import InputError
from vsim.readers.cells import is_date, is_number
from vsim.readers.layout import PREAMBLE_ROWS, Layout
from vsim.readers.options import ReadOptions
from vsim.readers.rows import SPACE, Row
from vsim.readers.table import counted, quoted

_LEVEL = r"(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|FATAL|CRITICAL|SEVERE)"
_LOG_LINE = re.compile(
    rf"(?:^|[\s\[<|]){_LEVEL}[\]>:|\s]|^\[?(?:\d{{4}}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d[\d.,]*Z?\]?\s+\S*[^\W\d]"
    r"|^\[[\s\d.:]+\]\s|^Traceback \("
)
_MARKUP = re.compile(r"""\s*(?:\{\s*(?:"|$)|\[\s*(?:[\[{"]|$)|<\?xml|<!DOCTYPE|<html)""", re.I)
_NAMED = 3  # how many skipped lines a note quotes


@dataclass
class SkippedLines:
    """Unmarked lines that are not rows of the table."""

    count: int = 0
    logged: int = 0
    """How many read like a program's log."""
    lines: list[tuple[int, str]] = field(default_factory=list)
    """The first thousand."""

    def add(self, line: int, text: str) -> None:
        self.count += 1
        self.logged += _LOG_LINE.search(text[:200]) is not None
        if len(self.lines) < 1000:
            self.lines.append((line, text[:200]))

    def note(self) -> list[str]:
        if not self.count:
            return []
        named = ", ".join(
            f"line {n} ({quoted(text, 40)})" for n, text in sorted(self.lines)[:_NAMED]
        )
        more = f" and {self.count - _NAMED:,} more" if self.count > _NAMED else ""
        return [f"Skipped {counted(self.count, 'line')} that held no data: {named}{more}."]


def refuse_markup(lines: Sequence[str]) -> None:
    first = next((line for line in lines if line.strip()), "")
    if _MARKUP.match(first):
        raise InputError(
            f"it is not a table: it begins {quoted(first.strip(), 30)}, as JSON or XML does. "
            "Save the values as CSV"
        )


def refuse_sentences(layout: Layout, rows: Sequence[Row], options: ReadOptions) -> None:
    """Refuse lines such as `Job 3 waited 1.5`, which split evenly without being a table."""
    if options.separator is not None:
        return
    body = [row for row in rows if row.line >= layout.first_line and len(row.cells) == layout.width]
    columns = [
        cells
        for cells, numeric in zip(
            zip(*(row.cells for row in body), strict=True), layout.numeric, strict=False
        )
        if not numeric and not all(is_date(cell) or is_number(cell) for cell in cells)
    ]
    if not columns:
        return
    header = layout.header_rows[-1].text if layout.header_rows else ""
    named = layout.names is not None and not _LOG_LINE.search(header)
    named = named and not any(is_number(name) for name in layout.names or [])
    if layout.separator == SPACE and '"' not in body[0].text:
        fixed = sum(len(set(cells)) == 1 for cells in columns)
        punctuated = any(re.search(r"[:=,\]]$|=|^\[", cells[0]) for cells in columns)
        logged = _LOG_LINE.search(body[0].text) is not None
        is_log = not named or punctuated or logged or (fixed >= 2 and len(body) > 1)
    else:
        worded = any(len(cells[0].split()) > 2 or re.search(r"[=:]", cells[0]) for cells in columns)
        stamped = any(_LOG_LINE.search(cells[0] + " ") for cells in columns)
        is_log = not named and (worded or stamped or _LOG_LINE.search(body[0].text) is not None)
    if is_log:
        raise InputError(
            f"it is not a table: it reads like a program's log (line {body[0].line}: "
            f"{quoted(body[0].text)}). Write the values to a file of their own, one row each. "
            "If it is a table, name its --separator"
        )


def refuse_fragment(
    skipped: SkippedLines, rows: int, span: tuple[int, int], options: ReadOptions
) -> None:
    """Refuse a file whose rows, on the lines `span`, lie among more words than titles explain."""
    if options.bad_lines == "skip":
        return
    outside = sum(not span[0] < line < span[1] for line, _ in skipped.lines)
    inside = skipped.count - outside
    if (
        skipped.logged >= 2
        or inside > max(2, rows / 5)
        or outside > min(max(4, rows / 2), PREAMBLE_ROWS)
    ):
        line, text = min(skipped.lines)
        remedy = "--bad-lines skip" if inside else f"--lines {max(span[0] - 1, 1)}-{span[1]}"
        raise InputError(
            f"it is not a table: it has {counted(skipped.count, 'line')} of other text, such as "
            f"line {line} ({quoted(text)}), as a program's log would. Write the values to a file "
            f"of their own, or give {remedy} if the {counted(rows, 'row')} of numbers are all you want"
        )
