"""What the engine asks of a place to run tasks."""

import abc
from collections.abc import Callable, Hashable
from concurrent.futures import Future
from dataclasses import dataclass

from vsim.studies.engine.job import Job, Tally
from vsim.studies.engine.plan import Plan

_QUEUED_A_SLOT = 3


@dataclass(frozen=True)
class Prepared:
    """A job that an executor is ready to run."""

    task: int
    """Replications in one task."""
    submit: Callable[[int, int], Future[Tally]]
    """Start on a task, given its first replication and how many it has."""
    code: Hashable = None
    """Jobs with equal `code` share a compiled kernel."""


class Executor(abc.ABC):
    @property
    @abc.abstractmethod
    def slots(self) -> int:
        """How many tasks run at once."""

    @property
    def backlog(self) -> int:
        """How many unfinished tasks it should have been given."""
        return _QUEUED_A_SLOT * self.slots

    @abc.abstractmethod
    def prepare(self, job: Job, plan: Plan, reps: int) -> Prepared: ...

    def result(self, future: Future[Tally]) -> Tally:
        """The tally of a finished task."""
        return future.result()

    def tend(self) -> None:  # noqa: B027
        """Called every so often while tasks are awaited."""
