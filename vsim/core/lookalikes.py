"""Things that give numbers when they are read, but not the data that the user means."""

import os
from collections import Counter
from collections.abc import Mapping, Set
from typing import Any

import numpy as np

from vsim.errors import InputError

_LEAST_ROWS = 12  # so many are not in order by chance
_MOST_FIELDS = 8


def refuse(x: Any, name: str) -> None:
    if why := _what_it_is(x):
        raise InputError(f"{name} must hold real numbers, and is {why}")


def _what_it_is(x: Any) -> str:
    if isinstance(x, str | os.PathLike):
        return "text or a path. To read a file, use vsim.analyse"
    if isinstance(x, bytes | bytearray):
        return "bytes. Decode them first, as with numpy.frombuffer"
    if isinstance(x, Set):
        return "a set, or the keys or items of a dictionary. Pass the values, in their order"
    if isinstance(x, Counter):
        return "a Counter, whose counts have lost the order of the values"
    kind = type(x).__name__
    if kind.endswith("GroupBy"):
        return "a grouping. Pass a list of each group's values, or use vsim.analyse with by="
    if kind in ("Rolling", "Expanding", "Window"):
        return "a set of overlapping windows. Pass the series itself"
    if kind == "LazyFrame":
        return "a lazy frame. Collect it first"
    if getattr(getattr(x, "dtype", None), "fields", None):
        return "a column of records. Take the one field that you want"
    if kind == "DataFrame" and hasattr(type(x), "schema"):  # Polars would turn dates into counts
        dates = [column for column, dtype in x.schema.items() if dtype.is_temporal()]
        return f"a frame whose column {dates[0]!r} holds times. Drop it" if dates else ""
    return _summary(x) if kind == "Series" and hasattr(x, "keys") else ""


def _summary(series: Any) -> str:
    labels = series.index
    if labels[:3].tolist() == ["count", "mean", "std"]:
        return "a summary made by describe(). Pass the values themselves"
    counts = isinstance(series.name, str) and series.name in ("count", "proportion")
    if counts and series.is_monotonic_decreasing and not labels.is_monotonic_increasing:
        return "a table made by value_counts(). Pass the values themselves, in their order"
    return ""


def refuse_record(item: Any, name: str) -> None:
    """Refuse an item of a list that is neither a number nor a run."""
    if isinstance(item, Mapping) or hasattr(item, "_fields") or hasattr(item, "columns"):
        raise InputError(
            f"{name} holds records or tables, and must hold numbers or series. Take the one "
            "field or column that you want from each, or use vsim.analyse"
        )
    if not isinstance(item, str | bytes):
        refuse(item, f"a run of {name}")


def refuse_timed_rows(array: np.ndarray, name: str) -> None:
    """Refuse many short rows, of which the first entry rises and another does not."""
    if array.ndim != 2 or not 2 <= array.shape[1] <= _MOST_FIELDS:
        return
    first, *others = ((column[1:] >= column[:-1]).all() for column in array.T)
    if first and not all(others) and len(np.unique(array[:, 0])) >= _LEAST_ROWS:
        what = "pairs of a time and a value" if len(others) == 1 else "rows of a time and values"
        raise InputError(
            f"{name} looks like {len(array):,} {what}, but its last axis must be time. Pass the "
            "values alone, and the times as time= if they are the changes of a state"
        )
