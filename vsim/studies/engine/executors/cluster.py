"""Tasks on Dask workers. A job and a range go out, and only a tally comes back."""

import contextlib
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, Future
from typing import Any

from vsim.errors import InputError
from vsim.notices import notify
from vsim.studies.engine.executors import hosted, shipping, worker
from vsim.studies.engine.executors.base import Executor, Prepared
from vsim.studies.engine.executors.devices import Hardware
from vsim.studies.engine.executors.local_cluster import LocalWorkers, local_scheduler, placement
from vsim.studies.engine.job import Job, Tally
from vsim.studies.engine.plan import Plan

_STEPS_A_TASK = 16  # so that scheduling costs little beside a task
_TASKS_A_SLOT = 4  # at least, so that workers finish together
# An adaptive cluster grows to do what its scheduler has been given within five seconds.
_BACKLOG_A_SLOT, _MOST_BACKLOG, _MOST_BACKLOG_BYTES = 128, 8192, 2**28
_CONNECT_SECONDS = 10
_PATIENCE_SECONDS = 5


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
        if client is None:
            stack.enter_context(_dask_silenced())
        if plan.workers:
            threads, environments = placement(plan, plan.workers)
            address = stack.enter_context(local_scheduler()).scheduler_address
            local = LocalWorkers(address, len(environments), threads, environments)
            stack.callback(local.stop)
        if client is None:
            try:
                client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            except (OSError, ValueError, RuntimeError) as error:
                raise InputError(f"cannot join the Dask scheduler at {address}: {error}") from None
            stack.callback(client.close)
        yield Cluster(client, local)


@contextlib.contextmanager
def _dask_silenced() -> Iterator[None]:
    """Dask logs tracebacks for a lost worker, which is replaced, and for a lost scheduler."""
    logger, nowhere = logging.getLogger("distributed"), logging.NullHandler()
    before = logger.handlers, logger.propagate
    logger.handlers, logger.propagate = [nowhere], False
    try:
        yield
    finally:
        logger.handlers, logger.propagate = before


class Cluster(Executor):
    """Dask runs a lost task again, and a task's tally is merged once, when it arrives."""

    def __init__(self, client: Any, local: LocalWorkers | None = None) -> None:
        self._client, self._local = client, local
        self._tasks = client.get_executor(pure=False)
        self._slots, self._tended = 0, -float("inf")
        self._hardware: Hardware | None = None
        self._largest_parcel, self._submitted = 1, 0

    @property
    def slots(self) -> int:
        return max(self._slots, 1)

    @property
    def backlog(self) -> int:
        most = min(_MOST_BACKLOG, _MOST_BACKLOG_BYTES // self._largest_parcel)
        return max(super().backlog, 0 if self._local else min(_BACKLOG_A_SLOT * self.slots, most))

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
        import dask

        hardware = self._hardware = self._hardware or self._first_worker()
        alone = Plan(plan.backend, plan.chunk, plan.precision, shapes=plan.shapes)
        parcel = shipping.pack((job, alone, reps), job.identity)
        self._largest_parcel = max(self._largest_parcel, len(parcel))
        hardware = hardware if plan.backend == "jax" else Hardware()
        if hosted.is_hosted(job):
            step = hosted.chunk_of(job.cost, plan, reps)
        elif hardware.platform == "cpu":
            step = hardware.sizes(job.cost, plan, reps).step
        else:
            step = self._ask(worker.step, parcel)
        slots = max(self.slots, len(self._local.processes) if self._local else 1)
        steps = min(_STEPS_A_TASK, reps // (step * slots * _TASKS_A_SLOT))

        def submit(first: int, count: int) -> Future[Tally]:
            self._submitted += 1  # in order, since a checkpoint waits for every earlier task
            with self._contact(), dask.annotate(priority=-self._submitted):
                return self._tasks.submit(worker.tally, worker.version(), parcel, first, count)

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

        if (found := self._ask(hardware)) is None:
            raise InputError("vsim is not installed on the Dask workers")
        self._tended = -float("inf")
        self.tend()
        return found

    def _ask(self, question: Callable[..., Any], *arguments: Any) -> Any:
        self.tend()
        with self._contact():
            answer = self._tasks.submit(question, worker.version(), *arguments)
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while not answer.done():
            time.sleep(0.01)
            self.tend()
            if not self._slots and not self._local and time.monotonic() > deadline:
                notify("the Dask scheduler has no workers yet; waiting for one")
                deadline = float("inf")
        return self.result(answer)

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
