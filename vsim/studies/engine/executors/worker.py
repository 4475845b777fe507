"""What runs on a Dask worker."""

import asyncio
import functools
import logging
import os
import sys
import threading

import vsim
from vsim.core.interpreters import Interpreters
from vsim.core.source import source_digest
from vsim.errors import InputError
from vsim.studies.engine.executors import shipping
from vsim.studies.engine.executors.devices import DevicePool, Hardware, local_devices
from vsim.studies.engine.executors.hosted import HostRunner, runner_of
from vsim.studies.engine.executors.runner import Runner
from vsim.studies.engine.job import Tally

LOOPBACK = "127.0.0.1"
OWN_GPUS = "VSIM_OWN_GPUS"
"""Set for a worker that sees no GPUs but its own."""

_lock = threading.Lock()
_share = slice(None)
"""This worker's part of the machine's devices."""


def version() -> str:
    """What a worker and its study must have in common: the same code, whatever its number."""
    return f"{vsim.__version__} (source {source_digest()})"


def hardware(theirs: str) -> Hardware:
    _check(theirs)
    with _lock:
        return _pool().hardware


def step(theirs: str, parcel: bytes) -> int:
    """The replications of one call on this worker's devices, for which it compiles the job."""
    return _ready(theirs, parcel).settle()


def tally(theirs: str, parcel: bytes, first: int, count: int) -> Tally:
    return _ready(theirs, parcel).tally(first, count)


def _ready(theirs: str, parcel: bytes) -> Runner | HostRunner:
    _check(theirs)
    with _lock:
        return _runner(parcel)


def _check(theirs: str) -> None:
    if theirs != version():
        raise InputError(
            f"a Dask worker has vsim {version()} and the study has {theirs}: "
            "install the same on all"
        )


def _threads() -> int:
    import distributed

    return int(distributed.get_worker().state.nthreads)


@functools.cache
def _pool() -> DevicePool:
    devices = local_devices()
    return DevicePool(devices[_share] or [devices[_share.start % len(devices)]], _threads())


@functools.cache
def _interpreters() -> Interpreters:
    return Interpreters(_threads())


@functools.lru_cache(maxsize=64)
def _runner(parcel: bytes) -> Runner | HostRunner:
    job, plan, reps = shipping.unpack(parcel)
    pool = _pool() if plan.backend == "jax" else None
    return runner_of(job, plan, reps, pool, _threads(), _interpreters())


def serve(scheduler: str, workers: int, threads: int, index: int) -> None:
    """Be one of a local cluster's workers, until standard input closes."""
    import distributed

    global _share
    if OWN_GPUS not in os.environ:
        _share = slice(index, None, workers)
    logging.disable(logging.ERROR)

    def outlive_nobody() -> None:
        sys.stdin.buffer.read()
        os._exit(0)

    async def work() -> None:
        async with distributed.Worker(
            scheduler,
            nthreads=threads,
            host=LOOPBACK,
            dashboard=False,
            dashboard_address=f"{LOOPBACK}:0",
            memory_limit=0,
        ) as worker:
            await worker.finished()

    threading.Thread(target=outlive_nobody, daemon=True).start()
    asyncio.run(work())
    os._exit(0)
