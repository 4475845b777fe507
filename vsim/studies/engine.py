"""Run the jobs of any study: cut what is not yet stored into tasks, and merge their tallies."""

import contextlib
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import equinox as eqx
import numpy as np

from vsim.core import checks, runtime
from vsim.errors import InputError
from vsim.studies import session
from vsim.studies.executors.devices import effort
from vsim.studies.executors.dispatch import results
from vsim.studies.executors.runner import code_of
from vsim.studies.job import Job, Tally, merge
from vsim.studies.plan import Plan, RunOptions
from vsim.studies.progress import progress_bar

__all__ = ["MOST_REPS", "Plan", "RunOptions", "run", "run_spans"]

MOST_REPS = 2**32 - 2**24


def run(jobs: Sequence[Job], reps: int, plan: Plan, first: int = 0) -> list[Tally]:
    """The tally of each job over `reps` replications, numbered from `first`."""
    reps = checks.integer("reps", reps, 1, MOST_REPS - first)
    return run_spans(jobs, [range(first, first + reps)] * len(jobs), plan)


def run_spans(jobs: Sequence[Job], spans: Sequence[range], plan: Plan) -> list[Tally]:
    """The tally of each job over its own range of replications."""
    costs = [job.cost for job in jobs]
    for cost, span in zip(costs, spans, strict=True):
        if len(span) % cost.group or span.start % cost.group:
            raise InputError(
                f"reps must be a multiple of the group size {cost.group}, got {len(span)}"
            )
    with runtime.scope(), session.joined(plan) as study, contextlib.ExitStack() as stack:
        totals: list[Any] = [None] * len(jobs)
        gaps = [[span] for span in spans]
        if store := study.folder and study.folder.checkpoints:
            keys = store.keys(jobs, plan.arithmetic)
            totals, gaps = store.restore(keys, spans, _shapes(jobs, plan))
            stack.callback(store.save)  # also after Ctrl-C or an error
        if not any(gaps):
            return totals
        executor = stack.enter_context(study.executor(plan))
        work = {
            index: (executor.prepare(jobs[index], plan, len(spans[index])), left)
            for index, left in enumerate(gaps)
            if left
        }
        weights = [effort(cost) for cost in costs]
        size = sum(weights[index] * len(gap) for index in work for gap in gaps[index])
        advance = stack.enter_context(progress_bar(size, plan.progress))
        for index, span, tally in stack.enter_context(contextlib.closing(results(executor, work))):
            totals[index] = merge(totals[index], tally)
            if store:
                store.add(index, keys[index], span, tally)
            advance(len(span) * weights[index])
    return totals


def _shapes(jobs: Sequence[Job], plan: Plan) -> Callable[[int], dict[str, tuple[int, ...]]]:
    """The fields of each job's tally, found by tracing each different kernel once."""
    traced: dict[Hashable, dict[str, Any]] = {}

    def shapes(index: int) -> dict[str, tuple[int, ...]]:
        job = jobs[index]
        lanes = np.arange(job.cost.group, dtype=np.uint32)
        if plan.backend == "numpy":
            return {name: np.shape(x) for name, x in job.reference(lanes.astype(int)).items()}
        with runtime.scope(plan.precision):
            kernel = job.kernel(plan.precision)
            if (code := code_of(kernel)) not in traced:
                traced[code] = eqx.filter_eval_shape(kernel, lanes, lanes >= 0)
        return {name: x.shape for name, x in traced[code].items()}

    return shapes
