"""From a file of any format to its tables."""

import os
import re
import zipfile
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns.clocks import with_durations
from vsim.readers.columns.summaries import without_summaries, without_warm_up
from vsim.readers.formats import arrays
from vsim.readers.formats.named import format_name, read_named, recognised
from vsim.readers.formats.text_file import TextFile
from vsim.readers.formats.vectors import with_vectors
from vsim.readers.formats.workbook import read_workbook
from vsim.readers.opening import STANDARD_INPUT, OpenedFile, open_source
from vsim.readers.options import ReadOptions
from vsim.readers.table import Table


def read_tables(source: Any, options: ReadOptions | None = None) -> list[Table]:
    """The tables in a file, on standard input (`"-"`), or in a frame or array.

    Most formats hold one. An OMNeT++ file holds one for each vector, and a `.npz` file one for
    each array. A file that cannot be read beyond doubt raises `InputError`.
    """
    options = options or ReadOptions()
    format_name(options.format)
    is_path = isinstance(source, str | os.PathLike)
    name = "data" if not is_path else "standard input" if source == STANDARD_INPUT else str(source)
    try:
        if is_path:
            with open_source(source) as opened:
                tables = _read(opened, name, options)
        else:
            tables = [replace(arrays.from_memory(source, options), format="memory")]
        tables = [recognised(_without_sentinels(t, options), options.format) for t in tables]
        return [part for table in tables for part in _tidied(table)]
    except InputError as error:
        raise InputError(f"cannot read {name}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"cannot read {name}: there is no such file") from None
    except (OSError, zipfile.BadZipFile, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}") from None


def _read(source: OpenedFile, name: str, options: ReadOptions) -> list[Table]:
    stream, kind = source.stream, source.format
    if kind == "text":
        return _read_text(TextFile(stream, name, options))
    if kind == "workbook":
        tables = read_workbook(stream, name, options, _read_text)
    elif kind == "npz":
        tables = arrays.read_npz(stream, name, options)
    else:
        tables = [
            (arrays.read_npy if kind == "npy" else arrays.read_parquet)(stream, name, options)
        ]
    return [replace(t, format=kind) if t.format == "text" else t for t in tables]


def _read_text(file: TextFile) -> list[Table]:
    if file.is_wrapped:
        file.notes.append("Each row was one cell of a spreadsheet, and was unwrapped.")
    return [replace(t, notes=(*file.notes, *t.notes)) for t in read_named(file)]


def _tidied(table: Table) -> list[Table]:
    """What any table may need, however it was stored."""
    if table.run_starts is not None or table.format in ("omnetpp", "scavetool"):
        return [table]
    return with_vectors(without_warm_up(without_summaries(with_durations(table))))


def _without_sentinels(table: Table, options: ReadOptions) -> Table:
    """Blank the numbers, such as -999, that `options.missing` lists."""
    sentinels = [
        float(word)
        for word in options.missing
        if re.fullmatch(r"(?i)[-+]?(\d+\.?\d*(e[-+]?\d+)?|inf)", word)
    ]
    sentinels += [-np.inf] if np.inf in sentinels else []
    if not sentinels:
        return table
    columns = [
        c
        if c.numbers is None
        else replace(c, numbers=np.where(np.isin(c.numbers, sentinels), np.nan, c.numbers))
        for c in table.columns
    ]
    return replace(table, columns=tuple(columns))
