"""Run a coverage study until every cell has a given standard error."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from vsim.errors import InputError
from vsim.notices import notify
from vsim.studies import engine
from vsim.studies.engine.job import Job, Tally, merge

_UNIT = 1024  # replications: the first stage, and what later ones are rounded up to
_MOST_GROWTH = 16
_MARGIN = 1.02  # so that chance seldom calls for one more stage
_TYPICAL_VARIANCE = 0.1  # of a hit, at a coverage near 0.9


def run_until(
    jobs: Sequence[Job],
    worst_error: Callable[[int, Tally, int], float],
    target: float,
    cap: int | None,
    plan: engine.Plan,
) -> tuple[list[Tally], list[int]]:
    """Each job's tally and replications, once `worst_error(job, tally, reps)` meets `target`.

    Stages end at counts that follow from the tallies alone, never from what finished first, so
    threads, workers and interruptions cannot change where a job stops.
    """
    for job in jobs:
        job.cost.check_reps(cap or 0)
    units = [math.lcm(_UNIT, job.cost.group) for job in jobs]
    limits = [cap or engine.MOST_REPS // unit * unit for unit in units]
    # Every stage is sized as for this many, and so uses the same compiled kernel.
    likely = min(max(math.ceil(_TYPICAL_VARIANCE / target**2), _UNIT), *limits)
    totals: list[Any] = [None] * len(jobs)
    done, short = [0] * len(jobs), 0
    goals = {index: min(unit, limits[index]) for index, unit in enumerate(units)}
    while goals:
        spans = [range(done[index], goal) for index, goal in goals.items()]
        parts = engine.run_spans([jobs[index] for index in goals], spans, plan, sized_for=likely)
        stage, goals = goals, {}
        for (index, reps), part in zip(stage.items(), parts, strict=True):
            totals[index], done[index] = merge(totals[index], part), reps
            # A coverage seen as 0 or 1 is not certain: allow for two more hits and misses.
            excess = (worst_error(index, totals[index], reps) ** 2 + 2 / reps**2) / target**2
            if excess <= 1:
                continue
            if cap is None and reps > units[index] and reps * excess > 2 * limits[index]:
                raise InputError(
                    f"coverage_se = {target:g} needs about {reps * excess:.2g} replications, and "
                    f"a cell can have {engine.MOST_REPS:.2g}. Raise it, or give reps as a cap"
                )
            if reps == limits[index]:
                short += 1
                continue
            wanted = reps * min(_MARGIN * excess, _MOST_GROWTH)
            goals[index] = min(math.ceil(wanted / units[index]) * units[index], limits[index])
    if short:
        notify(f"some cells reached {max(done):,} replications before coverage_se = {target:g}")
    return totals, done
