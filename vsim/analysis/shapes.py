"""Between the shape of the user's array and rows of series."""

import math
from typing import Any

import numpy as np

from vsim.core.rows import as_array
from vsim.errors import InputError


def flattened(x: Any) -> tuple[np.ndarray, tuple[int, ...]]:
    """`x` as [rows, time], and its leading shape."""
    array = as_array(x)
    *leading, n = array.shape
    if not math.prod(leading):
        raise InputError(f"x holds no series: its shape is {array.shape}")
    return array.reshape(math.prod(leading), n), tuple(leading)


def shaped(values: np.ndarray, shape: tuple[int, ...]) -> Any:
    """An array of the given shape, or a Python scalar for the shape ()."""
    return np.array(values).reshape(shape) if shape else values.item()
