"""One job that has methods which cannot be compiled: NumPy functions, or recorded runs."""

import contextlib
import dataclasses
from typing import Any

import numpy as np

from vsim.core import calls, checks
from vsim.core.interpreters import Interpreters
from vsim.studies.engine.executors.devices import DevicePool
from vsim.studies.engine.executors.runner import Runner
from vsim.studies.engine.executors.spreading import Spreader
from vsim.studies.engine.job import Cost, Job, Tally, merge, widened
from vsim.studies.engine.plan import Plan
from vsim_kernels import shapes

NOTES = "notes"
"""Under this key a task's tally carries what the user is to be told. The engine takes it out."""

_MOST_LANES, _VALUES, _BYTES = 256, 2**20, 2**28  # of a chunk
_HELD = 64  # bytes for each value of a path, on the host and on the device


def is_hosted(job: Job) -> bool:
    return any(True for _ in calls.on_host(job))


def runner_of(
    job: Job, plan: Plan, reps: int, pool: DevicePool | None, threads: int, others: Interpreters
) -> "Runner | HostRunner":
    if is_hosted(job):
        return HostRunner(job, plan, reps, pool, threads, others)
    return Runner(job, plan, reps, pool, threads)


def chunk_of(cost: Cost, plan: Plan, reps: int) -> int:
    fitting = max(min(_MOST_LANES, _VALUES // cost.observations, _BYTES // cost.bytes), 1)
    chunk = min(plan.chunk or 1 << fitting.bit_length() - 1, 1 << (reps - 1).bit_length())
    return -(-chunk // cost.group) * cost.group


class HostRunner:
    """As `Runner`, a chunk at a time. The job compiles what it can, and calls the rest."""

    code = None

    def __init__(
        self,
        job: Job,
        plan: Plan,
        reps: int,
        pool: DevicePool | None,
        threads: int,
        interpreters: Interpreters,
    ) -> None:
        cost = job.cost
        self.step = chunk_of(cost, plan, reps)
        checks.fits_in_memory(
            f"a chunk of {self.step:,} replications of {cost.observations:,} observations",
            max(cost.bytes, _HELD * cost.observations)
            * self.step
            * min(threads, -(-reps // self.step)),
            "Lower n, chunk or threads.",
        )
        self._pool, self._spread = pool, Spreader(interpreters)
        self._shape = pool.hardware.shape(plan) if pool else shapes.CPU
        with calls.Part(self._spread).running():
            self._kernel = job.on_host(plan)

    def settle(self) -> int:
        return self.step

    def tally(self, first: int, count: int) -> Tally:
        part, lanes = calls.Part(self._spread), np.arange(self.step)
        total: Any = None
        device = self._pool.borrowed() if self._pool else contextlib.nullcontext()
        with part.running(), device, shapes.using(self._shape):
            for done in range(0, count, self.step):
                sums = self._kernel(first + done + lanes, done + lanes < count)
                total = merge(total, widened(sums))
        return total | {NOTES: part.notes}


def shapes_of(job: Job, plan: Plan) -> Tally:
    """A tally of a few replications, for the sake of its fields."""
    group, alone = job.cost.group, dataclasses.replace(plan, backend="numpy", chunk=None)
    tally = HostRunner(job, alone, group, None, 1, Interpreters(1)).tally(0, group)
    return {name: x for name, x in tally.items() if name != NOTES}
