"""Tasks on host threads, each of which dispatches to a device."""

from concurrent.futures import Future
from typing import Any, Self

from vsim.core.interpreters import Interpreters
from vsim.core.resources import cores
from vsim.studies.engine.executors.background import Background
from vsim.studies.engine.executors.base import Executor, Prepared
from vsim.studies.engine.executors.devices import DevicePool, Hardware, local_devices
from vsim.studies.engine.executors.hosted import runner_of
from vsim.studies.engine.job import Job, Tally
from vsim.studies.engine.plan import Plan


class Threads(Executor):
    def __init__(self, plan: Plan) -> None:
        self._count, self._devices = 1, None
        self._interpreters = Interpreters(plan.threads or cores())
        if plan.backend == "jax":
            devices = local_devices()
            self._count = plan.threads or Hardware.of(devices).threads
            self._devices = DevicePool(devices, self._count)
        self._threads = Background(self._count)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *ending: Any) -> None:
        self._interpreters.close()
        self._threads.__exit__(*ending)

    @property
    def slots(self) -> int:
        return self._count

    def prepare(self, job: Job, plan: Plan, reps: int) -> Prepared:
        runner = runner_of(job, plan, reps, self._devices, self._count, self._interpreters)
        if self._devices and self._devices.hardware.platform != "cpu":
            self._threads.call(runner.settle)  # its tasks may be far wider than guessed

        def submit(first: int, count: int) -> Future[Tally]:
            return self._threads.submit(runner.tally, first, count)

        return Prepared(runner.step, submit, runner.code)
