"""A Dask scheduler in this process, and workers beside it on this machine."""

import logging
import os
import subprocess
import sys
from collections.abc import Sequence
from typing import Any

from vsim.core import checks
from vsim.core.resources import cores
from vsim.errors import InputError
from vsim.notices import notify
from vsim.studies.engine.executors import worker
from vsim.studies.engine.executors.devices import Hardware, local_devices
from vsim.studies.engine.plan import Plan

_WORKER_BYTES = 2**28
_RESTARTS_A_WORKER = 3


def placement(plan: Plan, count: int) -> tuple[int, list[dict[str, str]]]:
    """The threads of each worker, and the environment of each. No two share an accelerator."""
    checks.fits_in_memory(f"a cluster of {count} workers", count * _WORKER_BYTES, "Start fewer.")
    devices = local_devices() if plan.backend == "jax" else []
    if not devices or devices[0].platform == "cpu":
        return plan.threads or max(cores() // count, 1), [{"JAX_PLATFORMS": "cpu"}] * count
    if devices[0].platform != "gpu":
        raise InputError(f"workers cannot share a {devices[0].platform}, and one process uses all")
    if count > len(devices):
        count = len(devices)
        notify(f"workers is lowered to {count}, so that each has a GPU of its own")
    visible = os.environ.get("CUDA_VISIBLE_DEVICES")
    places = [device.local_hardware_id for device in devices]
    names = [visible.split(",")[place].strip() if visible else str(place) for place in places]
    # This process has opened the GPUs too, so a worker takes memory only as it needs it.
    shared = {worker.OWN_GPUS: "1", "XLA_PYTHON_CLIENT_PREALLOCATE": "false"}
    own = [shared | {"CUDA_VISIBLE_DEVICES": ",".join(names[i::count])} for i in range(count)]
    return plan.threads or Hardware("gpu", -(-len(names) // count)).threads, own


def local_scheduler() -> Any:
    """A scheduler in this process, on loopback, with no dashboard and no workers yet."""
    import distributed

    return distributed.LocalCluster(
        n_workers=0,
        host=worker.LOOPBACK,
        protocol="tcp://",
        scheduler_port=0,
        dashboard_address=f"{worker.LOOPBACK}:0",
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
    )


class LocalWorkers:
    """Worker processes, which end when this one does, however it ends.

    They are plain subprocesses: Dask's own would import the user's script again.
    """

    def __init__(
        self, address: str, count: int, threads: int, environments: Sequence[dict[str, str]] = ()
    ) -> None:
        self._arguments, self._environments = (address, count, threads), environments
        self._restarts = _RESTARTS_A_WORKER * count
        self.processes = [self._start(index) for index in range(count)]

    def _start(self, index: int) -> subprocess.Popen[bytes]:
        arguments = (*self._arguments, index)
        code = f"from {worker.__name__} import serve; serve(*{arguments!r})"
        own = self._environments[index] if self._environments else {}
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        return subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=dict(os.environ) | own | {"PYTHONPATH": path},
            start_new_session=True,  # Ctrl-C is for the study, which then stops them
        )

    def revive(self) -> None:
        for index, process in enumerate(self.processes):
            if process.poll() is not None:
                if not self._restarts:
                    raise InputError(
                        f"workers keep dying, the last with exit code {process.returncode}. "
                        "If memory is short, lower workers, chunk or n"
                    )
                self._restarts -= 1
                process.communicate()
                self.processes[index] = self._start(index)

    def stop(self) -> None:
        for process in self.processes:
            process.kill()
        for process in self.processes:
            process.communicate()
