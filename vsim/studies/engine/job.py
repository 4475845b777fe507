"""The unit of every kind of study: a map from replications to a tally, which merges by addition."""

import abc
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, UInt32

from vsim.core import calls, runtime
from vsim.errors import InputError
from vsim.processes import Process
from vsim.processes.hosted import HostProcess
from vsim.studies.engine.plan import Plan
from vsim_kernels import shapes

Tally = dict[str, np.ndarray]
Count = np.uint32 | Array
Kernel = Callable[[UInt32[Array, " chunk"], Bool[Array, " chunk"]], dict[str, Array]]
"""From replication numbers, and which of them count, to sums over those that do."""
HostKernel = Callable[[np.ndarray, np.ndarray], Tally]


@dataclass(frozen=True)
class Cost:
    """A rough size of one replication, from which chunks and tasks are sized."""

    observations: int
    bytes: int
    """A first guess at its memory, which XLA's own figure then corrects."""
    lanes: int = 256
    """The chunk that suits a CPU."""
    group: int = 1
    """Replications that must stay together in one chunk."""
    wide: int = shapes.ACCELERATOR.lanes
    """The chunk that suits an accelerator."""
    most: int = 2**24
    """The largest chunk that the kernel can take."""

    def check_reps(self, reps: int) -> None:
        if reps % self.group:
            raise InputError(f"reps must be a multiple of the group size {self.group}, got {reps}")


class Sample(NamedTuple):
    """Runs of a process that a job averages, in multiples of `unit`."""

    process: Process
    n: int
    unit: float = 1.0


def most_lanes(state_bytes: int) -> int:
    """Kernels number the places of all their lanes' buffers and blocks in 31 bits."""
    return 2**31 >> max(state_bytes // 24, shapes.ACCELERATOR.block + 1).bit_length()


class Job(abc.ABC):
    """Cells of a study that share their replications. It must pickle, to reach a worker."""

    later: ClassVar[frozenset[str]] = frozenset()
    """Sums that older checkpoints may lack, and that are then NaN."""

    @property
    @abc.abstractmethod
    def identity(self) -> str:
        """Everything that the tallies depend on, seed included, as stable text."""

    @property
    @abc.abstractmethod
    def cost(self) -> Cost: ...

    @property
    def samples(self) -> Sequence[Sample]:
        """What decides whether single precision is enough."""
        return ()

    @property
    def expected(self) -> dict[str, float]:
        """The figures that its open loops name: see `vsim_kernels.shapes.expected`."""
        each = [sample.process._expected for sample in self.samples]
        return {name: max(x.get(name, 0) for x in each) for name in set().union(*each)}

    @abc.abstractmethod
    def kernel(self, precision: str) -> Kernel:
        """An Equinox module: its arrays are traced, so jobs that differ in them compile once."""

    @abc.abstractmethod
    def reference(self, replications: np.ndarray) -> Tally:
        """The same sums by the NumPy path."""

    def on_host(self, plan: Plan) -> HostKernel:
        """What stands for the kernel if a method has none. Runs may be drawn on again and again."""
        for method in calls.on_host(self):
            if isinstance(method, HostProcess):
                method._check_open_ended()
        return lambda replications, live: self.reference(replications[live])


def merge(total: Tally | None, part: Tally) -> Tally:
    """The one merge, which is associative and, for counts, exact."""
    if total is None:
        return part
    with np.errstate(over="ignore"):
        return {name: total[name] + part[name] for name in total}


def widened(tally: dict) -> Tally:
    """A tally on the host, in 64 bits."""
    return {
        name: np.asarray(x, np.float64 if x.dtype.kind == "f" else np.int64)
        for name, x in jax.device_get(tally).items()
    }


@runtime.compiled_for_one_core
def tally_range(kernel: Kernel, first: Count, count: Count, chunk: int) -> dict[str, Array]:
    """The tally of `count` replications from `first`, chunk by chunk, in one call."""
    lanes = jnp.arange(chunk, dtype=jnp.uint32)
    width = np.uint32(chunk)
    traced = jax.jit(lambda replications, live: kernel(replications, live))  # traced only once

    def add(index: Array, total: dict[str, Array]) -> dict[str, Array]:
        places = index * width + lanes
        return jax.tree.map(jnp.add, total, traced(first + places, places < count))

    sums = jax.eval_shape(traced, lanes, lanes > 0)
    nothing = jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), sums)
    with shapes.expected("chunks"):
        return lax.fori_loop(np.uint32(0), (count + width - 1) // width, add, nothing)
