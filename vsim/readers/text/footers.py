"""Rows that have the table's shape but are not observations: totals, averages and footnotes."""

import re
from dataclasses import replace

import numpy as np

from vsim.readers.table import Column, Table
from vsim.readers.text.cells import is_date
from vsim.readers.text.skipped_lines import SUMMARY, SkippedLines, is_summary

_FOOTER_ROWS = 60


def without_summaries(table: Table, skipped: SkippedLines, drop_spoilt: bool) -> Table:
    """The table less its summary rows, which are added to `skipped`.

    With `drop_spoilt`, so is every row that has text in a column of numbers.
    """
    assert table.lines is not None
    end = _end_of_data(table, skipped)
    kept = replace(table, columns=tuple(map(_settled, table.columns))).take(slice(end))
    inside = set(_inner_rows(kept))
    for column in kept.columns if drop_spoilt else ():
        if column.numbers is not None and column.text is not None:
            inside.update(column.text.is_not_null().arg_true())
    rows = [*sorted(inside), *range(end, table.rows)]
    for row in rows[:_FOOTER_ROWS]:
        skipped.add(int(table.lines[row]), _row_text(table, row))
    skipped.count += len(rows[_FOOTER_ROWS:])
    return kept.take(np.delete(np.arange(end), list(inside))) if inside else kept


def _end_of_data(table: Table, skipped: SkippedLines) -> int:
    assert table.lines is not None
    end = table.rows
    while end > max(1, table.rows - _FOOTER_ROWS) and _is_footer(table, end - 1):
        end -= 1
    for line, text in skipped.lines:  # a heading such as "Summary" over a few last rows
        row = int(np.searchsorted(table.lines, line))
        if is_summary(text) and not re.search(r"\d", text) and max(end - 5, end / 2) < row < end:
            end = row
    return end


def _is_footer(table: Table, row: int) -> bool:
    first = next((c for c in table.columns if _text(c, row) or not _is_blank(c, row)), None)
    label = None if first is None else _text(first, row)
    if first is None or first.text is None or label is None or is_date(label):
        return False
    if first.numbers is not None:
        spoilt = re.match(r"[-+.]?\d[^ ]*$|#", label)  # "1.2.3" or "#REF!" is named as an error
        return is_summary(label) or (first is table.columns[0] and not spoilt)
    earlier = first.text[max(row - 10_000, 0) : row]
    if (earlier == label).any():
        return False
    wordy = len(label.split()) > 2 and all(_is_blank(column, row) for column in table.columns)
    return is_summary(label) or is_date(earlier[0] or "") or wordy or _is_remark(table, row)


def _is_remark(table: Table, row: int) -> bool:
    """Whether a row has a few words in its first cell, and nothing else."""
    label = _text(table.columns[0], row) or ""
    alone = all(_is_blank(column, row) and not _text(column, row) for column in table.columns[1:])
    return alone and " " in label and not is_date(label)


def _inner_rows(table: Table) -> list[int]:
    """Subtotals and remarks among the rows."""
    first = table.columns[0]
    if first.text is None or len(table.columns) == 1:
        return []
    if first.numbers is not None or is_date(first.text[0] or ""):
        titles = first.text.str.contains(SUMMARY + r"|^\W*(?:run|rep|replication|trial|seed)\b")
        rows = titles.fill_null(False).arg_true().to_list()
    else:  # among labels "mean" may be one more label, unless it stands out
        subtotals = first.text.str.contains(r"(?i)^(?:sub-?)?total\b").fill_null(False)
        rows = subtotals.arg_true().to_list()
        rows = rows if 10 * len(rows) < table.rows else []
    if first.numbers is None:
        gaps = [np.isnan(column.numbers) for column in table.columns if column.numbers is not None]
        bare = np.flatnonzero(np.logical_and.reduce(gaps))[:1000].tolist()
        if bare:
            once = first.text.is_unique()
            rows += [row for row in bare if once[row] and _is_remark(table, row)]
    return rows


def _settled(column: Column) -> Column:
    """A column in which no number turned up holds labels."""
    if column.numbers is not None and column.text is not None and np.isnan(column.numbers).all():
        return replace(column, numbers=None)
    return column


def _text(column: Column, row: int) -> str | None:
    return None if column.text is None else column.text[row]


def _is_blank(column: Column, row: int) -> bool:
    return column.numbers is None or bool(np.isnan(column.numbers[row]))


def _row_text(table: Table, row: int) -> str:
    cells = [
        _text(c, row)
        or ("" if c.numbers is None or _is_blank(c, row) else f"{c.numbers[row]:.10g}")
        for c in table.columns
    ]
    return " ".join(cell for cell in cells if cell)
