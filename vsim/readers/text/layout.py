"""Finding the table in a text file: its width, its header, and where its rows begin."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.options import ReadOptions
from vsim.readers.table import counted, quoted
from vsim.readers.text.cells import is_bare_number, is_number, missing_words
from vsim.readers.text.comments import commented_names, spaced_names
from vsim.readers.text.rows import SPACE, Row, is_comment
from vsim.readers.text.separators import usual_width

PREAMBLE_ROWS = 60

_UNIT = re.compile(
    r"[(\[{<].*[)\]}>]|[^\w\s]+|[nuµμmkMG]?(?:s|m|g|J|W|V|A|Pa|Hz|B|bps|mol|cal|eV|Wh)(?:/\w+)?|K|°[CF]"
    r"|(?i:ps|fs|secs?|seconds?|mins?|minutes?|h|hrs?|hours?|d|days?|weeks?|years?|units?|bar|atm"
    r"|eur|usd|gbp|pct|percent|pcs|bytes?|bits?|1/\w+|\w+/(?:s|h|hr|min|day)|per \w+|in \w+)"
)


@dataclass
class Layout:
    """Where the table lies, and what its columns are."""

    separator: str
    numeric: list[bool]
    """For each column, whether it holds numbers."""
    used: int
    """The number of columns up to the last that has a name or a value."""
    first_line: int
    names: list[str] | None = None
    other_names: list[str] | None = None
    """From a second header row, such as a row of units."""
    header_rows: list[Row] = field(default_factory=list)
    titles: list[Row] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return len(self.numeric)

    def fitted(self, cells: list[str]) -> list[str] | None:
        """The cells at the table's width, or None if that would lose or invent a value."""
        if len(cells) == self.width:
            return cells
        if len(cells) < self.used or any(cells[self.width :]):
            return None
        return (cells + [""] * self.width)[: self.width]

    def values(self, cells: Sequence[str]) -> list[str]:
        """The cells that stand in columns of numbers."""
        return [cell for cell, numeric in zip(cells, self.numeric, strict=False) if numeric]


def find_layout(rows: Sequence[Row], separator: str, options: ReadOptions) -> Layout:
    """The layout of a file from its first rows, comments among them."""
    missing = missing_words(options)
    filled = [row for row in rows if row.filled]
    layout = _columns(filled, separator, missing)
    start = _first_data_row(filled, layout, missing)
    above, body = filled[:start], filled[start:]
    layout.first_line = body[0].line
    if options.header is not False:
        comments = [row for row in rows if row.line < body[0].line and is_comment(row.text)]
        _find_header(layout, above, body, comments, missing, forced=bool(options.header))
    else:
        layout.first_line = min(row.line for row in [*above, body[0]] if layout.fitted(row.cells))
    taken = {row.line for row in layout.header_rows}
    layout.titles = [r for r in above if r.line < layout.first_line and r.line not in taken]
    if layout.names is not None:
        named = [place for place, name in enumerate(layout.names, 1) if name]
        layout.used = max(layout.used, *named, 0)
    return layout


