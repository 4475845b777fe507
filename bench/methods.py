"""Time per observation of every process, estimator and warm-up rule, beside the reference."""

import functools
from collections.abc import Callable

import vsim
from bench.common import Target, print_table, say, timed
from vsim.families import FAMILIES
from vsim.studies.coverage.job import CoverageJob
from vsim.studies.coverage.methods import Methods
from vsim.studies.engine import Plan
from vsim.studies.engine import run as run_jobs

N = 2_400


def _nanoseconds(job: CoverageJob, backend: str, seconds: float) -> float:
    """Warm, with the replications doubled until a run lasts `seconds`."""
    work: Callable[[int], object] = functools.partial(run_jobs, [job], plan=Plan(backend=backend))
    reps = 2 * job.cost.lanes if backend == "jax" else 2
    if backend == "jax":
        work(reps)
    while (taken := timed(functools.partial(work, reps), 1)[0]) < seconds:
        reps *= 2
    return 1e9 * taken / reps / N


def run(quick: bool) -> list[Target]:
    say(f"Studies at n = {N:,}. Processes have `nobm(2)`, and methods run on `mm1(rho=0.8)`.")
    queue, plain = vsim.process("mm1(rho=0.8)"), FAMILIES["estimators"].one("nobm(2)")
    rows = []
    for family in ("processes", "estimators", "warmups"):
        for member in list(FAMILIES[family])[: 1 if quick else None]:
            label, method = FAMILIES[family].labelled(member.examples or member.name)[0]
            process = method if family == "processes" else queue
            estimator = method.at(N, process) if family == "estimators" else plain
            rule = method.at(N) if family == "warmups" else None
            job = CoverageJob(process, Methods(N, (rule,), (estimator,), (0.95,)), 0.0, "empty", 0)
            ours, twin = (_nanoseconds(job, path, 0.25) for path in ("jax", "numpy"))
            rows.append([family, label, ours, twin, twin / ours])
    print_table(["family", "spec", "JAX ns", "NumPy ns", "ratio"], rows, left=2)
    return []
