"""The devices of this process, and the sizes of work that suit them."""

import contextlib
import itertools
import queue
import threading
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import jax

from vsim.core.resources import cores, free_memory
from vsim.errors import InputError
from vsim.studies.engine.job import Cost
from vsim.studies.engine.plan import Plan
from vsim_kernels import shapes

_CPU_CHUNK_BYTES = 2**28
_CPU_STEP_WORK = 2**24
_ACCELERATOR_STEP_WORK = 2**28
_ACCELERATOR_SHARE = 0.8  # of its memory, for all the chunks that it holds at once
_ASSUMED_MEMORY = 2**32  # of an accelerator that does not say
_THREADS_AN_ACCELERATOR = 2  # one dispatches while the other fetches


def local_devices() -> list[Any]:
    """Every device that JAX finds, unless the user has made one the default."""
    chosen = jax.config.jax_default_device  # type: ignore[attr-defined]
    if chosen is None or isinstance(chosen, str):
        return list(jax.local_devices(backend=chosen))
    return [chosen]


@dataclass(frozen=True)
class Sizes:
    chunk: int
    """Replications computed at once."""
    step: int
    """Replications tallied on the device in one call: a whole number of chunks."""


@dataclass(frozen=True)
class Hardware:
    """What sizing needs to know of a process's devices."""

    platform: str = "cpu"
    devices: int = 1
    memory: int = _ASSUMED_MEMORY
    """The bytes that JAX may use: of the smallest accelerator, or those free on the host."""

    @classmethod
    def of(cls, devices: Sequence[Any]) -> "Hardware":
        if devices[0].platform == "cpu":
            return cls("cpu", len(devices), free_memory())
        limits = ((device.memory_stats() or {}).get("bytes_limit") for device in devices)
        return cls(devices[0].platform, len(devices), min(x or _ASSUMED_MEMORY for x in limits))

    @property
    def threads(self) -> int:
        """The host threads that keep it busy."""
        if self.platform == "cpu":
            return max(cores(), self.devices)
        return _THREADS_AN_ACCELERATOR * self.devices

    def at_once(self, plan: Plan) -> int:
        """The chunks that are in `memory` together."""
        threads = plan.threads or self.threads
        return threads if self.platform == "cpu" else -(-threads // self.devices)

    def shape(self, plan: Plan) -> shapes.Shape:
        return shapes.ACCELERATOR if plan.shapes or self.platform != "cpu" else shapes.CPU

    def sizes(self, cost: Cost, plan: Plan, reps: int, chunk: int | None = None) -> Sizes:
        """The step that goes with a chunk, which by default follows from the job's estimate.

        Chunks are powers of two, so that studies of different lengths share compiled code.
        """
        if self.platform == "tpu" and plan.precision != "single":
            raise InputError("a TPU has no float64: run with precision single")
        if chunk is None:
            fitting = _power_below(self._room(plan) // cost.bytes)
            widest = self._widest(cost, plan, reps)
            chunk = _grouped(widest if plan.chunk else min(widest, fitting), cost)
        if plan.backend == "numpy":
            return Sizes(chunk, chunk)
        work = _ACCELERATOR_STEP_WORK
        if self.platform == "cpu":
            # Each call gets fresh pages from the system, so one that holds much lasts longer.
            work = min(max(cost.bytes * cost.lanes, _CPU_STEP_WORK), 4 * _CPU_STEP_WORK)
        # Equal steps, as many for each thread, so that none is left working alone.
        each, most = -(-reps // (self.threads * chunk)), max(work // (effort(cost) * chunk), 1)
        steps = -(-each // most)
        return Sizes(chunk, chunk * max(-(-each // max(steps, 1)), 1))

    def fitted(
        self, chunk: int, memory: Callable[[int], int], cost: Cost, plan: Plan, reps: int
    ) -> int:
        """A first chunk corrected by `memory`, which compiles for a chunk and gives XLA's figure.

        An accelerator gets the widest that fits. A CPU gains nothing by a wider one, and compiles
        again only if the estimate was far too low.
        """
        if plan.chunk:
            return chunk
        room = self._room(plan) * (2 if self.platform == "cpu" else 1)
        widest = chunk if self.platform == "cpu" else self._widest(cost, plan, reps)
        while True:
            used = max(memory(chunk), 1)
            fitting = _grouped(min(_power_below(chunk * room // used), widest), cost)
            if used > room:
                widest = _power_below(chunk // 2)
                fitting = min(fitting, _grouped(widest, cost))
            if fitting == chunk or (used <= room and fitting < chunk):
                return chunk
            chunk = fitting

    def _room(self, plan: Plan) -> int:
        """The bytes for one chunk: a CPU wants it to stay near its cache."""
        if self.platform == "cpu":
            return min(_CPU_CHUNK_BYTES, self.memory // (4 * self.at_once(plan)))
        return int(_ACCELERATOR_SHARE * self.memory) // self.at_once(plan)

    def _widest(self, cost: Cost, plan: Plan, reps: int) -> int:
        lanes = cost.lanes
        if self.platform != "cpu":
            lanes = min(cost.wide, _power_above(-(-reps // self.devices)))
        return min(plan.chunk or lanes, _power_above(reps), cost.most)


def effort(cost: Cost) -> int:
    """The work of one replication, in observations. A wide sweep shows in its bytes."""
    return max(cost.observations, cost.bytes // 128, 1)


def _power_above(count: int) -> int:
    return 1 << (count - 1).bit_length()


def _power_below(count: int) -> int:
    return 1 << max(count, 1).bit_length() - 1


def _grouped(chunk: int, cost: Cost) -> int:
    return -(-chunk // cost.group) * cost.group


class DevicePool:
    """Lends devices to threads, in turn."""

    def __init__(self, devices: Sequence[Any], threads: int) -> None:
        self.hardware = Hardware.of(devices)
        self._free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for device in itertools.islice(itertools.cycle(devices), max(threads, len(devices))):
            self._free.put(device)
        self._locks: dict[Hashable, threading.Lock] = {}
        self._found: dict[Hashable, int] = {}

    def once(self, key: Hashable, find: Callable[[], int]) -> int:
        """What `find` gives, for which other threads with the same key wait."""
        with self._locks.setdefault(key, threading.Lock()):
            if key not in self._found:
                self._found[key] = find()
            return self._found[key]

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[None]:
        """Within this, the thread's computations go to a device with a free slot."""
        device = self._free.get()
        try:
            with jax.default_device(device):
                yield
        finally:
            self._free.put(device)
