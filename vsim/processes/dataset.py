"""Runs that the user has recorded, as a process: replication i is run i."""

import functools
import hashlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vsim.core import checks
from vsim.core.inputs import Data
from vsim.errors import InputError
from vsim.processes.hosted import HostProcess
from vsim.reference.random import Variates

FRESH = 2**31
"""Replications from here on, which a search keeps apart, take runs from the last backwards."""

_PIECE = 2**21  # values read at a time for a digest
_TICK = 2 * 10**9  # nanoseconds, within which a file may change again under the same date
_FURTHER_RUNS = 2**20  # streams from here on ask for another run within one replication


def dataset(runs: Any, *, mean: float | None = None) -> "Dataset":
    """Make independent runs of your own simulator into a process for studies.

    `runs` is an array [runs, time], a list of runs, a frame with a column for each, or the path of
    a `.npy` file, which is read in pieces. `mean` is the true steady-state mean. Replication i is
    the first n values of run i, whatever the study's `seed` and `start`. A study uses every run
    unless it is given `reps`.

    >>> import numpy as np
    >>> runs = vsim.dataset(np.random.default_rng(1).normal(size=(40, 64)), mean=0)
    >>> vsim.study(runs, 64, "classical", backend="numpy")["reps"].item()
    40
    """
    return Dataset(runs, mean)


def is_dataset(given: Any) -> bool:
    """Of a process, or of a spec, which is not expanded."""
    return isinstance(given, Dataset) or str(given).partition("(")[0].strip() == Dataset.name


class Dataset(HostProcess):
    """Recorded runs, from a `.npy` file [runs, time], and their true steady-state mean."""

    name = "dataset"

    runs: Any
    mean: float | None = None
    digest: str | None = None
    """Of the values. A spec carries it, so that tallies of other data never merge with these."""

    def __post_init__(self) -> None:
        if self.mean is None:
            raise InputError(
                "a data set needs mean, the true steady-state mean that intervals should cover. "
                "If no formula gives it, estimate it from other and much longer runs"
            )
        mean = np.asarray(self.mean).item() if np.size(self.mean) == 1 else self.mean
        self.mean = checks.number("mean", mean)
        if isinstance(self.runs, str | os.PathLike):
            self.runs = _File(self.runs)
        elif not isinstance(self.runs, _File | _Array):
            self.runs = _Array(self.runs)
        if self.digest not in (None, self.runs.digest):
            raise InputError(f"{self.runs.label} no longer holds the data of digest {self.digest}")

    @property
    def arguments(self) -> dict[str, Any]:
        return {"runs": self.runs.label, "mean": self.mean, "digest": self.runs.digest}

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        self._refuse_grouping(variates)
        if variates.stream >= _FURTHER_RUNS:
            raise InputError("a data set has one run for each replication, and none for pilot runs")
        return self._read(variates.replications, n)

    @property
    def _longest(self) -> int:
        return self.runs.shape[1]

    def discrepancy(self) -> float:
        raise InputError("a data set has no kernel to compare")

    def _read(self, rows: np.ndarray, n: int) -> np.ndarray:
        values, fresh = self.runs.open(), rows >= FRESH
        self._require(int((rows % FRESH).max()) + 1, n)
        rows = np.where(fresh, len(values) - 1 - rows % FRESH, rows)
        return np.asarray(values[rows, :n], float)

    def _require(self, runs: int, n: int) -> None:
        count, length = self.runs.shape
        if runs > count:
            raise InputError(
                f"the data set {self.runs.label} has {count:,} runs, and {runs:,} are needed. "
                "Lower reps"
            )
        if n > length:
            raise InputError(
                f"the runs of the data set {self.runs.label} have {length:,} values, and {n:,} are "
                "needed. Lower n, or the budget of a study that has one"
            )


class _Array:
    """A copy, which later changes to the user's array cannot reach. A mapped file stays one."""

    def __init__(self, runs: Any) -> None:
        values: np.ndarray
        if isinstance(runs, np.memmap):
            values = runs
        elif type(runs) is np.ndarray and runs.dtype.kind in "biuf":
            values = runs.copy()
        else:
            data = Data.of(runs, "runs")
            shortest = min(map(len, data.runs))
            values = np.array([run[:shortest] for run in data.runs])
            values = values.reshape(*data.shape, shortest)
        self._values, self.shape = values, _checked(values, "runs")
        self.label, self.digest = "x".join(map(str, self.shape)), _digest(self)

    def open(self) -> np.ndarray:
        return self._values


class _File:
    """It is mapped anew for each piece, so that what has been read does not stay in memory."""

    def __init__(self, path: Any) -> None:
        self._path, self.label = Path(path).expanduser().absolute(), Path(path).name
        self._stamp = self._stamped()
        self.shape = _checked(self.open(), str(path))
        changed = self._path.stat().st_ctime_ns
        settled = time.time_ns() - changed > _TICK
        self.digest = _known_digest(self, changed) if settled else _digest(self)

    def _stamped(self) -> tuple[int, int]:
        try:
            found = self._path.stat()
        except OSError as error:
            raise InputError(f"cannot read the data set {self._path}: {error.strerror}") from None
        return found.st_size, found.st_mtime_ns

    def open(self) -> np.ndarray:
        if self._stamped() != self._stamp:
            raise InputError(f"{self._path} has changed since it became a data set: make it again")
        try:
            return np.lib.format.open_memmap(self._path, "r")
        except (OSError, ValueError, EOFError, SyntaxError) as error:
            raise InputError(
                f"cannot read {self._path} as a .npy file of numbers: {error}. Write it with "
                "numpy.save, or pass the array"
            ) from None

    def __hash__(self) -> int:
        return hash((self._path, self._stamp))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, _File) and (self._path, self._stamp) == (other._path, other._stamp)


def _checked(values: np.ndarray, name: str) -> tuple[int, ...]:
    if values.dtype.kind not in "biuf":
        raise InputError(f"{name} must hold real numbers, and holds {values.dtype}")
    if values.ndim != 2 or len(values) < 1 or values.shape[1] < 2:
        raise InputError(
            f"{name} must have the shape [runs, time], with at least two values in a run, and has "
            f"{list(values.shape)}"
        )
    return values.shape


def _pieces(source: _Array | _File) -> Iterator[np.ndarray]:
    count, length = source.shape
    rows = max(_PIECE // length, 1)
    for first in range(0, count, rows):
        for at in range(0, length, _PIECE):
            yield np.ascontiguousarray(source.open()[first : first + rows, at : at + _PIECE], "<f8")


def _digest(source: _Array | _File) -> str:
    digest = hashlib.sha256(repr(source.shape).encode())
    for piece in _pieces(source):
        digest.update(piece.data)
    return digest.hexdigest()[:12]


@functools.lru_cache(maxsize=32)
def _known_digest(file: _File, changed: int) -> str:
    """A study reads its specs several times."""
    return _digest(file)
