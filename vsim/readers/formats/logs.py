"""Telling text that is no table, such as a program's log, from a table of no named format."""

import re
from collections.abc import Iterable, Sequence
from itertools import islice
from typing import NamedTuple

from vsim.errors import InputError
from vsim.readers.formats.text_file import TextFile
from vsim.readers.options import ReadOptions
from vsim.readers.table import Table, counted, quoted
from vsim.readers.text.cells import is_bare_number, is_date, is_number
from vsim.readers.text.layout import PREAMBLE_ROWS, Layout
from vsim.readers.text.rows import SPACE, Row, is_rule
from vsim.readers.text.skipped_lines import SkippedLines, is_summary

_LEVEL = r"(?:TRACE|DEBUG|INFO|NOTICE|WARN|WARNING|ERROR|FATAL|CRITICAL|SEVERE)"
_LOG_LINE = re.compile(
    rf"(?:^|[\s\[<|]){_LEVEL}[\]>:|\s]"
    r"|^\[?(?:\d{4}-\d\d-\d\d[ T])?\d\d:\d\d:\d\d[\d.,]*Z?\]?\s+\S*[^\W\d]"
    r"|^\[[\s\d.:]+\]\s|^Traceback \("
)
_MARKUP = re.compile(r"""\s*(?:\{\s*(?:"|$)|\[\s*(?:[\[{"]|$)|<\?xml|<!DOCTYPE|<html)""", re.I)
_SENTENCE = re.compile(r"(?i)^(?:starting|running|loading)\s|\s(?:the|please)\s|(?:\.\.\.|!)$")
_SEARCHED = 20_000  # lines
_LISTED = 8


class _Found(NamedTuple):
    header: str
    shape: tuple[str | None, int]
    first: int
    last: int


def refuse_markup(first: str) -> None:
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
    named = named and not _SENTENCE.search(header)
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


def refuse_fragment(table: Table, skipped: SkippedLines, options: ReadOptions) -> None:
    """Refuse a file whose rows lie among more words than titles and footnotes explain."""
    assert table.lines is not None
    if options.bad_lines == "skip":
        return
    rows, lines = table.rows, skipped.lines
    first, last = int(table.lines[0]), int(table.lines[-1])
    outside = sum(not first < line < last for line, _ in lines)
    inside = skipped.count - outside
    lone = table.columns[0]
    if len(table.columns) == 1 and lone.text is not None:  # there, sentences pass for cells
        sentences = lone.text.str.contains(" ").fill_null(False).arg_true()
        lines = lines + [(int(table.lines[row]), lone.text[row]) for row in sentences[:1]]
        rows, inside = rows - len(sentences), inside + len(sentences)
    too_many = inside > max(2, rows / 5) or outside > min(max(4, rows / 2), PREAMBLE_ROWS)
    above = sum(line < first for line, _ in lines)
    below = sum(line > last and not is_summary(text) for line, text in lines)
    logged = sum(_LOG_LINE.search(text) is not None for _, text in skipped.lines)
    if too_many or logged >= 2 or (above >= 3 and below >= 2):
        line, text = min(lines)
        remedy = "--bad-lines skip" if inside else f"--lines {max(first - 1, 1)}-{last}"
        raise InputError(
            f"it is not a table: it has {counted(inside + outside, 'line')} of other text, such as "
            f"line {line} ({quoted(text)}), as a program's log would. Write the values to a file "
            f"of their own, or give {remedy} to read the rows of numbers alone"
        )


def refuse_several(file: TextFile) -> None:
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
