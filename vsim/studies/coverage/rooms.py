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
    alike: dict[tuple[str, ...], list[int]] = {}
    for place, job in enumerate(jobs):
        if _may_share(job):
            alike.setdefault(tuple(e.spec for e in job.methods.estimators), []).append(place)
    for places in alike.values():
        left = sorted(places, key=lambda place: -jobs[place].methods.n)
        while left:
            room = jobs[left[0]].methods.n
            cheap = [place for place in left if _waste(jobs[place], room) * reps < _COMPILING]
            if left[0] in cheap and len({jobs[place].methods.n for place in cheap}) > 1:
                for place in cheap:
                    shared[place] = dataclasses.replace(jobs[place], room=room)
            left = [p for p in left if not shared[p].room and jobs[p].methods.n < room]
    return shared


def _may_share(job: CoverageJob) -> bool:
    methods = job.methods
    return methods.n <= _MOST_ROOM and not methods.runs and methods.summed


def _waste(job: CoverageJob, room: int) -> float:
    """Seconds for each replication."""
    methods = job.methods
    return _UNUSED * (room - methods.n) + _HELD * methods.n * methods.streamed
