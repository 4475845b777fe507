"""Spreadsheets. A sheet is laid out as text, so that titles, units and totals are found alike."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from typing import IO, Any

import polars as pl

from vsim.errors import InputError, unknown
from vsim.readers import limits
from vsim.readers.formats.text_file import TextFile
from vsim.readers.options import ReadOptions
from vsim.readers.table import Table, quoted
from vsim.readers.text.cells import is_number

_SHEET_CELLS = 100_000_000


def read_workbook(
    stream: IO[bytes], source: str, options: ReadOptions, read: Callable[[TextFile], list[Table]]
) -> list[Table]:
    """The chosen sheet, or else the first that holds a table."""
    import fastexcel

    _check_dimensions(stream)
    stream.seek(0)
    try:
        book = fastexcel.read_excel(stream.read())
        sheets = book.sheet_names
        failures = []
        for name in sheets if options.sheet is None else [_sheet_name(options.sheet, sheets)]:
            try:
                text, separator = _as_text(book, name)
                tables = read(TextFile(text, source, options, separator))
            except InputError as error:
                if not re.match("it (is empty|has no rows|is not a table)", str(error)):
                    raise InputError(f"in sheet {quoted(name)}, {error}") from None
                failures.append(f"sheet {quoted(name)}: {error}")
                continue
            if options.sheet is None and len(sheets) > 1:
                others = ", ".join(quoted(other) for other in sheets if other != name)
                note = f"Read sheet {quoted(name)}. Give --sheet for another: {others}."
                tables = [replace(table, notes=(note, *table.notes)) for table in tables]
            return tables
    except fastexcel.FastExcelError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"it is not a workbook that can be read ({reason})") from None
    raise InputError("; ".join(failures[:3]) or "it has no sheets")


def _sheet_name(wanted: str, sheets: list[str]) -> str:
    for name in sheets:
        if name.casefold().strip() == wanted.casefold().strip():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(sheets):
        return sheets[int(wanted) - 1]
    raise unknown("sheet", wanted, sheets)


def _check_dimensions(stream: IO[bytes]) -> None:
    """A sheet is loaded as a full grid, so one far-off cell can fill the memory."""
    if not zipfile.is_zipfile(stream):
        return
    with zipfile.ZipFile(stream) as archive:
        for name in archive.namelist():
            if not re.fullmatch(r"xl/worksheets/[^/]*\.xml", name):
                continue
            with archive.open(name) as sheet:
                found = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', sheet.read(4096))
            if found:
                width = sum((code - 64) * 26**i for i, code in enumerate(reversed(found[1])))
                limits.check_shape(0, width)
                if width * int(found[2]) > _SHEET_CELLS:
                    raise InputError(f"a sheet spans more than the limit of {_SHEET_CELLS:,} cells")


def _as_text(book: Any, name: str) -> tuple[io.BytesIO, str | None]:
    """A sheet as text, one line a row, and its separator if that is known."""

    def load(kind: str) -> pl.DataFrame:
        return book.load_sheet(name, header_row=None, skip_rows=0, dtypes=kind).to_polars()

    shown = load("string")
    if shown.is_empty():
        return io.BytesIO(), None
    if shown.width == 1:  # perhaps a text file, opened without being split into cells
        rows = shown.to_series().fill_null("")
        split = [
            bool(re.search(r"\d\"?[,; ]+\"?[-\d]", x)) and not is_number(x) for x in rows[:300]
        ]
        if 2 * sum(split) > len(split):
            return io.BytesIO("\n".join(rows).encode()), None
    cells = []
    for text, number in zip(shown, load("float"), strict=True):
        # As text a number is rounded to nine decimals; and a stored 1.234 has no thousands mark.
        rounded = text.cast(pl.Float64, strict=False) != number
        exact = pl.when(rounded).then(number.cast(pl.String)).otherwise(text)
        exact = exact.str.replace(r"^(-?[1-9][0-9]{0,2}\.[0-9][0-9][1-9])$", "${1}0")
        cells.append(exact.str.replace_all(r"[\t\r\n]+", " ").alias(text.name))
    lines = pl.select(cells).write_csv(separator="\t", include_header=False)
    return io.BytesIO(lines.encode()), "\t"
