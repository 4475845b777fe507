"""Run the jobs of any study: cut what is not yet stored into tasks, and merge their tallies."""

import contextlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

import equinox as eqx
import numpy as np

from vsim.core import checks, runtime
from vsim.studies.engine import context, edits, single
from vsim.studies.engine.executors import hosted
from vsim.studies.engine.executors.devices import effort
from vsim.studies.engine.executors.dispatch import results
from vsim.studies.engine.executors.runner import code_of
from vsim.studies.engine.job import Job, Tally, merge
from vsim.studies.engine.plan import Plan, RunOptions
from vsim.studies.engine.progress import progress_bar

__all__ = ["MOST_REPS", "Plan", "RunOptions", "run", "run_spans"]

T = TypeVar("T")

MOST_REPS = 2**32 - 2**24


def run(jobs: Sequence[Job], reps: int, plan: Plan, first: int = 0) -> list[Tally]:
    """The tally of each job over `reps` replications, numbered from `first`."""
    reps = checks.integer("reps", reps, 1, MOST_REPS - first)
    return run_spans(jobs, [range(first, first + reps)] * len(jobs), plan)


def run_spans(
    jobs: Sequence[Job], spans: Sequence[range], plan: Plan, sized_for: int = 0
) -> list[Tally]:
    """The tally of each job over its own range of replications. A job may be listed often.

    With `sized_for`, chunks are sized as for that many replications, so that all the stages of a
    study use the same compiled kernels.
    """
    costs = _once_each(jobs, lambda job: job.cost)
    for cost, span in zip(costs, spans, strict=True):
        cost.check_reps(len(span))
    if plan.arithmetic == "single":
        single.check(sample for job in jobs for sample in job.samples)
    with runtime.scope(), context.joined(plan) as study, contextlib.ExitStack() as stack:
        if study.preliminary is not None:
            raise context.Rehearsed(_requests(jobs, spans, plan, sized_for))
        totals: list[Any] = [None] * len(jobs)
        gaps = [[span] for span in spans]
        if store := study.folder and study.folder.checkpoints:
            keys = _once_each(jobs, lambda job: store.key(job, plan.arithmetic))
            later = frozenset().union(*(job.later for job in jobs))
            totals, gaps = store.restore(keys, spans, _Shapes(jobs, plan, study.traced), later)
            stack.callback(store.save)  # also after Ctrl-C or an error
        if not any(gaps):
            return totals
        stack.enter_context(edits.watched(jobs))
        executor = stack.enter_context(study.executor(plan))
        todo = [index for index, left in enumerate(gaps) if left]
        reps = {id(jobs[index]): sized_for or len(spans[index]) for index in todo}
        prepared = _once_each(
            [jobs[index] for index in todo], lambda job: executor.prepare(job, plan, reps[id(job)])
        )
        work = {index: (ready, gaps[index]) for index, ready in zip(todo, prepared, strict=True)}
        weights = [effort(cost) for cost in costs]
        size = sum(weights[index] * len(gap) for index in work for gap in gaps[index])
        advance = stack.enter_context(progress_bar(size, plan.progress))
        for index, span, tally in stack.enter_context(contextlib.closing(results(executor, work))):
            study.tell(tally.pop(hosted.NOTES, {}))
            totals[index] = merge(totals[index], tally)
            if store:
                store.add(index, keys[index], span, tally)
            advance(len(span) * weights[index])
    return totals


def _requests(
    jobs: Sequence[Job], spans: Sequence[range], plan: Plan, sized_for: int
) -> list[context.Request]:
    found: dict[int, context.Request] = {}
    for job, span in zip(jobs, spans, strict=True):
        before = found[id(job)].reps if id(job) in found else 0
        found[id(job)] = context.Request(job, plan, before + len(span), sized_for or len(span))
    return list(found.values())


def _once_each(jobs: Sequence[Job], function: Callable[[Job], T]) -> list[T]:
    found = {key: function(job) for key, job in {id(job): job for job in jobs}.items()}
    return [found[id(job)] for job in jobs]


class _Shapes:
    """The fields of a job's tally, found by tracing each different kernel once."""

    def __init__(self, jobs: Sequence[Job], plan: Plan, traced: dict[Hashable, Any]) -> None:
        self._jobs, self._plan, self._traced = jobs, plan, traced
        self._found: dict[int, dict[str, Any]] = {}

    def __call__(self, index: int) -> dict[str, tuple[int, ...]]:
        job = self._jobs[index]
        if id(job) not in self._found:
            self._found[id(job)] = self._tally(job)
        return {name: np.shape(x) for name, x in self._found[id(job)].items()}

    def _tally(self, job: Job) -> dict[str, Any]:
        lanes = np.arange(job.cost.group, dtype=np.uint32)
        if hosted.is_hosted(job):
            return hosted.shapes_of(job, self._plan)
        if self._plan.backend == "numpy":
            return job.reference(lanes.astype(int))
        with runtime.scope(self._plan.precision):
            kernel = job.kernel(self._plan.precision)
            if (code := code_of(kernel)) not in self._traced:
                self._traced[code] = eqx.filter_eval_shape(kernel, lanes, lanes >= 0)
        return self._traced[code]
