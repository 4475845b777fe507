"""Working out what separates the cells of a text file."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from vsim.errors import InputError
from vsim.readers.options import ReadOptions
from vsim.readers.table import quoted
from vsim.readers.text.cells import is_bare_number, is_date, is_number
from vsim.readers.text.rows import NO_SEPARATOR, SPACE, Row, is_comment, split_cells, split_rows

_CANDIDATES = ("\t", ";", ",", "|", SPACE, NO_SEPARATOR)  # the earlier wins a tie
_SAMPLE_LINES = 200


class _Fit(NamedTuple):
    score: float
    width: int
    rows: list[Row]
    """Those of the usual width that hold a number."""
    above: Row | None
    """The last line of words before them."""
    commented_header: bool = False

    @property
    def has_header(self) -> bool:
        return self.above is not None and len(self.above.cells) == self.width > 1


def choose_separator(lines: Sequence[str], first_line: int, options: ReadOptions) -> str:
    """The separator under which most of the text falls into rows of numbers of one width."""
    if options.separator is not None:
        return options.separator
    present = [s for s in _CANDIDATES if s in (SPACE, NO_SEPARATOR) or any(s in x for x in lines)]
    fits = {separator: _fit(lines, first_line, separator) for separator in present}
    if fits[NO_SEPARATOR].score >= 0.9 * max(fit.score for fit in fits.values()):
        for separator in ("\t", ";", "|", ",", SPACE):
            if separator in fits and _splits_numbers(fits, separator, options):
                return separator
        return NO_SEPARATOR
    split = {s: fit for s, fit in fits.items() if fit.width > 1}
    delimited = [fit for s, fit in split.items() if s != SPACE]
    if SPACE in split and any(
        f.has_header and len(f.rows) >= len(split[SPACE].rows) for f in delimited
    ):
        del split[SPACE]  # the spaces are inside labels
    if "\t" in split and SPACE in split and _tabs_align(split["\t"], split[SPACE]):
        return SPACE
    return max(split, key=lambda s: _rank(s, split[s]), default=NO_SEPARATOR)


def _rank(separator: str, fit: _Fit) -> float:
    # Tabs and semicolons are seldom in a file by chance; commas and spaces often are.
    weight = {",": 1.0, SPACE: 0.99}.get(separator, 2.0)
    return fit.score * weight * (1.5 if fit.has_header else 1.0)


def _tabs_align(tabs: _Fit, spaces: _Fit) -> bool:
    """Whether tabs are padding, mixed with spaces or repeated to line the columns up."""
    if len(spaces.rows) == len(tabs.rows):
        return spaces.has_header and not tabs.has_header and spaces.width < tabs.width
    return len(spaces.rows) > len(tabs.rows) and (spaces.has_header or not tabs.has_header)


def _fit(lines: Sequence[str], first_line: int, separator: str) -> _Fit:
    rows: list[Row] = []
    for row in split_rows(lines, first_line, separator):
        if row.filled:
            rows.append(row)
        if len(rows) == _SAMPLE_LINES or (len(rows) > 10 and len(rows) * len(row.cells) > 5000):
            break
    numeric = [row for row in rows if any(map(is_number, row.cells))]
    if not numeric:
        return _Fit(0.0, 0, [], None)
    width = usual_width(numeric)
    fitting = [row for row in numeric if len(row.cells) == width]
    above = [row for row in rows if row.line < fitting[0].line]
    before = lines[fitting[0].line - first_line - 1].strip() if fitting[0].line > first_line else ""
    commented = is_comment(before) and len(split_cells(before[1:], separator)) == width
    score = sum(map(_numeric_share, fitting))
    return _Fit(score, width, fitting, above[-1] if above else None, commented)


def usual_width(rows: Sequence[Row]) -> int:
    """The commonest number of cells; of two as common, that of the rows with more numbers."""
    counts = Counter(len(row.cells) for row in rows)
    numbers = Counter[int]()
    for row in rows:
        numbers[len(row.cells)] += sum(map(is_bare_number, row.cells))
    return max(counts, key=lambda width: (counts[width], numbers[width]))


def _numeric_share(row: Row) -> float:
    clean = sum(len(cell) for cell in row.cells if is_number(cell) or is_date(cell))
    return clean / sum(map(len, row.cells))


def _splits_numbers(fits: dict[str, _Fit], separator: str, options: ReadOptions) -> bool:
    """Whether lines that each read as one number, such as 1,5 or 12 500, are really several."""
    whole, split = fits[NO_SEPARATOR], fits[separator]
    if split.width < 2:
        return False
    if separator not in (",", SPACE):
        return True
    if separator == SPACE and not any(is_bare_number(row.text) for row in split.rows):
        # "5 min" is one number with its unit; "5 nurse" and "7 doctor" are two columns.
        return split.has_header and len({row.cells[-1] for row in split.rows}) > 1
    if separator == "," and options.decimal == ",":
        return False
    uneven = len(split.rows) < len(whole.rows)  # some lines have no separator, or more of them
    padded = any(re.match(r"0\d", row.cells[1]) for row in split.rows)
    try:
        firsts = [int(row.cells[0]) for row in split.rows]
    except ValueError:
        return split.has_header or split.commented_header  # 1.234,5
    counts_up = len(firsts) > 2 and all(b - a == 1 for a, b in pairwise(firsts))
    if split.has_header or split.commented_header:
        if separator == SPACE:
            return not (uneven or padded)
        if counts_up or not padded:
            return True
    elif uneven or padded or (split.above is not None and not counts_up):
        return False
    elif split.above is None and (counts_up or separator == SPACE):
        return True
    row = split.rows[0]
    decimal = re.fullmatch(r"[-+.\d]*,\d+(e.*)?", row.text, re.I)
    raise InputError(
        f"{quoted(row.text)} on line {row.line} is ambiguous: it may be one number or "
        f"{split.width} columns. Give {'--decimal comma' if decimal else '--separator tab'} for "
        f"one number, or --separator {'comma' if separator == ',' else 'space'} for columns"
    )
