"""One job on this process's devices."""

from collections.abc import Hashable

import equinox as eqx
import jax
import numpy as np

from vsim.core import checks, runtime
from vsim.errors import InputError
from vsim.studies.engine.executors.devices import DevicePool, Hardware
from vsim.studies.engine.job import Job, Kernel, Tally, merge, tally_range, widened
from vsim.studies.engine.plan import Plan


def code_of(kernel: Kernel) -> Hashable:
    """What JAX compiles a kernel for: all of it but the values of its arrays."""
    leaves, structure = jax.tree.flatten(kernel)
    return structure, tuple((x.shape, x.dtype) if eqx.is_array(x) else x for x in leaves)


class Runner:
    """Tallies ranges of a job's replications, from any thread. `pool` is None for NumPy."""

    def __init__(
        self, job: Job, plan: Plan, reps: int, pool: DevicePool | None, threads: int
    ) -> None:
        self._job, self._precision, self._pool = job, plan.precision, pool
        hardware, cost = pool.hardware if pool else Hardware(), job.cost
        sizes = hardware.sizes(cost, plan, reps)
        self.chunk, self.step = sizes.chunk, sizes.step
        if hardware.platform == "cpu":
            checks.fits_in_memory(
                f"a chunk of {self.chunk:,} replications of {cost.observations:,} observations",
                cost.bytes * self.chunk * min(threads, -(-reps // self.chunk)),
                "Lower n, chunk or threads.",
            )
        self.code: Hashable = None
        if pool:
            with runtime.scope(plan.precision):
                self._kernel = job.kernel(plan.precision)
            self.code = code_of(self._kernel), self.chunk

    def tally(self, first: int, count: int) -> Tally:
        total = self._step(first, min(self.step, count))
        for done in range(self.step, count, self.step):
            total = merge(total, self._step(first + done, min(self.step, count - done)))
        return total

    def _step(self, first: int, count: int) -> Tally:
        if self._pool is None:
            return widened(self._job.reference(np.arange(first, first + count)))
        with runtime.scope(self._precision), self._pool.borrowed():
            while True:
                chunk = self.chunk
                try:
                    sums = tally_range(self._kernel, np.uint32(first), np.uint32(count), chunk)
                    return widened(sums)
                except (jax.errors.JaxRuntimeError, MemoryError, ValueError) as error:
                    if not _out_of_memory(error):
                        raise
                    self._halve(chunk)

    def _halve(self, failed: int) -> None:
        """Threads that ran out at the same chunk halve it once between them."""
        cost = self._job.cost
        if failed <= cost.group:
            raise InputError(
                f"the device ran out of memory on {failed} replication(s) of "
                f"{cost.observations:,} observations. Lower n or threads, or sweep fewer settings"
            ) from None
        self.chunk = min(self.chunk, failed // cost.group // 2 * cost.group)


def _out_of_memory(error: Exception) -> bool:
    text = str(error)
    return isinstance(error, MemoryError) or "RESOURCE_EXHAUSTED" in text or "Out of memory" in text
