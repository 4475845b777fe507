"""Kernel launches of every process and kind of study, compiled for an A100. Nothing is run."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import vsim
from bench.common import Target, print_table, say
from vsim.families import FAMILIES

N, REPS = 8192, 10**7
MOST = 0.5

_RECURSIONS = ("normal", "ar1", "arma", "ear1", "mm1", "mmc", "tandem")
_BY_EVENTS = (
    "mmc(rho=0.9, servers=3, output=mean_jobs)",
    "tandem(arrival=2, service=(1.2, 3), servers=(2, 1), queue=(4, 1))",
)
_RULES = (("arma", "auto"), ("mmc", "crossings"), ("tandem", "mser"), ("mm1", "fishman"))
_GOAL = {"delta": 0.25, "pstar": 0.95, "best": "max"}


def _studies() -> Iterator[tuple[str, bool, Callable[..., Any], tuple, dict]]:
    """A label, whether the target applies, and the call."""
    first = {m.name: (m.examples or [m.name])[0] for m in FAMILIES["processes"]}
    for spec in (*first.values(), *_BY_EVENTS):
        bound = any(spec == first[name] for name in _RECURSIONS)
        yield spec, bound, vsim.study, (spec, N, "nobm(8)"), {}
    for name, rule in _RULES:
        estimator = "auto" if rule == "auto" else "nobm(8)"
        arguments = first[name], N, estimator
        yield f"{name}, rule {rule}, {estimator}", True, vsim.study, arguments, {"warmups": rule}
    yield "search, mm1", False, vsim.search, (first["mm1"], N, "nobm([4, 8, 16])"), {}
    systems = "normal(mean=linspace(0, 1, 8))"
    for procedure in ("rinott", "kn"):
        yield f"selection, {procedure}", False, vsim.selection_study, (systems, procedure), _GOAL
    yield "start", False, vsim.start_study, ("mm1(0.9)", "adlakha_fishman(0.001, 150)"), {}
    yield "sequential, mm1", False, vsim.sequential_study, (first["mm1"], 0.05), {}


def run(quick: bool) -> list[Target]:
    say(f"For one chunk. Coverage studies have n = {N:,} and, unless named, `nobm(8)`.")
    rows, bound = [], []
    for label, applies, study, args, kwargs in list(_studies())[: 1 if quick else None]:
        try:
            job = vsim.plan("a100", study, *args, reps=REPS, **kwargs).jobs[0]
        except vsim.InputError as error:
            say(f"Not run: {error}")
            break
        counts = [job.launches, job.observations, job.launches_per_observation, job.host_waits]
        rows.append([label, job.chunk, job.memory / 1e9, *counts])
        print(f"{label}: {job.launches:,}", file=sys.stderr)  # each takes a while
        bound += [job.launches_per_observation] * applies
    header = ["study", "chunk", "GB", "launches", "observations", "an observation", "host waits"]
    print_table(header, rows)
    name = "launches a step on an A100: linear, M/M/c, tandem"
    return [Target(name, max(bound), most=MOST)] if bound else []
