"""The devices of this process, and the sizes of work that suit them."""

import contextlib
import itertools
import os
import queue
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import jax

from vsim.errors import InputError
from vsim.studies.engine.job import Cost
from vsim.studies.engine.plan import Plan

_CPU_CHUNK_BYTES = 2**28
_CPU_STEP_WORK = 2**24
_ACCELERATOR_LANES = 2**17
_ACCELERATOR_STEP_WORK = 2**28
_ASSUMED_MEMORY = 2**32  # of an accelerator that does not say
_THREADS_AN_ACCELERATOR = 2  # one dispatches while the other fetches


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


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
    """Bytes of the smallest accelerator."""

    @classmethod
    def of(cls, devices: Sequence[Any]) -> "Hardware":
        limits = ((device.memory_stats() or {}).get("bytes_limit") for device in devices)
        return cls(devices[0].platform, len(devices), min(x or _ASSUMED_MEMORY for x in limits))

    @property
    def threads(self) -> int:
        """The host threads that keep it busy."""
        if self.platform == "cpu":
            return max(cores(), self.devices)
        return _THREADS_AN_ACCELERATOR * self.devices

    def sizes(self, cost: Cost, plan: Plan, reps: int) -> Sizes:
        """A CPU wants a chunk that stays in cache; an accelerator, a quarter of its memory.

        Chunks are powers of two, so that studies of different lengths share compiled code.
        """
        if self.platform == "tpu" and plan.precision != "single":
            raise InputError("a TPU has no float64: run with precision single")
        if self.platform == "cpu":
            room, lanes = _CPU_CHUNK_BYTES, cost.lanes
            # Each call gets fresh pages from the system, so one that holds much lasts longer.
            work = min(max(cost.bytes * lanes, _CPU_STEP_WORK), 4 * _CPU_STEP_WORK)
        else:
            share = _power_above(-(-reps // self.devices))
            room, lanes = self.memory // 4, min(_ACCELERATOR_LANES, share)
            work = _ACCELERATOR_STEP_WORK
        fitting = 1 << max(room // cost.bytes, 1).bit_length() - 1
        chunk = min(plan.chunk or min(lanes, fitting), _power_above(reps))
        chunk = -(-chunk // cost.group) * cost.group
        if plan.backend == "numpy":
            return Sizes(chunk, chunk)
        chunks = min(work // (effort(cost) * chunk), -(-reps // (self.threads * chunk)))
        return Sizes(chunk, chunk * max(chunks, 1))


def effort(cost: Cost) -> int:
    """The work of one replication, in observations. A wide sweep shows in its bytes."""
    return max(cost.observations, cost.bytes // 128, 1)


def _power_above(count: int) -> int:
    return 1 << (count - 1).bit_length()


class DevicePool:
    """Lends devices to threads, in turn."""

    def __init__(self, devices: Sequence[Any], threads: int) -> None:
        self.hardware = Hardware.of(devices)
        self._free: queue.SimpleQueue[Any] = queue.SimpleQueue()
        for device in itertools.islice(itertools.cycle(devices), max(threads, len(devices))):
            self._free.put(device)

    @contextlib.contextmanager
    def borrowed(self) -> Iterator[None]:
        """Within this, the thread's computations go to a device with a free slot."""
        device = self._free.get()
        try:
            with jax.default_device(device):
                yield
        finally:
            self._free.put(device)
