"""Users' series on their way to a kernel or its twin: checked, centred, scaled and batched."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim.reference.results import Units

if TYPE_CHECKING:
    from vsim_kernels.series import Series


@dataclass(frozen=True)
class Rows:
    """Series `shift + scale * values[i, start[i]:stop[i]]`, each near 0 and at most 1 in size."""

    values: np.ndarray
    start: np.ndarray
    stop: np.ndarray
    shift: np.ndarray
    scale: np.ndarray

    @classmethod
    def of(cls, x: np.ndarray, start: Any = 0, stop: Any = None) -> "Rows":
        """Standardise each row of `x` on its own range.

        The centre is a median, which a wild value cannot drag away from the rest, and the scale
        a power of two, which loses no digit.
        """
        count, n = x.shape
        start = np.broadcast_to(start, count).astype(np.int64)
        stop = np.broadcast_to(n if stop is None else stop, count).astype(np.int64)
        if count:
            first, last = start.min(), max(stop.max(), start.min())
            x, start, stop = x[:, first:last], start - first, stop - first
        if x.shape[1] == 0:
            x = np.zeros((count, 1))
        probes = start[:, None] + (np.arange(31) + 0.5) / 31 * (stop - start)[:, None]
        probed = np.take_along_axis(x, np.minimum(probes.astype(int), x.shape[1] - 1), axis=1)
        shift = np.nan_to_num(np.sort(probed, axis=1)[:, 15], posinf=0.0, neginf=0.0)
        values = np.divide(x, 2, out=_aligned(x.shape))  # so that a difference cannot overflow
        values -= shift[:, None] / 2
        if (stop - start < x.shape[1]).any():
            index = np.arange(x.shape[1])
            values[(index < start[:, None]) | (index >= stop[:, None])] = 0.0
        largest = np.nan_to_num(np.maximum(values.max(axis=1), -values.min(axis=1)), posinf=0.0)
        exponent = np.minimum(np.frexp(largest)[1], 1022)
        np.ldexp(values, -exponent[:, None], out=values)
        return cls(values, start, stop, shift, np.ldexp(2.0, exponent))

    @classmethod
    def ragged(cls, runs: Sequence[np.ndarray]) -> "Rows":
        """Rows from series of unequal length."""
        x = np.zeros((len(runs), max(map(len, runs))))
        for row, run in zip(x, runs, strict=True):
            row[: len(run)] = run
        return cls.of(x, stop=[len(run) for run in runs])

    def __iter__(self) -> Iterator[tuple[np.ndarray, Units]]:
        """Each series as a NumPy twin takes it."""
        for i, row in enumerate(self.values):
            yield row[self.start[i] : self.stop[i]], Units(self.shift[i], self.scale[i])

    def map(self, kernel: Callable[["Series"], Any], whole: bool | None = None) -> Any:
        """`kernel` on every series, as NumPy arrays with a first axis of rows.

        Small data is padded to a few standard shapes, which share their compiled code; large
        data takes the faster path for whole buffers if it can. `whole` forces the choice.
        """
        from vsim.core.device import map_rows

        return map_rows(self, kernel, whole)


def _aligned(shape: tuple[int, ...]) -> np.ndarray:
    """An empty array on a 64-byte boundary, which XLA's CPU backend reads without a copy."""
    size = math.prod(shape)
    raw = np.empty(size + 8)
    skip = -raw.ctypes.data % 64 // 8
    return raw[skip : skip + size].reshape(shape)
