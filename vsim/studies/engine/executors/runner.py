"""One job on this process's devices."""

import contextlib
import dataclasses
from collections.abc import Hashable, Iterator
from typing import Any, cast

import equinox as eqx
import jax
import numpy as np

from vsim.core import checks, runtime
from vsim.errors import InputError
from vsim.studies.engine.executors.devices import DevicePool, Hardware
from vsim.studies.engine.job import Job, Kernel, Tally, merge, tally_range, widened
from vsim.studies.engine.plan import Plan
from vsim_kernels import shapes

_MOST_OVERESTIMATE = 16  # work that is too large even so is refused without compiling it
_FAILURES = (jax.errors.JaxRuntimeError, MemoryError, ValueError)
_lower = tally_range.lower  # type: ignore[attr-defined]


def code_of(kernel: Kernel) -> Hashable:
    """What JAX compiles a kernel for: all of it but the values of its arrays."""
    leaves, structure = jax.tree.flatten(kernel)
    return structure, tuple((x.shape, x.dtype) if eqx.is_array(x) else x for x in leaves)


def memory_of(compiled: Any) -> int:
    """The bytes that XLA sets aside for one call, or 0 from a backend that does not say."""
    if (found := compiled.memory_analysis()) is None:
        return 0
    held = found.argument_size_in_bytes + found.output_size_in_bytes - found.alias_size_in_bytes
    return int(found.temp_size_in_bytes + held)


class Runner:
    """Tallies ranges of a job's replications, from any thread. `pool` is None for NumPy."""

    def __init__(
        self, job: Job, plan: Plan, reps: int, pool: DevicePool | None, threads: int
    ) -> None:
        self._job, self._plan, self._reps = job, dataclasses.replace(plan, threads=threads), reps
        self._pool, self._hardware = pool, pool.hardware if pool else Hardware()
        self._settled = pool is None
        self.code: Hashable = None
        with self._scope():
            self._cost = job.cost
            sizes = self._hardware.sizes(self._cost, self._plan, reps)
            self.chunk, self.step = sizes.chunk, sizes.step
            self._check(self._cost.bytes * self.chunk // (_MOST_OVERESTIMATE if pool else 1))
            if pool:
                self._kernel = job.kernel(plan.precision)
                self.code = code_of(self._kernel), self.chunk

    @contextlib.contextmanager
    def _scope(self) -> Iterator[None]:
        with runtime.scope(self._plan.precision), shapes.using(self._hardware.shape(self._plan)):
            yield

    def _check(self, size: int) -> None:
        if self._hardware.platform == "cpu":
            checks.fits_in_memory(
                f"a chunk of {self.chunk:,} replications of {self._cost.observations:,} "
                "observations",
                size * min(self._hardware.at_once(self._plan), -(-self._reps // self.chunk)),
                "Lower n, chunk or threads.",
            )

    def settle(self) -> int:
        """Compile, correct the chunk by XLA's figure for its memory, and give the step."""
        if not self._settled:
            hardware, cost, plan = self._hardware, self._cost, self._plan
            first = hardware.sizes(cost, plan, self._reps).chunk
            self.chunk = hardware.fitted(first, self._memory, cost, plan, self._reps)
            self._check(self._memory(self.chunk))
            self.step = hardware.sizes(cost, plan, self._reps, self.chunk).step
            self._settled = True
        return self.step

    def _memory(self, chunk: int) -> int:
        def compile_it() -> int:
            with self._scope(), pool.borrowed():
                try:
                    lowered = _lower(self._kernel, np.uint32(0), np.uint32(0), chunk)
                    return memory_of(lowered.compile().compiled)
                except _FAILURES as error:  # a GPU's compiler tries kernels out as it goes
                    if not _out_of_memory(error):
                        raise
                    return self._hardware.memory

        pool = cast(DevicePool, self._pool)
        return pool.once((self.code, self._plan.precision, self._plan.shapes, chunk), compile_it)

    def tally(self, first: int, count: int) -> Tally:
        step = self.settle()
        total = self._step(first, min(step, count))
        for done in range(step, count, step):
            total = merge(total, self._step(first + done, min(step, count - done)))
        return total

    def _step(self, first: int, count: int) -> Tally:
        if self._pool is None:
            return widened(self._job.reference(np.arange(first, first + count)))
        with self._scope(), self._pool.borrowed():
            while True:
                chunk = self.chunk
                try:
                    sums = tally_range(self._kernel, np.uint32(first), np.uint32(count), chunk)
                    return widened(sums)
                except _FAILURES as error:
                    if not _out_of_memory(error):
                        raise
                    self._halve(chunk)

    def _halve(self, failed: int) -> None:
        """Threads that ran out at the same chunk halve it once between them."""
        cost = self._cost
        if failed <= cost.group:
            raise InputError(
                f"the device ran out of memory on {failed} replication(s) of "
                f"{cost.observations:,} observations. Lower n or threads, or sweep fewer settings"
            ) from None
        self.chunk = min(self.chunk, failed // cost.group // 2 * cost.group)


def _out_of_memory(error: Exception) -> bool:
    text = str(error)
    return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in text or "Out of memory" in text
