"""From a file of any format to its tables."""

import os
import re
import zipfile
import zlib
from dataclasses import replace
from typing import IO, Any

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns.clocks import with_durations
from vsim.readers.formats import arrays, gromacs, omnetpp
from vsim.readers.formats.workbook import read_workbook
from vsim.readers.opening import STANDARD_INPUT, OpenedFile, open_source
from vsim.readers.options import ReadOptions
from vsim.readers.table import Table
from vsim.readers.text.decoding import read_blocks
from vsim.readers.text.reader import read_text


def read_tables(source: Any, options: ReadOptions | None = None) -> list[Table]:
    """The tables in a file, on standard input (`"-"`), or in a frame or array.

    Most formats hold one. An OMNeT++ file holds one for each vector, and a `.npz` file one for
    each array. A file that cannot be read beyond doubt raises `InputError`.
    """
    options = options or ReadOptions()
    is_path = isinstance(source, str | os.PathLike)
    name = "data" if not is_path else "standard input" if source == STANDARD_INPUT else str(source)
    try:
        if is_path:
            with open_source(source) as opened:
                tables = _read(opened, name, options)
        else:
            tables = [arrays.from_memory(source, options)]
    except InputError as error:
        raise InputError(f"cannot read {name}: {error}") from None
    except FileNotFoundError:
        raise InputError(f"cannot read {name}: there is no such file") from None
    except (OSError, zipfile.BadZipFile, zlib.error) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {name}: {reason}") from None
    return [_without_sentinels(with_durations(table), options) for table in tables]


def _read(source: OpenedFile, name: str, options: ReadOptions) -> list[Table]:
    stream = source.stream
    if source.format == "npz":
        return arrays.read_npz(stream, name, options)
    if source.format != "text":
        reader = {"workbook": read_workbook, "parquet": arrays.read_parquet, "npy": arrays.read_npy}
        return [reader[source.format](stream, name, options)]
    head = _head(stream, options)
    suffix = re.sub(r"\.(gz|bz2|xz)$", "", name.lower())
    if omnetpp.is_vector_file(head):
        return omnetpp.read_vectors(stream, name, options)
    if gromacs.is_xvg(head) or suffix.endswith(".xvg"):
        return gromacs.read_xvg(stream, head, name, options)
    return [read_text(stream, name, options)]


def _head(stream: IO[bytes], options: ReadOptions) -> str:
    block = next(read_blocks(stream, replace(options, lines=None), []), None)
    return "" if block is None else block.data.decode()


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
