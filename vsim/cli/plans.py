"""What `--plan` prints."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from vsim.cli.output import print_table, say

if TYPE_CHECKING:
    from vsim.studies.engine.planning import JobPlan, StudyPlan

_MOST_JOBS = 20
_MOST_CHARACTERS = 200
_HEADER = ("job", "reps", "chunk", "chunks", "memory", "launches", "an observation")


def show_plan(plan: "StudyPlan", every_row: bool) -> None:
    say(f"Compiled for {plan.device}, with {_size(plan.device_memory)} for JAX. Nothing was run.")
    say()
    jobs = [*plan.jobs, *plan.preliminary]
    names = [str(place + 1) for place in range(len(plan.jobs))]
    names += [f"mean {place + 1}" for place in range(len(plan.preliminary))]
    rows = list(zip(names, jobs, strict=True))
    if not every_row and len(rows) > _MOST_JOBS:
        extremes = [max(jobs, key=lambda job: getattr(job, x)) for x in ("memory", "launches")]
        rows = [
            (name, job)
            for place, (name, job) in enumerate(rows)
            if place < _MOST_JOBS - 2 or any(job is extreme for extreme in extremes)
        ]
    header = [*_HEADER, "open loops", "host waits"]
    print_table(header, ([name, *_figures(job)] for name, job in rows))
    say()
    for name, job in rows:
        cut = len(job.job) > _MOST_CHARACTERS
        say(f"{name}: {job.job[:_MOST_CHARACTERS]}{'...' * cut}")
        if job.open_loops:
            say(f"   open loops, counted at these trips: {_trips(job)}")
    say()
    _legend(jobs, bool(plan.preliminary))
    if len(rows) < len(jobs):
        say(f"{len(rows)} of {len(jobs):,} jobs are shown. --all-rows and --json give them all.")


def _figures(job: "JobPlan") -> list[object]:
    memory = _size(job.memory) + ("" if job.fits else " !")
    counts = [job.launches, job.launches_per_observation, len(job.open_loops), job.host_waits]
    return [job.reps, job.chunk, job.chunks, memory, *counts]


def _trips(job: "JobPlan") -> str:
    said = (f"{x.trips:,}{' (assumed)' * (x.basis == 'assumed')}" for x in job.open_loops)
    return ", ".join(dict.fromkeys(said))


def _legend(jobs: Sequence["JobPlan"], preliminary: bool) -> None:
    say("memory, launches and host waits are for one chunk. They are counts, and give no time.")
    say("An open loop has no known length, so an accelerator waits on the host at every trip.")
    if preliminary:
        say("mean: long runs that come first, for a process whose mean has no formula.")
    if not all(job.fits for job in jobs):
        say("!: more memory than the device has. Lower n, chunk or threads.")


def _size(count: int) -> str:
    return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{count / 1e6:,.1f} MB"
