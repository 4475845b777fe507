"""Whatever a user passes as data, checked once and turned into runs."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.core import lookalikes
from vsim.errors import InputError


def as_array(x: Any, name: str = "x") -> np.ndarray:
    """Float64, time on the last axis. The columns of a data frame are its series."""
    x = _in_order(x, name)
    frame = hasattr(x, "columns")
    try:
        if hasattr(x, "isna") and x.isna().to_numpy().any():  # pandas, whose NA is no float
            x = x.astype(object).mask(x.isna(), np.nan)
        array = np.ma.filled(x.astype(float), np.nan) if np.ma.isMA(x) else np.asarray(x)
        text = array.dtype.kind == "O" and any(isinstance(v, str | bytes) for v in array.flat)
        if text or array.dtype.kind not in "biufO":
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must hold real numbers, in series of equal length") from None
    if array.ndim == 0:
        raise InputError(f"{name} must be a series of numbers, not one number")
    return array.T if frame else array


def _in_order(x: Any, name: str) -> Any:
    """`x` as something that NumPy reads as the user means it: a dictionary gives its values."""
    lookalikes.refuse(x, name)
    if isinstance(x, Mapping):
        x = list(x.values())
    elif hasattr(x, "__array__"):
        return _nested_lists(x)
    elif isinstance(x, Iterable) and not isinstance(x, Sequence):
        x = list(x)
    if isinstance(x, Sequence) and len(x) and not isinstance(x[0], float | int):
        for item in x:
            lookalikes.refuse_record(item, name)
        return [as_array(item, name) if np.ma.isMA(item) else item for item in x]
    return x


def _nested_lists(x: Any) -> Any:
    """A column whose cells are runs, as grouping a frame gives, as a list of them."""
    if np.ndim(x) == 1 and not hasattr(x, "columns") and len(x):
        first = next(iter(x))
        if not isinstance(first, str | bytes | Mapping) and np.ndim(first):
            return list(x)
    return x


@dataclass(frozen=True)
class Data:
    """A user's series in one flat list, and the leading shape that they came in."""

    runs: np.ndarray | list[np.ndarray]
    """[rows, time], or a list if their lengths differ."""
    shape: tuple[int, ...]
    names: tuple[Any, ...] | None = None
    """Of the series, if they came as a dictionary or as the columns of a frame."""

    @classmethod
    def of(cls, x: Any, name: str = "x") -> "Data":
        lookalikes.refuse(x, name)
        keys = x if isinstance(x, Mapping) else getattr(x, "columns", None)
        names, x = None if keys is None else tuple(keys), _in_order(x, name)
        if _unequal(x):
            runs = [as_array(run, f"each run of {name}") for run in x]
            if any(run.ndim != 1 for run in runs):
                raise InputError("runs of unequal length must each be one series of numbers")
            return cls(runs, (len(runs),), names)
        array = as_array(x, name)
        *leading, n = array.shape
        if not math.prod(leading):
            raise InputError(f"{name} holds no series: its shape is {array.shape}")
        if not hasattr(x, "columns"):
            lookalikes.refuse_timed_rows(array, name)
        names = names if len(leading) == 1 else None
        return cls(array.reshape(math.prod(leading), n), tuple(leading), names)

    @property
    def ragged(self) -> bool:
        return isinstance(self.runs, list)

    @property
    def longest(self) -> int:
        return max(map(len, self.runs)) if self.ragged else len(self.runs[0])

    def groups(self) -> Iterator[list[np.ndarray]]:
        """The runs that differ only along the last of the leading axes, group by group."""
        size = self.shape[-1] if self.shape else 1
        return (list(self.runs[at : at + size]) for at in range(0, len(self.runs), size))


def _unequal(x: Any) -> bool:
    listed = isinstance(x, Sequence) or (isinstance(x, np.ndarray) and x.dtype == object and x.ndim)
    if not listed or not all(isinstance(run, Sized) and getattr(run, "ndim", 1) for run in x):
        return False
    return len({len(run) for run in x}) > 1


def named_systems(given: Any, argument: str) -> dict[Any, Any]:
    """Systems by name: the items of a mapping, the columns of a frame, or else by index."""
    if hasattr(given, "columns"):
        return {name: np.asarray(given[name]) for name in given.columns}
    if isinstance(given, str | bytes) or not isinstance(given, Iterable):
        raise InputError(f"{argument} must be a list with an entry for each system")
    return dict(given if isinstance(given, Mapping) else enumerate(given))


def shaped(values: np.ndarray, shape: tuple[int, ...]) -> Any:
    """An array of the given shape, or a Python scalar for the shape ()."""
    return np.array(values).reshape(shape) if shape else values.item()
