"""What a study would ask of a device, found by compiling its kernels and running nothing."""

import dataclasses
import functools
import math
import re
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import Any

import equinox as eqx
import jax
import numpy as np

from vsim.core import kernel_cache, runtime
from vsim.display import Columns, Displayed
from vsim.errors import InputError, unknown
from vsim.studies.engine import context
from vsim.studies.engine.executors.background import Background
from vsim.studies.engine.executors.devices import Hardware, local_devices
from vsim.studies.engine.executors.hosted import is_hosted
from vsim.studies.engine.executors.runner import code_of, memory_of
from vsim.studies.engine.job import Kernel, tally_range
from vsim.studies.engine.planning.cards import CARDS, compile_only_device, missing
from vsim.studies.engine.planning.launches import OpenLoop, Program
from vsim_kernels import shapes

DEVICES = (*CARDS, "cpu", "gpu", "local")


@dataclass(frozen=True, kw_only=True)
class JobPlan:
    """The cells of a study that share their replications, as one device would run them."""

    job: str
    reps: int
    """In a study that goes by stages, those of the first."""
    chunk: int
    """Replications computed at once."""
    chunks: int
    memory: int
    """Bytes for one chunk, by XLA's own figure."""
    fits: bool
    """Whether the device has that memory for each chunk that it would hold at once."""
    launches: int
    """For one chunk, with every loop multiplied by its trips."""
    observations: int
    """Of one replication, with any burn-in. Where that is random, what is expected."""
    launches_per_observation: float
    host_waits: int
    """How often, in one chunk, the host must read a flag from the device before it can go on."""
    open_loops: tuple[OpenLoop, ...]


@dataclass(frozen=True, kw_only=True, repr=False)
class StudyPlan(Displayed):
    """What `vsim.plan` found. It holds counts, and no time."""

    device: str
    device_memory: int
    """The bytes that JAX may use of it."""
    jobs: tuple[JobPlan, ...]
    preliminary: tuple[JobPlan, ...]
    """The long runs that come first, for the means that have no formula."""

    def to_dict(self) -> dict[str, Any]:
        return dataclasses.asdict(self)

    def _columns(self) -> Columns:
        names = [field.name for field in dataclasses.fields(JobPlan) if field.name != "open_loops"]
        jobs = (*self.preliminary, *self.jobs)
        return {name: [getattr(job, name) for job in jobs] for name in names}

    def _title(self) -> str:
        return f"Plan for {self.device}"


def plan(device: str, study: Callable[..., Any], /, *args: Any, **kwargs: Any) -> StudyPlan:
    """Compile `study(*args, **kwargs)` for a device, and run nothing.

    `study` is any of `vsim.study`, `search`, `selection_study`, `sequential_study` and
    `start_study`. `device` is a card that need not be present ("a100", "a100-80gb", "h100",
    "h200", "rtx4090"), or one that is: "cpu", "gpu", or "local" for whichever a study would use.
    No folder is written and no worker started.

    >>> import vsim
    >>> vsim.plan("cpu", vsim.study, "mm1(rho=0.8)", 256, "nobm(4)", reps=10**6).jobs[0].chunk
    1024
    """
    target = _Target(device)
    preliminary, main = context.rehearse(study, args, kwargs)
    with Background(1) as thread:  # a compiler cannot be interrupted

        def plans(requests: list[context.Request]) -> tuple[JobPlan, ...]:
            return tuple(thread.call(target.plan, request) for request in requests)

        return StudyPlan(
            device=target.name,
            device_memory=target.hardware.memory,
            jobs=plans(main),
            preliminary=plans(preliminary),
        )


class _Target:
    def __init__(self, name: str) -> None:
        spelt = {re.sub(r"\W", "", known): known for known in DEVICES}
        if (found := spelt.get(re.sub(r"[\W_]", "", str(name)).lower())) is None:
            raise unknown("device", name, DEVICES)
        self.name = found
        self._compiled: dict[Hashable, tuple[int, Program]] = {}
        if found in CARDS:
            self._device = compile_only_device(found)
            self.hardware = Hardware("gpu", 1, CARDS[found].memory)
            return
        try:
            devices = local_devices() if found == "local" else jax.local_devices(backend=found)
        except RuntimeError:
            raise InputError(
                f"JAX finds no {found} here. To plan for a card that is not present, name one of "
                f"{', '.join(CARDS)}"
            ) from None
        self._device, self.hardware = devices[0], Hardware.of(devices)

    def plan(self, request: context.Request) -> JobPlan:
        job, options, reps = request.job, request.plan, request.reps
        if options.backend != "jax":
            raise InputError("a plan is of compiled kernels, and the backend numpy has none")
        if is_hosted(job):
            raise InputError("a plan is of compiled kernels: NumPy methods and data sets have none")
        with runtime.scope(options.precision), shapes.using(self.hardware.shape(options)):
            cost, kernel = job.cost, job.kernel(options.precision)
            compiled = functools.partial(self._compile, kernel, options.precision)
            first = self.hardware.sizes(cost, options, request.sized_for).chunk
            chunk = self.hardware.fitted(
                first, lambda chunk: compiled(chunk)[0], cost, options, request.sized_for
            )
            memory, program = compiled(chunk)
        figures = {"observations": cost.observations} | job.expected
        count, observations = program.count(figures), math.ceil(figures["observations"])
        chunks = -(-reps // chunk)
        return JobPlan(
            job=job.identity,
            reps=reps,
            chunk=chunk,
            chunks=chunks,
            memory=memory,
            fits=memory * min(self.hardware.at_once(options), chunks) <= self.hardware.memory,
            launches=count.launches,
            observations=observations,
            launches_per_observation=count.launches / observations,
            host_waits=count.host_waits,
            open_loops=tuple(count.open_loops),
        )

    def _compile(self, kernel: Kernel, precision: str, chunk: int) -> tuple[int, Program]:
        key = code_of(kernel), precision, shapes.current(), chunk
        if key not in self._compiled:
            try:
                compiled = compile_task(kernel, chunk, self._device, keep=self.name not in CARDS)
            except jax.errors.JaxRuntimeError as error:
                if re.search(r"libdevice|ptxas|PTX compilation provider", str(error)):
                    raise missing(self.name, error) from None
                raise
            self._compiled[key] = memory_of(compiled), Program(compiled.as_text())
        return self._compiled[key]


def compile_task(kernel: Kernel, chunk: int, device: Any, keep: bool = False) -> Any:
    """A task's program. Only for a device that is present can it be kept, for a study to use."""
    arguments = kernel, np.uint32(0), np.uint32(0), chunk
    if keep:
        with jax.default_device(device):
            return tally_range.lower(*arguments).compile().compiled  # type: ignore[attr-defined]
    return compile_for(device, tally_range.__wrapped__, *arguments)  # type: ignore[attr-defined]


def compile_for(device: Any, function: Callable[..., Any], *arguments: Any) -> Any:
    """`function` compiled for arguments like these, on a device that need not be present."""
    arrays, rest = eqx.partition(arguments, eqx.is_array)
    there = jax.sharding.SingleDeviceSharding(device)
    alike = jax.tree.map(
        lambda x: jax.ShapeDtypeStruct(x.shape, jax.typeof(x).dtype, sharding=there), arrays
    )
    traced = jax.jit(lambda arrays: function(*eqx.combine(arrays, rest)))
    hasty = {"xla_gpu_disable_gpuasm_optimizations": True}  # the machine code is never run
    with kernel_cache.bypassed():
        return traced.lower(alike).compile(runtime.COMPILER_OPTIONS | hasty)
