"""Coverage studies: how often each method's interval holds the true mean."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Unpack

import polars as pl

from vsim.core import checks
from vsim.estimators import ESTIMATORS, Estimator
from vsim.processes import PROCESSES, Process
from vsim.studies import engine
from vsim.studies.coverage_job import CoverageJob, Methods
from vsim.studies.coverage_table import table
from vsim.studies.job import Tally
from vsim.studies.truth import truth
from vsim.warmup import RULES, Rule

_MOST_CELLS = 5_000_000


@dataclass(frozen=True)
class Entry:
    """A job of a study, and what its rows need besides its tally."""

    job: CoverageJob
    process: str
    warmups: tuple[str, ...]
    truth_se: float

    def rows(self, tally: Tally, reps: int) -> pl.DataFrame:
        return table(self.job, tally, reps, self.process, self.warmups, self.truth_se)


def study(
    processes: str | Process | Iterable[str | Process],
    n: int | Iterable[int],
    estimators: str | Estimator | Iterable[str | Estimator],
    *,
    warmups: str | Rule | Iterable[str | Rule | None] | None = None,
    levels: float | Iterable[float] = 0.95,
    reps: int,
    seed: int = 0,
    start: str = "steady",
    grouping: str | None = None,
    common: bool = True,
    **options: Unpack[engine.RunOptions],
) -> pl.DataFrame:
    """Measure every combination of process, n, warm-up rule, estimator and level.

    Each axis takes one value or a list, and the table has a row for each cell. All the cells of
    a process see the same paths. So long as `common` is true, different processes also see the
    same random numbers. `grouping` makes the replications "antithetic" pairs or "stratified"
    triples. `options` say how the study is run: `backend`, `chunk`, `precision` and others.
    """
    plan = engine.Plan.of(options)
    reps = checks.integer("reps", reps, 1, engine.MOST_REPS)
    entries = lay_out(
        processes, n, estimators, warmups, levels, seed, start, grouping, common, plan
    )
    tallies = engine.run([entry.job for entry in entries], reps, plan)
    return pl.concat(entry.rows(t, reps) for entry, t in zip(entries, tallies, strict=True))


def lay_out(
    processes: Any,
    n: Any,
    estimators: Any,
    warmups: Any,
    levels: Any,
    seed: int,
    start: str,
    grouping: Any,
    common: bool,
    plan: engine.Plan,
) -> list[Entry]:
    """Check a study's whole grid, then make its jobs."""
    named = PROCESSES.labelled(processes)
    sizes = [checks.integer("n", size, 2, checks.MOST_OBSERVATIONS) for size in checks.axis("n", n)]
    methods = [estimator for _, estimator in ESTIMATORS.labelled(estimators)]
    labels, rules = zip(*_rules(warmups), strict=True)
    nominal = tuple(map(checks.level, checks.axis("levels", levels)))
    seed, start, common = checks.seed(seed), checks.start(start), checks.flag("common", common)
    if grouping is not None:
        checks.choice("grouping", grouping, ("antithetic", "stratified"))

    grid, cells = [], 0
    for (index, (_, process)), size in itertools.product(enumerate(named), sizes):
        ready = [estimator.at(size, process) for estimator in methods]
        cells += len(rules) * len(nominal) * sum(len(e.parameters) for e in ready)
        checks.integer("the number of cells of a study", cells, most=_MOST_CELLS)
        for runs, same in itertools.groupby(ready, lambda estimator: estimator.replicated):
            cuts = tuple(rule and rule.at(size // (runs or 1)) for rule in rules)
            grid.append((index, Methods(size, cuts, tuple(same), nominal, grouping)))

    truths = [truth(process, max(sizes), seed, plan) for _, process in named]
    entries = []
    for index, work in grid:
        (label, process), (mean, error) = named[index], truths[index]
        job = CoverageJob(process, work, mean, start, seed, 0 if common else index)
        entries.append(Entry(job, label, labels, error))
    return entries


def _rules(warmups: Any) -> list[tuple[str, Rule | None]]:
    rules: list[tuple[str, Rule | None]] = []
    for given in checks.axis("warmups", warmups):
        rules += [("none", None)] if given is None or given == "none" else RULES.labelled(given)
    return rules
