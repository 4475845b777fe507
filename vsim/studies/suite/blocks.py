"""Measure every method on one block of replications of every case.

A block's paths are made once and then studied as data sets. So a kernel is compiled for each
process and for each length, and not for each pair of them.
"""

import contextvars
import functools
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeVar

import numpy as np
import polars as pl
from jaxtyping import Array

from vsim.core import runtime
from vsim.core.resources import cores
from vsim.processes import PROCESSES, Process
from vsim.processes.dataset import Dataset
from vsim.reference.random import Variates
from vsim.studies.coverage.methods import RUN_STREAMS
from vsim.studies.coverage.study import study
from vsim.studies.suite.cases import Edition
from vsim.studies.suite.entrants import Entrant
from vsim_kernels import paths
from vsim_kernels.random import Stream, seed_words

T = TypeVar("T")

COLUMNS = (
    *("coverage", "failed", "mean_half_length", "interval_score", "ok", "ok_and_wrong"),
    *("mse", "mean_truncated", "gave_up"),
)
_TOGETHER = {"estimators": 10, "warmups": 5}  # in a kernel: more compile out of proportion
_ROOM = 8192  # rows of the kernel that makes paths, at the least, so that editions share it


class Block(NamedTuple):
    figures: dict[str, np.ndarray]
    """The `COLUMNS` of the studies, each [cases, lengths, methods]."""
    squared_error: np.ndarray
    """[cases, lengths, cuts]: of the plain mean, after each fixed cut up to half of the run."""
    absolute_error: np.ndarray
    """[cases, lengths]: of the plain mean."""


@dataclass(frozen=True)
class Blocks:
    kind: str
    edition: Edition
    entrants: Sequence[Entrant]
    size: int
    level: float
    seed: int
    options: dict[str, Any]

    def measure(self, number: int) -> Block:
        lengths = self.edition.lengths
        data = self._datasets(number, 1)
        shape = (len(data), len(lengths), len(self.entrants))
        figures = {name: np.empty(shape) for name in COLUMNS}
        for runs, places in self._groups():
            theirs = self._datasets(number, runs) if runs else data
            each = functools.partial(self._study, theirs, places)
            tables = (
                side_by_side(each, lengths, self.options) if number == 0 else map(each, lengths)
            )
            for place, table in enumerate(tables):
                for name, x in figures.items():
                    x[:, place, places] = table[name].cast(float).to_numpy().reshape(len(data), -1)
        errors = [[_errors(one, n, max(lengths) // 2) for n in lengths] for one in data]
        squared, absolute = (np.array([[x[k] for x in row] for row in errors]) for k in (0, 1))
        return Block(figures, squared, absolute)

    def _groups(self) -> Iterator[tuple[int, list[int]]]:
        """The entrants that share a study, and how many runs they make of each replication.

        The user's are apart, so that the kernels of the others stay compiled.
        """
        groups: dict[tuple[bool, int], list[int]] = {}
        for place, entrant in enumerate(self.entrants):
            groups.setdefault((entrant.own, entrant.runs), []).append(place)
        most = _TOGETHER[self.kind]
        for (_, runs), places in sorted(groups.items(), reverse=True):  # the user's come first
            yield from ((runs, places[at : at + most]) for at in range(0, len(places), most))

    def _study(self, data: list[Dataset], places: list[int], n: int) -> pl.DataFrame:
        methods = [self.entrants[place].methods[n] for place in places]
        estimators, rules = (methods, None) if self.kind == "estimators" else ("classical", methods)
        settings: dict[str, Any] = {"warmups": rules, "levels": self.level, "reps": self.size}
        return study(data, n, estimators, **settings, **self.options)

    def _datasets(self, number: int, runs: int) -> list[Dataset]:
        """For each case, `runs` neighbouring rows for each replication, which share its length.

        Several runs all start empty. Each steady start is a warm-up that has not been paid for.
        """
        replications = number * self.size + np.arange(self.size)
        length = max(self.edition.lengths) // runs

        def one(place: int) -> Dataset:
            case = self.edition.cases[place]
            process, streams = PROCESSES.one(case.process), place + RUN_STREAMS * np.arange(runs)
            variates = (Variates(self.seed, int(stream), replications) for stream in streams)
            start = case.start if runs == 1 else "empty"
            rows = [self._paths(process, v, length, start) for v in variates]
            return Dataset(np.stack(rows, axis=1).reshape(-1, length), process.mean)

        return side_by_side(one, range(len(self.edition.cases)), self.options)

    def _paths(self, process: Process, variates: Variates, n: int, start: str) -> np.ndarray:
        if self.options.get("backend") == "numpy":
            return process.sample(variates, n, start, "numpy")
        key = seed_words(variates.seed), np.uint32(variates.stream)
        lanes, room = variates.replications.astype(np.uint32), max(n, _ROOM)
        with runtime.scope():
            return np.asarray(_held(process.sampler(start), key, lanes, room, np.asarray(n)))[:n].T


def side_by_side(
    work: Callable[[Any], T], items: Iterable[Any], options: dict[str, Any]
) -> list[T]:
    """`work` on each item, as part of the caller's study. Threads can share the compiling."""
    pool = ThreadPoolExecutor(options.get("threads") or cores())
    try:
        futures = [pool.submit(contextvars.copy_context().run, work, item) for item in items]
        return [future.result() for future in futures]
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def _errors(data: Dataset, n: int, cuts: int) -> tuple[np.ndarray, float]:
    errors = data.runs.open()[:, :n] - data.mean
    means = errors[:, ::-1].cumsum(axis=1)[:, : n // 2 - 1 : -1] / np.arange(n, n // 2, -1)
    squares = np.pad((means**2).mean(axis=0), (0, cuts - means.shape[1]), "edge")
    return squares, np.abs(means[:, 0]).mean()


@runtime.compiled_for_one_core
def _held(model: paths.Model, key: tuple, replications: Any, room: int, n: Any) -> Array:
    stream = Stream.open(key[0], key[1], replications, double=True)
    return paths.held(model, stream, room, n)[0]
