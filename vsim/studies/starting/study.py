"""Studies of starting rules: when collection begins, and how the first value is distributed."""

from collections.abc import Iterable
from typing import Any, NamedTuple, Unpack

import numpy as np
import polars as pl

from vsim import display
from vsim.core import checks, runtime
from vsim.errors import InputError
from vsim.processes import PROCESSES, Process
from vsim.studies import engine
from vsim.studies.engine.context import recorded
from vsim.studies.starting.job import QUANTILES, StartJob
from vsim.theory.sojourn import JobTime
from vsim.warmup.starting import STARTING_RULES, StartingRule

BUDGET = 1_000_000

_MOST_CELLS = 10_000
_AT_ONCE = 2**16


class Starts(NamedTuple):
    """The completions that each replication passes over and the next value, or -1 and NaN."""

    start: np.ndarray
    first: np.ndarray

    def to_frame(self) -> pl.DataFrame:
        """A row for each replication."""
        return display.frame(self._asdict())

    def __repr__(self) -> str:
        return display.as_text(f"Starts of {len(self.start):,} replications", self._asdict())

    def _repr_html_(self) -> str:
        return display.as_html(f"Starts of {len(self.start):,} replications", self._asdict())


@recorded("start")
def start_study(
    processes: str | Process | Iterable[str | Process],
    rules: str | StartingRule | Iterable[str | StartingRule],
    *,
    reps: int,
    seed: int = 0,
    budget: int = BUDGET,
    **options: Unpack[engine.RunOptions],
) -> pl.DataFrame:
    """Run each starting rule on each M/M/c queue from empty, and test the first value collected.

    The table has a row for each pair. A replication that has not started after `budget` jobs
    counts in `failed`, and in no mean or test. All cells see the same random numbers. `options`
    say how the study is run: `backend`, `chunk`, `precision` and others.

    >>> table = vsim.start_study("mm1(rho=0.5)", "fishman_moore", reps=8, backend="numpy")
    >>> table["failed"][0]
    0
    """
    plan = engine.Plan.of(options)
    reps = checks.integer("reps", reps, 1, engine.MOST_REPS)
    seed, budget = checks.seed(seed), _budget(budget)
    processes, rules = checks.axis("process", processes), checks.axis("rules", rules)
    count = PROCESSES.count(processes) * STARTING_RULES.count(rules)
    checks.integer("the number of cells of a study", count, most=_MOST_CELLS)
    queues = [(label, _queue(process)) for label, process in PROCESSES.labelled(processes)]
    named = STARTING_RULES.labelled(rules)
    cells = [
        ({"process": process, "rule": label}, StartJob(queue, rule, seed, budget))
        for process, queue in queues
        for label, rule in named
    ]
    tallies = engine.run([job for _, job in cells], reps, plan)
    rows = [keys | job.row(t, reps) for (keys, job), t in zip(cells, tallies, strict=True)]
    kinds: dict[str, Any] = {"process": pl.String, "rule": pl.String}
    kinds |= dict.fromkeys(["reps", "failed", *QUANTILES], pl.Int64)
    kinds["first_distribution"] = pl.List(pl.Float64)
    return pl.DataFrame(rows, schema={name: kinds.get(name, pl.Float64) for name in rows[0]})


def starts(
    process: str | Process,
    rule: str | StartingRule,
    reps: int = 1,
    *,
    seed: int = 0,
    budget: int = BUDGET,
    backend: str = "jax",
    precision: str = "double",
) -> Starts:
    """The replications that `start_study` tallies with the same seed, one by one.

    Replication i is row i of `simulate(process, ..., seed=seed, start="empty")`. With one server,
    jobs complete in order, and `first[i]` is its value at index `start[i]`.

    >>> vsim.starts("mm1(rho=0.5)", "fishman_moore", 3, backend="numpy").start.shape
    (3,)
    """
    queue, chosen = _queue(PROCESSES.one(process)), STARTING_RULES.one(rule)
    reps = checks.integer("reps", reps, 1, engine.MOST_REPS)
    checks.fits_in_memory(f"reps = {reps:,}", 32 * reps, "Lower reps, or use start_study.")
    checks.choice("precision", precision, runtime.PRECISIONS)
    settings = checks.seed(seed), _budget(budget), checks.backend(backend), precision
    parts = [
        chosen.sample(queue, np.arange(first, min(first + _AT_ONCE, reps)), *settings)
        for first in range(0, reps, _AT_ONCE)
    ]
    return Starts(*map(np.concatenate, zip(*parts, strict=True)))


def _budget(budget: int) -> int:
    return checks.integer("budget", budget, 1, checks.MOST_OBSERVATIONS)


def _queue(process: Process) -> JobTime:
    """The law of a process's values, if it is one for which the rules are defined."""
    given = process.arguments
    output = given.get("output", "delay")
    plain = process.name in ("mm1", "mmc") and given.keys() <= {"rho", "servers", "output"}
    if not plain or output not in ("delay", "sojourn") or given["rho"] >= 1:
        raise InputError(
            "process must be a stable mm1 or mmc with exponential times, FIFO and unlimited room, "
            f'giving "delay" or "sojourn", as in mm1(rho=0.9, output="sojourn"); got {process.spec}'
        )
    return JobTime(float(given["rho"]), given.get("servers", 1), output == "sojourn")
