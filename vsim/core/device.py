"""Users' series through a kernel, in batches of a few standard shapes."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from vsim.core import runtime
from vsim.core.rows import Rows
from vsim_kernels.series import Series

_SMALL = 2**18  # values: below this, compiling costs more than computing
_AT_ONCE = 2**20  # values sent to the device in one call


def map_rows(rows: Rows, kernel: Callable[[Series], Any], whole: bool | None) -> Any:
    count, n = rows.values.shape
    if whole is None:
        whole = rows.values.size > _SMALL and bool((rows.stop - rows.start == n).all())
    capacity = n if whole else _rounded_up(max(n, 64), 1 if n < _SMALL else 8)
    width = min(_rounded_up(count), max(_AT_ONCE // capacity, 1))
    parts = []
    with runtime.scope():
        for first in range(0, count, width):
            index = np.minimum(np.arange(first, first + width), count - 1)
            values = rows.values[first : first + width]
            if values.shape != (width, capacity):
                values = np.pad(values, ((0, width - len(values)), (0, capacity - n)))
            ends = None if whole else (rows.start[index], rows.stop[index])
            result = _each(kernel, values, ends, rows.shift[index], rows.scale[index])
            parts.append(jax.device_get(result))
    return jax.tree.map(lambda *pieces: np.concatenate(pieces)[:count], *parts)


def _rounded_up(size: int, steps: int = 1) -> int:
    """The next size on a ladder with `steps` rungs to each doubling."""
    unit = max((1 << max(size - 1, 0).bit_length()) // (2 * steps), 1)
    return -(-size // unit) * unit


@runtime.compiled
def _each(kernel: Callable[[Series], Any], values: Any, ends: Any, shift: Any, scale: Any) -> Any:
    def one(row: Any, ends: Any, shift: Any, scale: Any) -> Any:
        start, stop = (0, row.shape[0]) if ends is None else ends
        return kernel(Series(row, start, stop, shift, scale))

    return jax.vmap(one)(values, ends, shift, scale)
