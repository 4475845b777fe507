"""CSV, TSV and space-separated text, as people and programs save them."""

import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.options import ReadOptions
from vsim.readers.table import Column, Table, column_names
from vsim.readers.text.cells import NumberStyle, is_bare_number
from vsim.readers.text.decoding import Block
from vsim.readers.text.footers import without_summaries
from vsim.readers.text.gathering import RowGatherer
from vsim.readers.text.layout import Layout, find_layout
from vsim.readers.text.rows import NO_SEPARATOR, SPACE, Row, is_comment, split_cells, split_rows
from vsim.readers.text.separators import choose_separator
from vsim.readers.text.skipped_lines import SkippedLines

SECTION = "section"
"""The column that numbers the stretches between repeated headers or titles."""

_HEAD_ROWS = 200
_HEAD_CELLS = 20_000


def read_text(
    blocks: Iterator[Block],
    source: str,
    options: ReadOptions,
    separator: str | None = None,
    vet: Callable[[Layout, Sequence[Row], ReadOptions], None] | None = None,
) -> tuple[Table, SkippedLines]:
    """A table, and the lines that were no part of it. `vet` may refuse it by its first rows."""
    first_line, lines = _head(blocks)
    if declared := re.fullmatch(r'"?sep=(.)"?[,;\t]*', lines[0].strip(" "), re.I):  # Excel's marker
        separator, lines[0] = separator or declared[1], ""
    if (lone := _lone_row(lines, first_line, source, options)) is not None:
        return lone, SkippedLines()
    _refuse_too_wide(lines)
    separator = separator or choose_separator(lines, first_line, options)
    rows = list(split_rows(lines, first_line, separator))
    head = _first_rows(rows)
    layout = find_layout(head, separator, options)
    if vet is not None:
        vet(layout, head, options)

    body = RowGatherer(layout, rows, options)
    for block in blocks:
        body.add_block(block)
    skipped = body.sieve.skipped
    for title in layout.titles:
        skipped.add(title.line, title.text)
    table = Table(source, tuple(_named_columns(body, layout)), body.rows, body.lines())
    table = without_summaries(table, skipped, drop_spoilt=options.bad_lines == "skip")
    if not table.rows:
        raise InputError("it has no rows of data")
    notes = [*layout.notes, *_style_notes(body.parser.number_styles, options), *body.sieve.notes()]
    return replace(_with_sections(table, body.sieve.section_lines), notes=tuple(notes)), skipped


def _head(blocks: Iterator[Block]) -> tuple[int, list[str]]:
    """The first lines, with enough that are not comments to judge the layout by."""
    first_line, lines, content, size = 0, [], 0, 0
    for block in blocks:
        first_line = first_line or block.first_line
        new = block.data.decode().split("\n")[:-1]
        lines += new
        content += sum(1 for line in map(str.strip, new) if line and not is_comment(line))
        size += len(block.data)
        if content >= _HEAD_ROWS or (content > 10 and size > 2**20):
            break
        if len(lines) > 1_000_000:
            raise InputError("it is not a table: its first million lines are comments or blank")
    if not content:
        raise InputError("it has no rows of data" if any(map(str.strip, lines)) else "it is empty")
    return first_line, lines


def _refuse_too_wide(lines: Sequence[str]) -> None:
    """Refuse, before any line is split, rows that are too wide whatever their separator."""
    last = [line for line in lines[-3:] if line and not is_comment(line)]
    width = 1 + min((max(map(line.count, ",;\t")) for line in last), default=0)
    if width > 4 * limits.COLUMNS:  # commas may also stand inside numbers
        limits.check_shape(0, width)


def _first_rows(rows: Sequence[Row]) -> Sequence[Row]:
    count = cells = 0
    for index, row in enumerate(rows):
        count, cells = count + bool(row.cells), cells + len(row.cells)
        if count > _HEAD_ROWS or (count > 10 and cells > _HEAD_CELLS):
            return rows[:index]
    return rows


def _lone_row(lines: Sequence[str], first: int, source: str, options: ReadOptions) -> Table | None:
    """A file that is one line of numbers holds one series, not one row of many."""
    content = [
        (n, x.strip()) for n, x in enumerate(lines, first) if x.strip() and not is_comment(x)
    ]
    if len(content) != 1:
        return None
    line, text = content[0]
    text = text.removeprefix("[").removesuffix("]").strip().rstrip(",;")
    spaced = re.search(r"[^,] ", text) is not None
    separator = options.separator or next((s for s in "\t;" if s in text), SPACE if spaced else ",")
    cells = split_cells(text, separator)
    if len(cells) < 3 or 2 * sum(map(is_bare_number, cells[:100])) <= len(cells[:100]):
        return None
    rows = [Row(line, cell, [cell]) for cell in cells[:_HEAD_CELLS]]
    body = RowGatherer(Layout(NO_SEPARATOR, [True], 1, line), rows, options)
    if rest := cells[_HEAD_CELLS:]:
        body.add_block(Block("\n".join([*rest, ""]).encode(), line, len(rest)))
    places = np.full(body.rows, line)
    note = f"The {body.rows:,} values on line {line} were read as one series."
    return Table(source, tuple(body.columns(["column 1"])), body.rows, places, (note,))


def _named_columns(body: RowGatherer, layout: Layout) -> list[Column]:
    given = layout.names or [""] * layout.width
    others = layout.other_names or [""] * layout.width
    if sum(map(bool, others)) > 1 and len(set(given)) < len(given):  # groups over repeated names
        groups = [next((g for g in others[place::-1] if g), "") for place in range(layout.width)]
        given = [
            f"{g} {n}" if n and given.count(n) > 1 else n
            for g, n in zip(groups, given, strict=True)
        ]
    columns = []
    for column, name, other in zip(body.columns(column_names(given)), given, others, strict=True):
        # A separator at the end of every line leaves a column with neither name nor values.
        if name or layout.names is None or not column.is_empty():
            columns.append(replace(column, aliases=(other,) if other else ()))
    return columns


def _style_notes(styles: Sequence[NumberStyle], options: ReadOptions) -> list[str]:
    notes = []
    if options.decimal is None and any(style.mark == "," for style in styles):
        notes.append("Numbers were read with a decimal comma.")
    if units := sorted({style.unit for style in styles} - {""}):
        notes.append(f"Numbers were read without the unit beside them ({', '.join(units)}).")
    return notes


def _with_sections(table: Table, section_lines: Sequence[int]) -> Table:
    assert table.lines is not None
    starts = np.unique(np.searchsorted(table.lines, np.array(section_lines, table.lines.dtype)))
    starts = starts[(starts > 0) & (starts < table.rows)]
    if not len(starts) or any(column.name.lower() == SECTION for column in table.columns):
        return table
    numbers = np.repeat(np.arange(1.0, len(starts) + 2), np.diff([0, *starts, table.rows]))
    return replace(table, columns=(*table.columns, Column(SECTION, numbers, added=True)))
