"""Kernel launches of every process and kind of study, compiled for an A100. Nothing is run."""

import sys
from collections.abc import Callable, Iterator
from typing import Any

import vsim
from bench.common import Target, print_table, say
from vsim.families import FAMILIES

N, REPS = 8192, 10**7
MOST = 0.5
_PLAIN, _OPTIONS = "linear, M/M/c and tandem, with any rule", "queues with other options"

_RECURSIONS = ("normal", "ar1", "arma", "ear1", "mm1", "mmc", "tandem")
_OTHER_QUEUES = (
    "mmc(rho=0.9, servers=50)",
    "tandem(arrival=1, service=(1.5, 1.5, 1.5, 1.5))",
    "tandem(arrival=1, service=(0.7, 0.5), servers=(2, 3))",
    "mmc(rho=0.9, servers=3, queue=5)",
    "mmc(rho=0.9, servers=3, output=mean_jobs)",
    "mm1(rho=0.8, discipline=lifo)",
    "tandem(arrival=2, service=(1.2, 3), servers=(2, 1), queue=(4, 1))",
)
_GOAL = {"delta": 0.25, "pstar": 0.95, "best": "max"}


def _studies() -> Iterator[tuple[str, str, Callable[..., Any], tuple, dict]]:
    """A label, the target that applies if any, and the call."""
    first = {m.name: (m.examples or [m.name])[0] for m in FAMILIES["processes"]}
    for name, spec in first.items():
        yield spec, _PLAIN if name in _RECURSIONS else "", vsim.study, (spec, N, "nobm(8)"), {}
    for spec in _OTHER_QUEUES:
        yield spec, _OPTIONS, vsim.study, (spec, N, "nobm(8)"), {}
    for rule in FAMILIES["warmups"]:
        estimator = "auto" if rule.name == "auto" else "nobm(8)"
        label, spec = f"tandem, rule {rule.name}, {estimator}", (rule.examples or [rule.name])[0]
        yield label, _PLAIN, vsim.study, (first["tandem"], N, estimator), {"warmups": spec}
    yield "search, mm1", "", vsim.search, (first["mm1"], N, "nobm([4, 8, 16])"), {}
    systems = "normal(mean=linspace(0, 1, 8))"
    for procedure in ("rinott", "kn"):
        yield f"selection, {procedure}", "", vsim.selection_study, (systems, procedure), _GOAL
    yield "start", "", vsim.start_study, ("mm1(0.9)", "adlakha_fishman(0.001, 150)"), {}
    yield "sequential, mm1", "", vsim.sequential_study, (first["mm1"], 0.05), {}


def run(quick: bool) -> list[Target]:
    say(f"For one chunk. Coverage studies have n = {N:,} and, unless named, `nobm(8)`.")
    rows, worst = [], {}
    for label, target, study, args, kwargs in list(_studies())[: 1 if quick else None]:
        try:
            job = vsim.plan("a100", study, *args, reps=REPS, **kwargs).jobs[0]
        except vsim.InputError as error:
            say(f"Not run: {error}")
            break
        counts = [job.launches, job.observations, job.launches_per_observation, job.host_waits]
        rows.append([label, job.chunk, job.memory / 1e9, *counts])
        print(rows[-1], file=sys.stderr)  # each takes a while
        worst[target] = max(worst.get(target, 0), job.launches_per_observation)
    header = ["study", "chunk", "GB", "launches", "observations", "an observation", "host waits"]
    print_table(header, rows)
    return [Target(f"launches on an A100: {k}", x, most=MOST) for k, x in worst.items() if k]
