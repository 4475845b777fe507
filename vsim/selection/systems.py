"""Simulated systems, made ready for a procedure's kernel or for its twin."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import numpy as np

from vsim.processes.base import Process
from vsim.reference.random import Variates
from vsim.reference.selection import runs as twin
from vsim.selection.goal import Goal
from vsim_kernels.random import seed_words
from vsim_kernels.selection.lanes import PILOT_STREAMS, Kind
from vsim_kernels.selection.runs import Setting

_HELD = 2**23  # values of the reference's paths, over all systems


@dataclass(frozen=True)
class Systems:
    """System i draws on stream i or, with common random numbers, on stream 0."""

    processes: tuple[Process, ...]
    start: str
    seed: int

    def setting(self, goal: Goal) -> Setting:
        """The kernel's input. Models of one shape are stacked, and so compile once."""
        groups: dict[Any, list[tuple[int, Any, Any]]] = {}
        for index, process in enumerate(self.processes):
            traced, fixed = eqx.partition(process.sampler(self.start), eqx.is_array)
            shapes = tuple((x.shape, x.dtype) for x in jax.tree.leaves(traced))
            key = jax.tree.structure(traced), shapes, tuple(jax.tree.leaves(fixed))
            groups.setdefault(key, []).append((index, traced, fixed))
        kinds = []
        for members in groups.values():
            indices, traced, fixed = zip(*members, strict=True)
            streams = np.array(indices, np.uint32) * np.uint32(not goal.common)
            stacked = jax.tree.map(lambda *leaves: np.stack(leaves), *traced)
            kinds.append(Kind(stacked, fixed[0], np.array(indices, np.int32), streams))
        factor, budget = np.asarray(goal.factor), np.asarray(goal.budget, np.int32)
        return Setting(kinds, seed_words(self.seed), factor, budget)

    def runs(self, goal: Goal, replications: np.ndarray) -> Iterator[twin.Runs]:
        """The same runs by the NumPy path, a replication at a time."""

        @functools.cache
        def paths(system: int, run: int) -> _Paths:
            stream = (0 if goal.common else system) + run * PILOT_STREAMS
            variates = Variates(self.seed, stream, replications)
            return _Paths(self.processes[system], self.start, variates, _HELD // goal.k)

        def draw(row: int, system: int, run: int) -> twin.Draw:
            return paths(system, run).reader(row)

        for row in range(len(replications)):
            draws = [draw(row, system, 0) for system in range(goal.k)]
            yield twin.Runs(draws, goal.factor, goal.budget, functools.partial(draw, row))


class _Paths:
    """One system's paths, made for many replications at once, and again when one needs more."""

    def __init__(self, process: Process, start: str, variates: Variates, most: int) -> None:
        self._process, self._start, self._variates, self._most = process, start, variates, most
        self._first, self._values = 0, np.empty((0, 0))

    def reader(self, row: int) -> twin.Draw:
        position = 0

        def draw(n: int) -> np.ndarray:
            nonlocal position
            position += n
            rows, length = self._values.shape
            if position > length or row >= self._first + rows:
                ahead = min(2 * length, self._process._longest) if position > length else 0
                self._make(row, max(position, ahead))
            return self._values[row - self._first, position - n : position]

        return draw

    def _make(self, first: int, length: int) -> None:
        all_of = self._variates
        some = all_of.replications[first : first + max(self._most // length, 1)]
        variates = Variates(all_of.seed, all_of.stream, some)
        self._first = first
        self._values = self._process.sample(variates, length, self._start, "numpy")
