"""Run the jobs of any study: cut them into tasks, spread those over threads, merge the tallies."""

import collections
import os
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass, fields
from typing import Any, TypedDict

import numpy as np

from vsim.core import checks, runtime
from vsim.errors import InputError, unknown
from vsim.studies.job import Job, Tally, merge, tally_range, widened
from vsim.studies.progress import progress_bar

MOST_REPS = 2**32 - 2**24

_CHUNK_BYTES = 2**27
_TASK_OBSERVATIONS = 2**22


class RunOptions(TypedDict, total=False):
    """The keywords that every kind of study takes. See `Plan`."""

    backend: str
    chunk: int | None
    precision: str
    threads: int | None
    progress: bool


@dataclass(frozen=True)
class Plan:
    """How a study is run. Only `precision` can change its table, and that only by rounding."""

    backend: str = "jax"
    chunk: int | None = None
    """Replications computed at once."""
    precision: str = "mixed"
    threads: int | None = None
    progress: bool = False
    """Whether to show a bar on standard error, if that is a terminal."""

    @classmethod
    def of(cls, options: RunOptions) -> "Plan":
        known = [field.name for field in fields(cls)]
        for name in options:
            if name not in known:
                raise unknown("argument", name, known)
        return cls(**options)

    def __post_init__(self) -> None:
        checks.backend(self.backend)
        checks.choice("precision", self.precision, runtime.PRECISIONS)
        if self.chunk is not None:
            checks.integer("chunk", self.chunk, 1, 2**24)
        if self.threads is not None:
            checks.integer("threads", self.threads, 1, 1024)


class _Runner:
    """One job, sized for a plan."""

    def __init__(self, job: Job, plan: Plan, reps: int, threads: int) -> None:
        self.job, self.plan = job, plan
        cost = job.cost
        if reps % cost.group:
            raise InputError(f"reps must be a multiple of the group size {cost.group}, got {reps}")
        fitting = 1 << max(_CHUNK_BYTES // cost.bytes, 1).bit_length() - 1
        chunk = min(int(plan.chunk or min(cost.lanes, fitting)), 1 << (reps - 1).bit_length())
        self.chunk = -(-chunk // cost.group) * cost.group
        checks.fits_in_memory(
            f"a chunk of {self.chunk:,} replications of {cost.observations:,} observations",
            cost.bytes * self.chunk * min(threads, -(-reps // self.chunk)),
            "Lower n, chunk or threads.",
        )
        chunks = _TASK_OBSERVATIONS // (cost.observations * self.chunk)
        self.task = self.chunk * (max(chunks, 1) if plan.backend == "jax" else 1)
        self._compiling = threading.Lock()
        self._kernel: Any = None

    def tally(self, first: int, count: int) -> Tally:
        if self.plan.backend == "numpy":
            return widened(self.job.reference(np.arange(first, first + count)))
        with runtime.scope(self.plan.precision):
            with self._compiling:
                if self._kernel is None:
                    self._kernel = self.job.kernel(self.plan.precision)
            return widened(
                tally_range(self._kernel, np.uint32(first), np.uint32(count), self.chunk)
            )


def run(jobs: Sequence[Job], reps: int, plan: Plan, first: int = 0) -> list[Tally]:
    """The tally of each job over `reps` replications, numbered from `first`."""
    reps = checks.integer("reps", reps, 1, MOST_REPS - first)
    threads = 1 if plan.backend == "numpy" else int(plan.threads or _cores())
    runners = [_Runner(job, plan, reps, threads) for job in jobs]
    totals: list[Any] = [None] * len(jobs)
    weights = [job.cost.observations for job in jobs]
    with runtime.scope(), progress_bar(reps * sum(weights), plan.progress) as advance:
        for index, count, tally in _results(runners, first, reps, threads):
            totals[index] = merge(totals[index], tally)
            advance(count * weights[index])
    return totals


def _results(
    runners: Sequence[_Runner], first: int, reps: int, threads: int
) -> Iterator[tuple[int, int, Tally]]:
    """Each task's tally, in a fixed order, with only a few tasks in flight."""
    pool = ThreadPoolExecutor(threads, thread_name_prefix="vsim")
    waiting: collections.deque[tuple[int, int, Future[Tally]]] = collections.deque()
    try:
        for index, runner in enumerate(runners):
            for start in range(0, reps, runner.task):
                count = min(runner.task, reps - start)
                waiting.append((index, count, pool.submit(runner.tally, first + start, count)))
                if len(waiting) > 4 * threads:
                    index_done, count_done, future = waiting.popleft()
                    yield index_done, count_done, future.result()
        for index, count, future in waiting:
            yield index, count, future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