def _columns(rows: Sequence[Row], separator: str, missing: frozenset[str]) -> Layout:
    with_numbers = [row for row in rows if any(map(is_number, row.cells))]
    if not with_numbers:
        if len(rows) <= 1:
            raise InputError("it has no rows of data")
        raise InputError(
            f"it is not a table of numbers: line {rows[1].line} reads {quoted(rows[1].text)}"
        )
    width = usual_width(with_numbers)
    limits.check_shape(0, width)
    fitting = [row.cells for row in with_numbers if len(row.cells) == width]
    numeric, used = [], 1
    for place, cells in enumerate(zip(*fitting, strict=True), 1):
        present = [cell for cell in cells if cell.lower() not in missing]
        numeric.append(2 * sum(map(is_number, present)) >= len(present))
        used = place if any(cells[len(cells) // 10 :]) else used
    return Layout(separator, numeric, used, 0)


def _is_data(row: Row, layout: Layout, missing: frozenset[str]) -> bool:
    cells = layout.fitted(row.cells)
    present = [cell for cell in layout.values(cells or []) if cell.lower() not in missing]
    return bool(present) and all(map(is_number, present))


def _is_words(row: Row, layout: Layout, missing: frozenset[str]) -> bool:
    """Whether a row of the table's width has words, and no number, where numbers belong."""
    cells = layout.fitted(row.cells)
    if cells is None or (layout.used > 1 and not any(cells[1:])):  # a title padded with separators
        return False
    values = layout.values(cells)
    return not any(map(is_bare_number, values)) and any(
        cell.lower() not in missing and not is_number(cell) for cell in values
    )


def _first_data_row(rows: Sequence[Row], layout: Layout, missing: frozenset[str]) -> int:
    data = [index for index, row in enumerate(rows) if _is_data(row, layout, missing)]
    if not data:
        row = rows[min(1, len(rows) - 1)]
        raise InputError(
            f"it is not a table: no column holds numbers (line {row.line} reads {quoted(row.text)})"
        )
    for index in range(min(data[-1] - 1, PREAMBLE_ROWS), data[0], -1):
        row = rows[index]
        is_header = len(row.filled) >= max(layout.used, 2) and _is_words(row, layout, missing)
        if is_header and _ends_preamble(rows, index, data, layout, missing):
            return next(position for position in data if position > index)
    return data[0]


def _ends_preamble(
    rows: Sequence[Row], index: int, data: list[int], layout: Layout, missing: frozenset[str]
) -> bool:
    """Whether what passes for rows above a header is settings: `Seed,42`, or a tiny table."""
    row, settings, before = rows[index], rows[data[0] : index], sum(at < index for at in data)
    if any(other.cells == row.cells for other in rows[:index]):
        return False
    later = {other.cells[0] for other in rows[index + 1 :]}
    keys = {s.cells[0] for s in settings if len(s.filled) <= 2 and not is_number(s.cells[0])}
    set_apart = layout.used > 2 or row.line > rows[index - 1].line + 1
    if set_apart and len(keys - later - {row.cells[0]}) == len(settings):
        return True
    is_tiny = before <= 2 and len(data) > 5 * before and index + 1 in data
    is_named = data[0] > 0 and _is_words(rows[data[0] - 1], layout, missing)
    return is_tiny and is_named and row.cells[0] not in later and len(set(row.filled)) > 1


def _find_header(
    layout: Layout,
    above: Sequence[Row],
    body: Sequence[Row],
    comments: Sequence[Row],
    missing: frozenset[str],
    forced: bool,
) -> None:
    """Set the names, and move the first line up over rows that are data after all."""
    labels = {cell for row in body for cell in row.filled if not is_number(cell)}
    nearest = next(
        (i for i in reversed(range(len(above))) if _is_words(above[i], layout, missing)), None
    )
    if nearest is not None:
        headers = [above[nearest]]
        before = above[nearest - 1] if nearest else None
        if before and before.line == headers[0].line - 1 and _is_words(before, layout, missing):
            is_row = not labels.isdisjoint(headers[0].filled)
            if layout.used == 1 and not _is_units(headers[0].cells):  # a spoilt first value
                is_row = re.fullmatch(r"[a-z]\S*", before.text) is not None
            headers = [before] if is_row and before.cells[0] not in labels else [before, *headers]
        _name_from_rows(layout, headers, comments)
    elif not _name_from_odd_row(layout, above, body, missing, forced):
        layout.names = _commented(layout, comments)
    after = layout.header_rows[-1].line if layout.header_rows else 0
    for row in above:
        starts_as_data = is_number(row.cells[0]) or row.cells[0].lower() in missing
        wordy = sum(not (is_number(c) or c.lower() in missing) for c in row.cells) * 2 > len(
            row.cells
        )
        if after and row.line == after + 1 and layout.used > 1 and _is_units(row.cells):
            layout.notes.append(f"Line {row.line} was read as a row of units.")
            layout.header_rows.append(row)  # nothing but dashes, which also mean "missing"
        elif row.line > after and (
            after or (starts_as_data and not wordy) or row.cells[0] in labels
        ):
            layout.first_line = row.line
            break
    if after >= layout.first_line:
        if len(body) < 2:
            raise InputError("it has no rows of data")
        layout.first_line = body[1].line


def _is_units(cells: Sequence[str]) -> bool:
    return all(_UNIT.fullmatch(cell) for cell in cells if cell)


def _name_from_rows(layout: Layout, rows: list[Row], comments: Sequence[Row]) -> None:
    """Choose between two rows of words: names over units, or groups or a title over names."""
    layout.header_rows = rows
    upper, lower = (layout.fitted(row.cells) or [] for row in (rows[0], rows[-1]))
    if len(rows) == 1:
        is_units = _is_units(lower) and max(map(len, lower)) > 1
        commented = _commented(layout, comments) if is_units else None
        layout.names, layout.other_names = (commented, lower) if commented else (lower, None)
        return

    def distinct(cells: list[str]) -> int:
        return len(set(cells) - {""})

    if _is_units(lower) or distinct(upper) > distinct(lower):
        layout.names, layout.other_names = upper, lower
        layout.notes.append(f"Line {rows[1].line} was read as a row of units.")
    else:
        layout.names, layout.other_names = lower, upper
        layout.notes.append(
            f"Line {rows[1].line} names the columns; line {rows[0].line} "
            f"({quoted(rows[0].text)}) was read as a title."
        )


def _name_from_odd_row(
    layout: Layout, above: Sequence[Row], body: Sequence[Row], missing: frozenset[str], forced: bool
) -> bool:
    """Take a header that holds numbers, or does not have one name for each column."""
    for row in reversed(above):
        cells = layout.fitted(row.cells)
        if is_number(row.cells[0]) or all(cell.lower() in missing for cell in row.cells):
            continue
        if cells is not None and (layout.used == 1 or any(cells[1:])):
            if not forced and any(row.cells[0] == other.cells[0] for other in body):
                continue
            layout.notes.append(_assumed_header(row))
        else:
            cells = _uneven_names(layout, row, body)
        if cells is None:
            continue
        layout.names, layout.header_rows = cells, [row]
        return True
    if forced or _numbers_the_columns(layout, body):
        layout.names, layout.header_rows = layout.fitted(body[0].cells), [body[0]]
        layout.notes += [] if forced else [_assumed_header(body[0])]
        return True
    return False


def _assumed_header(row: Row) -> str:
    return (
        f"Line {row.line} ({quoted(row.text)}) was read as the header. "
        "If it is data, give --no-header."
    )


def _numbers_the_columns(layout: Layout, body: Sequence[Row]) -> bool:
    """Whether the first row is 0, 1, 2..., the names that pandas gives to unnamed columns."""
    first = body[0].cells
    indexed = first[0] == ""
    if len(body) < 2 or first[indexed:] != [str(place) for place in range(len(first) - indexed)]:
        return False
    if indexed:
        return body[1].cells[0] == "0"
    rest = [cell for row in body[1:] for cell in row.filled]
    decimal = all("." in cell or "e" in cell for cell in rest)
    if layout.width == 1 and decimal and "0.0" not in rest:
        layout.notes.append(
            "The 0 on the first line was read as data. If it is a name, give --header."
        )
        return False
    return decimal


def _uneven_names(layout: Layout, row: Row, body: Sequence[Row]) -> list[str] | None:
    cells = row.cells
    if layout.separator == SPACE and (names := spaced_names(row.text, layout.width)):
        return names
    if any(map(is_bare_number, cells)) or row.line < body[0].line - 2:
        return None
    firsts = [other.cells[0] for other in body]
    row_names = len(set(firsts)) == len(firsts) and (
        body[0].text.startswith('"') or (layout.separator != "," and all(map(str.isdigit, firsts)))
    )
    if len(cells) == layout.width - 1 and row_names and (len(cells) > 1 or '"' in row.text):
        return ["", *cells]  # R and pandas write no name over the row names
    if layout.separator == SPACE or len(row.filled) < 2:
        return None
    if len(cells) > layout.width:  # the rows are short, and each will be reported or padded
        layout.numeric += [True] * (len(cells) - layout.width)
        return cells
    cause = (
        " Commas inside numbers do that: save the file with quotes or semicolons."
        if layout.separator == ","
        else ""
    )
    raise InputError(
        f"line {row.line} names {counted(len(cells), 'column')} but line {body[0].line} has "
        f"{layout.width} cells.{cause} If line {row.line} is a title, give --lines {body[0].line}-"
    )


def _commented(layout: Layout, comments: Sequence[Row]) -> list[str] | None:
    found = commented_names(
        comments[-PREAMBLE_ROWS:], layout.separator, layout.width, layout.fitted
    )
    if len(found) > 1:
        (row, _), (other, _) = found[:2]
        layout.notes.append(
            f"The names are from the comment on line {row.line}, not that on line {other.line} "
            f"({quoted(other.text, 40)}). --column also takes a position."
        )
    return found[0][1] if found else None
