"""Values from a running simulation, and a summary of them that stays the same size."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vsim.core.inputs import as_array
from vsim.errors import InputError

_NUMBERS = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.bool_})
_MOST_EMPTY = 1_000_000  # items in a row without a value: the budget would never stop them


class Source:
    """Reads an iterable of observations, never further than it is asked to.

    An item is a number, a list or 1-D array of successive values, or several outputs: a tuple or
    a mapping with a number or an array for each, a 2-D array [outputs, time], or a data frame.
    If `outputs` is more than 1, a list or 1-D array is one value of each.
    """

    def __init__(self, items: Iterable[Any], outputs: int | None = None) -> None:
        if isinstance(items, np.ndarray) and items.ndim == 1:
            items = [items]
        if isinstance(items, str | bytes | Mapping) or hasattr(items, "columns"):
            items = None  # type: ignore[assignment]
        try:
            self._items = iter(items)
        except TypeError:
            raise InputError(
                "source must be an iterable of numbers or of arrays of numbers, such as a "
                "generator (call a generator function first)"
            ) from None
        self.outputs = outputs
        self.several = outputs is not None and outputs > 1
        self.names: tuple[Any, ...] | None = None
        self._vectors = self.several
        self._spare = np.zeros((0, 0))

    def take(self, count: int) -> np.ndarray:
        """The next [outputs, count] values, or fewer if the source ends."""
        blocks, numbers, empty = [self._spare] if self._spare.size else [], [], 0
        lacking = count - self._spare.shape[1]
        for item in self._items if lacking > 0 else ():
            if type(item) in _NUMBERS:
                numbers.append(item)
                lacking -= 1
            else:
                blocks += [*self._gathered(numbers), self._block(item)]
                lacking -= blocks[-1].shape[1]
                if not blocks[-1].size:
                    blocks.pop()
                    if (empty := empty + 1) > _MOST_EMPTY + count - lacking:
                        raise InputError(f"source gave {empty:,} items that held no value")
            if lacking <= 0:
                break
        blocks += self._gathered(numbers)
        if not blocks:
            return np.zeros((self.outputs or 1, 0))
        values = blocks[0] if len(blocks) == 1 else np.concatenate(blocks, axis=1)
        self._spare = values[:, count:]
        return values[:, :count]

    def _gathered(self, numbers: list[Any]) -> list[np.ndarray]:
        """Empty the list of single numbers into a block, if it holds any."""
        blocks = [self._checked(as_array(numbers, "source")[None])] if numbers else []
        numbers.clear()
        return blocks

    def _block(self, item: Any) -> np.ndarray:
        if isinstance(item, Mapping):
            self.names = self.names or tuple(item)
            if item.keys() != set(self.names):
                raise InputError(
                    f"source must name the same outputs each time: {self.names}, then {tuple(item)}"
                )
            item = tuple(item[name] for name in self.names)
        elif self.names is None and (hasattr(item, "columns") or hasattr(item, "_fields")):
            self.names = tuple(item.columns if hasattr(item, "columns") else item._fields)
        single = not isinstance(item, Iterable) or getattr(item, "ndim", 1) == 0
        if item is None or isinstance(item, str | bytes):
            raise InputError(f"source must give numbers or arrays of numbers, got {item!r:.60}")
        values = as_array([item] if single else item, "source").copy()  # the source may reuse it
        if values.ndim > 2:
            raise InputError(f"source must give arrays [outputs, time], got shape {values.shape}")
        if not values.size:
            return np.zeros((0, 0))
        self.several |= values.ndim == 2 or isinstance(item, tuple)
        if values.ndim == 1:
            values = values[:, None] if self._vectors or isinstance(item, tuple) else values[None]
        return self._checked(values)

    def _checked(self, block: np.ndarray) -> np.ndarray:
        self.outputs = self.outputs or len(block)
        if len(block) != self.outputs:
            raise InputError(
                f"source must give the same outputs each time: {self.outputs}, then {len(block)}. "
                "In a 2-D array, time is the last axis"
            )
        return block


class Batches:
    """Means and standard deviations of up to `capacity` equal batches, and of the values after.

    When the batches fill up, neighbours are merged and their size doubles. A block that is added
    must either begin at a batch's start or end within the batch that it begins in.
    """

    def __init__(self, outputs: int, capacity: int) -> None:
        self.capacity, self.size, self.count = capacity, 1, 0
        self._full = np.zeros((2, outputs, 0))  # means, then deviations
        self._rest = np.zeros((2, outputs))

    @property
    def means(self) -> np.ndarray:
        return self._full[0]

    def add(self, block: np.ndarray) -> None:
        if self._full.shape[2] == self.capacity and block.size:
            self._full = _merged(self._full[..., ::2], self._full[..., 1::2], 0.5)
            self.size *= 2
        held, whole = self.count % self.size, block.shape[1] // self.size
        self.count += block.shape[1]
        full, rest = np.split(block, [whole * self.size], axis=1)
        done = [self._full, _summary(full.reshape(len(block), whole, self.size))]
        if length := rest.shape[1]:
            new = _summary(rest)
            self._rest = _merged(self._rest, new, length / (held + length)) if held else new
            if held + length == self.size:
                done.append(self._rest[..., None])
        self._full = np.concatenate(done, axis=2)

    def after(self, dropped: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The mean and standard deviation of each output, without its first `dropped` batches."""
        held, results = self.count % self.size, []
        for output, first in enumerate(dropped):
            means, deviations = self._full[:, output, first:]
            mean, between = _summary(means)
            kept = np.array([mean, np.hypot(between, _root_mean_square(deviations))])
            share = held / (self.count - first * self.size)
            results.append(_merged(kept, self._rest[:, output], share) if held else kept)
        means, deviations = np.transpose(results)
        return means, deviations


def _root_mean_square(x: np.ndarray) -> np.ndarray:
    unit = np.abs(x).max(axis=-1, keepdims=True, initial=np.finfo(float).tiny)
    return unit[..., 0] * np.sqrt(np.mean((x / unit) ** 2, axis=-1))


def _summary(x: np.ndarray) -> np.ndarray:
    """The mean and standard deviation along the last axis. That of equal values is exact."""
    mean = x[..., 0] + ((x - x[..., :1]) / x.shape[-1]).sum(axis=-1)
    return np.array([mean, _root_mean_square(x - mean[..., None])])


def _merged(first: np.ndarray, second: np.ndarray, share: float) -> np.ndarray:
    """The summary of two groups, of which the second holds `share` of the values."""
    gap = second[0] - first[0]
    within = np.hypot(np.sqrt(1 - share) * first[1], np.sqrt(share) * second[1])
    return np.array([first[0] + share * gap, np.hypot(within, np.sqrt(share * (1 - share)) * gap)])
