"""Typed data: Parquet, NumPy files, and frames and arrays already in memory."""

import math
import os
import zipfile
from typing import IO, Any

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.options import ReadOptions
from vsim.readers.table import Column, Table, column_names, quoted
from vsim.readers.text.cells import choose_styles, is_number, missing_words

ARRAY_NAME = "value"


def read_parquet(stream: IO[bytes], source: str, options: ReadOptions) -> Table:
    try:
        scan = pl.scan_parquet(stream)
        limits.check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"it is a damaged Parquet file ({reason})") from None
    return _frame_table(frame, source, options)


def read_npy(stream: IO[bytes], source: str, options: ReadOptions) -> Table:
    size = stream.seek(0, os.SEEK_END)
    return _array_table(_load(stream, size), source, ARRAY_NAME, options)


def read_npz(stream: IO[bytes], source: str, options: ReadOptions) -> list[Table]:
    """A table for each array that is more than a single number."""
    tables = []
    with zipfile.ZipFile(stream) as archive:
        for member in archive.infolist():
            with archive.open(member) as file:
                array = _load(file, member.file_size)
            if array.ndim:
                name = member.filename.removesuffix(".npy")
                tables.append(_array_table(array, source, name, options))
    if not tables:
        raise InputError("it holds no series")
    return tables


def from_memory(data: Any, options: ReadOptions) -> Table:
    """A Polars or pandas frame or series, a mapping of columns, or an array whose rows are runs."""
    if isinstance(data, pl.Series):
        data = data.alias(data.name or ARRAY_NAME).to_frame()
    elif hasattr(data, "to_frame"):
        data = data.to_frame(ARRAY_NAME if data.name is None else data.name)
    if not isinstance(data, pl.DataFrame) and hasattr(data, "items"):
        pairs = list(data.items())
        names = column_names([str(name) for name, _ in pairs])
        columns = [_series(name, cells) for name, (_, cells) in zip(names, pairs, strict=True)]
        if len({len(column) for column in columns}) > 1:
            raise InputError("the columns must be of one length")
        data = pl.DataFrame(columns)
    if isinstance(data, pl.DataFrame):
        return _frame_table(data, "data", options)
    try:
        array = np.asarray(data)
        array = array.astype(np.float64) if array.dtype == object else array
    except (TypeError, ValueError):
        raise InputError("it must be a frame, or numbers in rows of one length") from None
    return _array_table(array, "data", ARRAY_NAME, options)


def _series(name: str, cells: Any) -> pl.Series:
    array = np.asarray(cells)
    if array.ndim != 1:
        raise InputError(f"column {quoted(name)} must hold one value a row")
    if array.dtype.kind in "OS":
        texts = [cell.decode("latin-1") if isinstance(cell, bytes) else str(cell) for cell in array]
        return pl.Series(name, texts, pl.String)
    if array.dtype.kind == "c":
        raise InputError(f"column {quoted(name)} holds complex numbers")
    if array.dtype.kind in "Mm":
        return pl.Series(name, array.astype(f"{array.dtype.kind}8[us]"))
    return pl.Series(name, array if array.dtype.kind == "U" else array.astype(np.float64))


def _load(stream: IO[bytes], size: int) -> np.ndarray:
    """Read an array, having checked its header against the limits and the file's size."""
    stream.seek(0)
    try:
        major, _ = np.lib.format.read_magic(stream)
        header = (
            np.lib.format.read_array_header_1_0
            if major == 1
            else np.lib.format.read_array_header_2_0
        )
        shape, _, dtype = header(stream)
        if dtype.hasobject:
            raise InputError(
                "it holds pickled Python objects, which are never loaded. Save an array of "
                "numbers, padding runs of unequal length with NaN"
            )
        limits.check_shape(math.prod(shape), 1)
        if math.prod(shape) * dtype.itemsize > size - stream.tell():
            raise InputError(f"it is cut short: it is too small for an array of shape {shape}")
        stream.seek(0)
        return np.lib.format.read_array(stream, allow_pickle=False)
    except InputError:
        raise
    except Exception as error:  # NumPy raises whatever parsing a spoilt header runs into
        raise InputError(f"it is a damaged .npy file ({error})") from None


def _array_table(array: np.ndarray, source: str, name: str, options: ReadOptions) -> Table:
    if array.dtype.names and array.ndim == 1:
        frame = pl.DataFrame([_series(field, array[field]) for field in array.dtype.names])
        return _frame_table(frame, source, options)
    if array.dtype.kind not in "biuf":
        raise InputError(f"it holds {array.dtype} values, not real numbers")
    if array.ndim not in (1, 2):
        raise InputError(f"its shape is {array.shape}: it must be (values,) or (runs, values)")
    if not array.size:
        raise InputError("it has no rows of data")
    runs, length = np.atleast_2d(array).shape
    notes = []
    if length == 1 < runs:
        notes.append(f"The array of shape {array.shape} was read as one run.")
        runs, length = 1, runs
    elif runs > limits.RUNS:
        raise InputError(
            f"rows are runs, and it has {runs:,}, over the limit of {limits.RUNS:,}. "
            "If time runs down the columns, save the transpose"
        )
    elif runs > max(10 * length, 100):
        notes.append(
            f"Rows are runs, so this is {runs:,} runs of {length} values. "
            "If time runs down the columns, save the transpose."
        )
    column = Column(name, np.ascontiguousarray(array, np.float64).reshape(-1), output=True)
    starts = np.arange(runs) * length
    return Table(source, (column,), array.size, notes=tuple(notes), run_starts=starts)


def _frame_table(frame: pl.DataFrame, source: str, options: ReadOptions) -> Table:
    if frame.is_empty():
        raise InputError("it has no rows of data")
    limits.check_shape(*frame.shape)
    names = column_names(frame.columns)
    columns = [_column(name, cells, options) for name, cells in zip(names, frame, strict=True)]
    return Table(source, tuple(columns), frame.height)


def _column(name: str, cells: pl.Series, options: ReadOptions) -> Column:
    kind = cells.dtype
    if kind.is_numeric() or kind in (pl.Boolean, pl.Null):
        return Column(name, cells.cast(pl.Float64).to_numpy())
    if kind == pl.Duration:
        return Column(name, cells.dt.total_seconds(fractional=True).to_numpy())
    if kind.is_nested() or kind in (pl.Binary, pl.Object):
        return Column(name, None, pl.repeat(f"<{kind}>", len(cells), eager=True))
    text = cells.cast(pl.String)
    missing = missing_words(options)
    sample = [cell.strip() for cell in text.head(1000).fill_null("")]
    present = [cell for cell in sample if cell.lower() not in missing]
    if 2 * sum(map(is_number, present)) < len(present):
        return Column(name, None, text)
    (style,) = choose_styles([sample], range(1, len(sample) + 1), ",", options.decimal)
    numbers, strays = style.read(text, missing)
    return Column(name, numbers.to_numpy(), strays)
