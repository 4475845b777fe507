"""Let the jobs of a grid over n share one compiled kernel, where that saves time."""

import dataclasses
from collections.abc import Sequence

from vsim.studies.coverage.job import CoverageJob

_MOST_ROOM = 2**16  # beyond this, fewer lanes fit in a chunk, and short runs would crawl
_COMPILING = 2.0  # seconds, at the least, for a kernel
_UNUSED, _HELD = 2e-9, 4e-9  # seconds for a row left empty, and for one that could be streamed


def with_rooms(jobs: Sequence[CoverageJob], reps: int) -> list[CoverageJob]:
    """The jobs, each with the room of a longer one if its waste costs less than compiling."""
    shared = list(jobs)
    open_to_it = [place for place, job in enumerate(jobs) if _may_share(job)]
    left = sorted(open_to_it, key=lambda place: -jobs[place].methods.n)
    while left:
        top = jobs[left[0]].methods
        same = [place for place in left if _settings(jobs[place]) == _settings(jobs[left[0]])]
        cheap = [place for place in same if _waste(jobs[place], top.n) * reps < _COMPILING]
        if left[0] in cheap and len({jobs[place].methods.n for place in cheap}) > 1:
            for place in cheap:
                shared[place] = dataclasses.replace(jobs[place], room=top.n)
        left = [
            p for p in left if not shared[p].room and (p not in same or jobs[p].methods.n < top.n)
        ]
    return shared


def _may_share(job: CoverageJob) -> bool:
    methods = job.methods
    return methods.n <= _MOST_ROOM and not methods.runs and methods.summed


def _settings(job: CoverageJob) -> list[str]:
    return [estimator.spec for estimator in job.methods.estimators]


def _waste(job: CoverageJob, room: int) -> float:
    """Seconds for each replication."""
    methods = job.methods
    return _UNUSED * (room - methods.n) + _HELD * methods.n * methods.streamed
