"""Splitting lines into cells, and telling comments and rules from rows."""

import contextlib
import csv
import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vsim.readers.text.decoding import QUOTED_LINES

SPACE = " "  # as a separator, any run of spaces and tabs
NO_SEPARATOR = "\x1f"  # for a file of one column
COMMENT_MARKS = ("#", "//", "%", "@", "!", "&")

_SHEET_ERROR = re.compile(r"#(?:N/?A\b|[A-Z/0]+[!?]|#+(?:[,;\t]|$))")
_RULE = re.compile(r"```\w*|[\s|+:,;]*(?:[-=_*~─━═]{3}[-=_*~─━═\s|+:,;]*)")
_DATE_THEN_TIME = re.compile(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:\d\d)")


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]
    """Empty for a comment, a rule or a blank line."""

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def is_comment(line: str) -> bool:
    """Whether a stripped line is a comment. `#N/A` and `#DIV/0!` are cells."""
    if line.startswith(('"# ', '"// ')):  # a comment that a spreadsheet has quoted
        return True
    return line.startswith(COMMENT_MARKS) and not _SHEET_ERROR.match(line)


def is_rule(line: str) -> bool:
    return len(line) < 2000 and _RULE.fullmatch(line) is not None


def split_rows(lines: Sequence[str], first_line: int, separator: str) -> Iterator[Row]:
    """A row for each line, or for several where a quoted cell holds line breaks."""
    position = 0
    while position < len(lines):
        line, span = lines[position], 1
        text = line.strip()
        cells: list[str]
        if not text or (not text[0].isdigit() and (is_comment(text) or is_rule(text))):
            cells = []
        elif '"' in line:
            cells, span = _split_quoted(lines[position : position + QUOTED_LINES], separator)
        else:
            cells = split_cells(line, separator)
        yield Row(first_line + position, text, cells)
        position += span


def split_cells(line: str, separator: str) -> list[str]:
    if '"' in line:
        return _split_quoted([line], separator)[0]
    if separator == SPACE:
        line = _DATE_THEN_TIME.sub("T", line) if ":" in line else line
        return [cell for cell in line.replace("\t", " ").split(" ") if cell] or [""]
    return [cell.strip() for cell in line.split(separator)]


def _split_quoted(lines: Sequence[str], separator: str) -> tuple[list[str], int]:
    """The cells of the record that starts at lines[0], and the number of lines it takes."""
    ended = (
        (line.replace("\t", " ").strip() if separator == SPACE else line) + "\n" for line in lines
    )
    reader = csv.reader(ended, delimiter=separator, skipinitialspace=True, strict=True)
    try:
        return [cell.strip() for cell in next(reader)], reader.line_num
    except csv.Error:
        pass
    # Spaces after a closing quote, or a quote that never closes and must not swallow lines.
    if lines[0].count('"') % 2 == 0:
        loose = csv.reader([lines[0].strip(" ")], delimiter=separator, skipinitialspace=True)
        with contextlib.suppress(csv.Error):
            return [cell.strip() for cell in next(loose)], 1
    return [cell.strip() for cell in lines[0].split(None if separator == SPACE else separator)], 1


def single_spaced(data: bytes) -> bytes:
    """Lines with one space between cells and none at either end."""
    codes = np.frombuffer(data.replace(b"\t", b" "), np.uint8)
    blank = codes == 32
    follows_gap = np.concatenate([[True], blank[:-1] | (codes[:-1] == 10)])
    return codes[~(blank & follows_gap)].tobytes().replace(b" \n", b"\n")
