"""Typed data: Parquet, NumPy files, and frames and arrays already in memory."""

import math
import os
import zipfile
from collections.abc import Iterator, Mapping, Sequence, Set, Sized, ValuesView
from numbers import Integral
from typing import IO, Any

import numpy as np
import polars as pl

from vsim.errors import InputError
from vsim.readers import limits
from vsim.readers.columns.grids import grid_table
from vsim.readers.options import ReadOptions
from vsim.readers.table import OUTPUT, Column, Table, column_names, quoted
from vsim.readers.text.cells import choose_styles, is_number, missing_words

ARRAY_NAME = "value"
SHORTEST = 5
"""The fewest numbers in a cell that are taken for a series."""


def read_parquet(stream: IO[bytes], source: str, options: ReadOptions) -> Table:
    try:
        scan = pl.scan_parquet(stream)
        limits.check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"it is a damaged Parquet file ({reason})") from None
    return frame_table(frame, source, options)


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
    """A Polars or pandas frame or series, a mapping of columns, records, or an array of runs."""
    data = data.collect() if isinstance(data, pl.LazyFrame) else data
    if isinstance(data, Mapping) and data and all(isinstance(key, Integral) for key in data):
        data = list(data.values())  # numbered runs, or a result from each
    if isinstance(data, list | tuple) and data:
        if all(isinstance(row, Mapping) or hasattr(row, "_asdict") for row in data):
            data = _by_column([row if isinstance(row, Mapping) else row._asdict() for row in data])
        elif all(isinstance(run, Sized) and getattr(run, "ndim", 1) == 1 for run in data):
            return _listed_runs(data, options)
    if hasattr(data, "reset_index") and any(
        data.index.names
    ):  # pandas, with a clock or a run there
        named = (
            data if hasattr(data, "columns") or data.name is not None else data.rename(ARRAY_NAME)
        )
        data = named.reset_index(allow_duplicates=True)
    if isinstance(data, pl.Series):
        data = data.alias(data.name or ARRAY_NAME).to_frame()
    elif hasattr(data, "to_frame"):
        data = data.to_frame(ARRAY_NAME if data.name is None else data.name)
    if not isinstance(data, pl.DataFrame) and hasattr(data, "items"):
        pairs = list(data.items())
        names = column_names([str(name) for name, _ in pairs])
        columns = [_series(name, cells) for name, (_, cells) in zip(names, pairs, strict=True)]
        if len({len(column) for column in columns}) > 1:
            raise InputError("the columns must be of one length. Give runs as a list")
        data = pl.DataFrame(columns)
    if isinstance(data, pl.DataFrame):
        return frame_table(data, "data", options)
    if isinstance(data, Set | bytes | bytearray):
        raise InputError(f"it is {type(data).__name__}, and must be a path, a frame or numbers")
    try:
        data = list(data) if isinstance(data, Iterator | ValuesView) else data
        array = np.ma.filled(data.astype(float), np.nan) if np.ma.isMA(data) else np.asarray(data)
        array = array.astype(np.float64) if array.dtype == object else array
    except (TypeError, ValueError):
        raise InputError("it must be a frame, or numbers in rows of one length") from None
    return _array_table(array, "data", ARRAY_NAME, options)


def _by_column(records: list[Mapping[Any, Any]]) -> dict[Any, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name) for record in records] for name in names}


def _listed_runs(runs: Sequence[Any], options: ReadOptions) -> Table:
    """Runs of any lengths."""
    try:
        arrays = [np.asarray(run, np.float64) for run in runs]
        values = np.concatenate(arrays).reshape(sum(map(len, arrays)))
    except (TypeError, ValueError):
        raise InputError("it must be a frame, records, or runs of numbers") from None
    lengths = np.array([len(array) for array in arrays])
    if not np.ptp(lengths):
        return _array_table(values.reshape(len(runs), -1), "data", ARRAY_NAME, options)
    column = Column(ARRAY_NAME, values, role=OUTPUT)
    return Table("data", (column,), len(values), run_starts=np.cumsum(lengths) - lengths)


def _series(name: str, cells: Any) -> pl.Series:
    array = np.asarray(cells)
    if array.ndim != 1:
        raise InputError(f"column {quoted(name)} must hold one value a row")
    if array.dtype.kind in "OS":
        return pl.Series(name, list(map(_as_text, array)), pl.String)
    if array.dtype.kind == "c":
        raise InputError(f"column {quoted(name)} holds complex numbers")
    if array.dtype.kind in "Mm":
        return pl.Series(name, array.astype(f"{array.dtype.kind}8[us]"))
    return pl.Series(name, array if array.dtype.kind == "U" else array.astype(np.float64))


def _as_text(cell: Any) -> str | None:
    if isinstance(cell, bytes):
        return cell.decode("latin-1")
    if isinstance(cell, list | np.ndarray):
        return " ".join(map(str, cell))
    return None if cell is None else str(cell)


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
        return frame_table(frame, source, options)
    if array.dtype.kind not in "biuf":
        raise InputError(f"it holds {array.dtype} values, not real numbers")
    if array.ndim not in (1, 2):
        raise InputError(f"its shape is {array.shape}: it must be (values,) or (runs, values)")
    if not array.size:
        raise InputError("it has no rows of data")
    grid = np.asarray(np.atleast_2d(array), np.float64)
    return grid_table(grid, source, name, options.runs if array.ndim == 2 else None)


def frame_table(frame: pl.DataFrame, source: str, options: ReadOptions) -> Table:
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
    if isinstance(kind, pl.List | pl.Array) and kind.inner.is_numeric():
        lists = cells.cast(pl.List(pl.String))
        if (lists.list.len() >= SHORTEST).any():
            return Column(name, None, lists.list.eval(pl.element().fill_null("nan")).list.join(" "))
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
