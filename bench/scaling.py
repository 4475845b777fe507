"""What scaling out costs: checkpoints, memory, and the scheduling and merging of one task."""

import dataclasses
import tempfile
import time

import vsim
from bench.common import Disagreement, Target, peak_memory, print_table, say, timed
from vsim.core import runtime
from vsim.studies.coverage.study import lay_out
from vsim.studies.engine.executors.base import Executor
from vsim.studies.engine.executors.cluster import connected
from vsim.studies.engine.executors.dispatch import results
from vsim.studies.engine.executors.threads import Threads
from vsim.studies.engine.job import Job, merge
from vsim.studies.engine.plan import Plan

SWEEP = ("mm1(rho=[0.5, 0.8])", 512, ["spectral(window=all)", "obm(size=all)"])
STREAM = ("mm1(rho=0.8)", 16_384, "nobm(batches=32)")


def run(quick: bool) -> list[Target]:
    targets = [_checkpoints(4000 if quick else 200_000), _memory(10**8 if quick else 10**10)]
    _scheduling(50 if quick else 500)
    return targets


def _checkpoints(reps: int) -> Target:
    """On a sweep, whose tallies and table are large. The two kinds of run take turns."""
    vsim.study(*SWEEP, reps=1024)
    bare, kept = [], []
    for _ in range(3):
        seconds, table = timed(lambda: vsim.study(*SWEEP, reps=reps), 1)
        bare.append(seconds)
        with tempfile.TemporaryDirectory() as folder:
            seconds, stored = timed(lambda out=folder: vsim.study(*SWEEP, reps=reps, out=out), 1)
        kept.append(seconds)
        if not stored.equals(table):
            raise Disagreement("a study with checkpoints gave another table")
    say(f"{len(table):,} cells: {min(bare):.2f} s, and {min(kept):.2f} s with a result folder")
    return Target("cost of checkpoints, %", 100 * (min(kept) / min(bare) - 1), most=5)


def _memory(observations: int) -> Target:
    reps = -(-observations // STREAM[1])
    code = f"import vsim; assert vsim.study(*{STREAM}, reps={reps})['reps'][0] == {reps}"
    name = f"peak memory of a study of {observations:.0e} observations, MB"
    return Target(name, peak_memory(code), most=1000)


def _scheduling(tasks: int) -> None:
    """Tasks of no replications cost all that a real one does but the computing."""
    plan, rows = Plan(), []
    with runtime.scope(), Threads(plan) as threads, connected(Plan(workers=1, threads=1)) as dask:
        for name, grid in (("1 cell, n = 16,384", STREAM), ("1,020 cells, n = 512", SWEEP)):
            job = lay_out(*grid, None, 0.95, 0, "steady", None, True, plan)[0].job
            step = threads.prepare(job, plan, 10**9)
            step.submit(0, 0).result()
            start = time.process_time()
            for _ in range(10):
                step.submit(0, step.task).result()
            computing = (time.process_time() - start) / (10 * step.task)
            for where, executor in (("threads", threads), ("Dask", dask)):
                size, each, merging = _overhead(executor, job, tasks)
                task = size * computing
                figures = (1e3 * task, 1e3 * (each - merging), 1e3 * merging, round(task / each))
                rows.append([where, name, size, *figures])
    say("\nCPU time for one task, in ms. Scheduling and merging happen in one process (here with")
    say("Dask's scheduler), which is the limit at task / (scheduling + merging) cores.")
    header = ["on", "study", "replications", "task", "scheduling", "merging", "limit, cores"]
    print_table(header, rows, left=2)


def _overhead(executor: Executor, job: Job, tasks: int) -> tuple[int, float, float]:
    """A task's replications, this process's seconds for each task, and those spent merging."""
    real = executor.prepare(job, Plan(), 10**9)
    empty = dataclasses.replace(real, task=1, submit=lambda first, _: real.submit(first, 0))
    total, merging = executor.result(empty.submit(0, 0)), 0.0
    start = time.process_time()
    for _, _, tally in results(executor, {0: (empty, [range(tasks)])}):
        before = time.thread_time()
        total = merge(total, tally)
        merging += time.thread_time() - before
    return real.task, (time.process_time() - start) / tasks, merging / tasks
