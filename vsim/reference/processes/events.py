"""What the event-by-event twins share. Each simulates one replication at a time."""

import heapq
import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from vsim.reference.random import STEPS, Variates

Observations = Iterator[tuple[int, float]]
"""The index and the value of each observation as it is made, for ever."""


class Calendar:
    """Future events in order of time, and of booking where times are equal."""

    def __init__(self) -> None:
        self.now = 0.0
        self._events: list[tuple[float, int, Any]] = []
        self._bookings = itertools.count()

    def book(self, delay: float, event: Any) -> None:
        heapq.heappush(self._events, (self.now + delay, next(self._bookings), event))

    def next(self) -> Any:
        self.now, _, event = heapq.heappop(self._events)
        return event


def draws(variates: Variates, width: int, lane: int = STEPS) -> Iterator[list[float]]:
    """The `width` uniforms of one replication at positions 0, 1, 2, ..."""
    for first in itertools.count(0, 1024):
        positions = np.arange(first, first + 1024)[:, None]
        yield from variates.at(positions, width, lane)[:, :, 0].T.tolist()


def collect(variates: Variates, n: int, run: Callable[[Variates], Observations]) -> np.ndarray:
    """[reps, n]: the observations with indices 0 to n - 1 of each replication's run."""
    x = np.empty((variates.reps, n))
    for row in range(variates.reps):
        wanted = (pair for pair in run(variates.only(row)) if 0 <= pair[0] < n)
        for index, value in itertools.islice(wanted, n):
            x[row, index] = value
    return x
