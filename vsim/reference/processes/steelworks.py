"""Kevork's steelworks, by the three-phase method with the activities of his listing."""

import itertools
import math
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri, pdtr

from vsim.reference.processes.events import Calendar, Observations, draws
from vsim.reference.random import START, Variates

_TRAVEL = pdtr(np.arange(60), 10)


@dataclass
class _Torpedo:
    number: int
    cargo: float
    left: float
    waiting_since: float = 0.0


class Works:
    """One replication from an empty plant. Times are in minutes and weights in tonnes."""

    def __init__(self, variates: Variates, blast: int, torpedoes: int, steel: int) -> None:
        self.calendar = Calendar()
        self.blow_draws, self.ladle_draws = draws(variates, 4), draws(variates, 1, 2)
        self.idle_torpedoes, self.idle_furnaces = torpedoes, steel
        self.at_crane: deque[_Torpedo] = deque()
        self.crane, self.ladle = "idle", 0.0
        self.blows, self.trips, self.transfers = (itertools.count() for _ in range(3))
        self.made: list[tuple[str, int, float]] = []
        for (u,) in itertools.islice(draws(variates, 1, START), blast):
            self._after(max(110 + 15 * ndtri(u), 0), self._blow)

    def run(self, output: str) -> Observations:
        while True:
            action, arguments = self.calendar.next()
            action(*arguments)
            if self.crane == "idle" and self.at_crane:
                self._start_transfer()
            if self.crane == "at furnaces" and self.idle_furnaces:
                self._start_charge()
            yield from ((index, value) for name, index, value in self.made if name == output)
            self.made.clear()

    def _after(self, delay: float, action: Callable[..., None], *arguments: object) -> None:
        self.calendar.book(delay, (action, arguments))

    def _blow(self) -> None:
        size, melt, *journeys = next(self.blow_draws)
        weight = 380 + 50 * ndtri(ndtr(-1.2) + size * (ndtr(2.0) - ndtr(-1.2)))
        first, second = np.searchsorted(_TRAVEL, journeys)
        loads = [(300.0, first), (weight - 300, min(first, second))][: self.idle_torpedoes]
        for cargo, travel in loads:
            self.idle_torpedoes -= 1
            torpedo = _Torpedo(next(self.trips), cargo, self.calendar.now + 10)
            self._after(10 + travel, self._join, torpedo)
        waste = (weight, weight - 300, 0.0)[len(loads)]
        self.made.append(("wastage", next(self.blows), waste))
        self._after(10 + max(110 + 15 * ndtri(melt), 0), self._blow)

    def _join(self, torpedo: _Torpedo) -> None:
        torpedo.waiting_since = self.calendar.now
        self.at_crane.append(torpedo)

    def _start_transfer(self) -> None:
        torpedo = self.at_crane.popleft()
        wait = self.calendar.now - torpedo.waiting_since
        self.made.append(("crane_wait", next(self.transfers), wait))
        room = 100 - self.ladle
        load = min(torpedo.cargo, room)
        torpedo.cargo -= load
        self.crane, self.ladle = "busy", self.ladle + load
        self._after(5, self._end_transfer, torpedo, load == room)

    def _end_transfer(self, torpedo: _Torpedo, full: bool) -> None:
        if torpedo.cargo > 0:
            torpedo.waiting_since = self.calendar.now
            self.at_crane.appendleft(torpedo)
        else:
            self._after(4, self._return, torpedo)
        if full:
            self._after(5, self._crane_is, "at furnaces")
        else:
            self.crane = "idle"

    def _return(self, torpedo: _Torpedo) -> None:
        self.idle_torpedoes += 1
        self.made.append(("response", torpedo.number, self.calendar.now - torpedo.left))

    def _start_charge(self) -> None:
        self.crane, self.ladle = "busy", 0.0
        self.idle_furnaces -= 1
        self._after(5 + 50 - 10 * math.log(next(self.ladle_draws)[0]), self._end_refining)
        self._after(5 + 2, self._crane_is, "idle")

    def _end_refining(self) -> None:
        self.idle_furnaces += 1

    def _crane_is(self, state: str) -> None:
        self.crane = state
