"""Tasks on Dask workers. A job and a range go out, and only a tally comes back."""

import contextlib
import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

import vsim
from vsim.core import checks
from vsim.errors import InputError
from vsim.notices import notify
from vsim.studies.engine.executors import hosted, shipping, worker
from vsim.studies.engine.executors.base import Executor, Prepared
from vsim.studies.engine.executors.devices import Hardware, cores
from vsim.studies.engine.job import Job, Tally
from vsim.studies.engine.plan import Plan

_STEPS_A_TASK = 16  # so that scheduling costs little beside a task
_TASKS_A_SLOT = 4  # at least, so that workers finish together
_WORKER_BYTES = 2**28
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 5
_RESTARTS_A_WORKER = 3


@contextlib.contextmanager
def connected(plan: Plan) -> Iterator["Cluster"]:
    """The cluster that a plan names. What is started here is stopped here."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            f"{plan.cluster_options[0]} needs Dask: pip install 'dask[distributed]'"
        ) from None
    with contextlib.ExitStack() as stack:
        client, address, local = plan.client, plan.scheduler, None
        if plan.workers:
            size = plan.workers * _WORKER_BYTES
            checks.fits_in_memory(f"a cluster of {plan.workers} workers", size, "Start fewer.")
            address = stack.enter_context(local_scheduler()).scheduler_address
            threads = plan.threads or max(cores() // plan.workers, 1)
            local = LocalWorkers(address, plan.workers, threads)
            stack.callback(local.stop)
        if client is None:
            stack.enter_context(_dask_silenced())
            try:
                client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, RuntimeError) as error:
                raise InputError(f"cannot join the Dask scheduler at {address}: {error}") from None
            stack.callback(client.close)
        yield Cluster(client, local)


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Its client logs tracebacks for a lost scheduler, which here is one message."""
    logger = logging.getLogger("distributed.client")
    before, logger.disabled = logger.disabled, True
    try:
        yield
    finally:
        logger.disabled = before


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

    def __init__(self, address: str, count: int, threads: int) -> None:
        self._arguments = address, count, threads
        self._restarts = _RESTARTS_A_WORKER * count
        self.processes = [self._start(index) for index in range(count)]

    def _start(self, index: int) -> subprocess.Popen[bytes]:
        arguments = (*self._arguments, index)
        code = f"from {worker.__name__} import serve; serve(*{arguments!r})"
        shared = {"XLA_PYTHON_CLIENT_PREALLOCATE": "false"}  # several may use one GPU
        path = os.pathsep.join(os.path.abspath(folder) for folder in sys.path)
        return subprocess.Popen(
            [sys.executable, "-P", "-c", code],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env=shared | dict(os.environ) | {"PYTHONPATH": path},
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


class Cluster(Executor):
    """Dask runs a lost task again, and a task's tally is merged once, when it arrives."""

    def __init__(self, client: Any, local: LocalWorkers | None = None) -> None:
        self._client, self._local = client, local
        self._tasks = client.get_executor(pure=False)
        self._slots, self._tended = 0, -float("inf")
        self._hardware: Hardware | None = None

    @property
    def slots(self) -> int:
        return max(self._slots, 1)

    def tend(self) -> None:
        if time.monotonic() - self._tended < 1:
            return
        if self._local:
            self._local.revive()
        with self._contact():
            if self._client.status != "running":
                raise CancelledError
            self._slots = sum(self._client.nthreads().values())
        self._tended = time.monotonic()

    def prepare(self, job: Job, plan: Plan, reps: int) -> Prepared:
        hardware = self._hardware = self._hardware or self._first_worker()
        step = (hardware if plan.backend == "jax" else Hardware()).sizes(job.cost, plan, reps).step
        step = hosted.chunk_of(job.cost, plan, reps) if hosted.is_hosted(job) else step
        slots = max(self.slots, len(self._local.processes) if self._local else 1)
        steps = min(_STEPS_A_TASK, reps // (step * slots * _TASKS_A_SLOT))
        alone = Plan(plan.backend, plan.chunk, plan.precision)
        parcel = shipping.pack((job, alone, reps), job.identity)

        def submit(first: int, count: int) -> Future[Tally]:
            with self._contact():
                return self._tasks.submit(worker.tally, vsim.__version__, parcel, first, count)

        return Prepared(step * max(steps, 1), submit)

    def result(self, future: Future[Any]) -> Any:
        import distributed

        try:
            return future.result()
        except CancelledError:
            raise self._lost() from None
        except distributed.KilledWorker:
            raise InputError(
                "several workers died on the same task. If memory is short, lower chunk or n"
            ) from None

    def _first_worker(self) -> Hardware:
        """Wait for a worker, as for one in a batch queue, and ask what it runs on."""

        def hardware(version: str) -> Any:  # sent by value, so that it runs without vsim
            import importlib.util

            if importlib.util.find_spec("vsim") is None:
                return None
            return importlib.import_module("vsim.studies.engine.executors.worker").hardware(version)

        self.tend()
        with self._contact():
            answer = self._tasks.submit(hardware, vsim.__version__)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not answer.done():
            time.sleep(0.01)
            self.tend()
            if not self._slots and not self._local and time.monotonic() > deadline:
                notify("the Dask scheduler has no workers yet; waiting for one")
                deadline = float("inf")
        if (found := self.result(answer)) is None:
            raise InputError("vsim is not installed on the Dask workers")
        self._tended = -float("inf")
        self.tend()
        return found

    @contextlib.contextmanager
    def _contact(self) -> Iterator[None]:
        from distributed.client import ClosedClientError

        try:
            yield
        except (OSError, CancelledError, ClosedClientError):
            raise self._lost() from None

    @staticmethod
    def _lost() -> InputError:
        return InputError("lost the Dask scheduler. With out, the same study resumes from here")
