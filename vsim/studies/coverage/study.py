"""Coverage studies: how often each method's interval holds the true mean."""

import itertools
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple, Unpack

import equinox as eqx
import polars as pl

from vsim.core import checks
from vsim.errors import InputError
from vsim.estimators import ESTIMATORS, Estimator
from vsim.processes import PROCESSES, Process
from vsim.processes.dataset import is_dataset
from vsim.studies import engine
from vsim.studies.coverage import grids
from vsim.studies.coverage.hosted import reps_of
from vsim.studies.coverage.job import CoverageJob
from vsim.studies.coverage.methods import Methods
from vsim.studies.coverage.rooms import with_rooms
from vsim.studies.coverage.stages import run_until
from vsim.studies.coverage.table import table
from vsim.studies.coverage.truth import truth
from vsim.studies.engine.context import recorded
from vsim.studies.engine.job import Tally
from vsim.warmup import RULES, Rule

_MOST_RUNS = 4096  # each has a stream of its own


@dataclass(frozen=True)
class Entry:
    """A job of a study, and what its rows need besides its tally."""

    job: CoverageJob
    process: str
    warmups: tuple[str, ...]
    truth_se: float
    places: tuple[int, ...]
    """Where each of the job's estimators stands among the study's."""

    def rows(self, tally: Tally, reps: int) -> pl.DataFrame:
        return table(self.job, tally, reps, self.process, self.warmups, self.truth_se)


@recorded("coverage", amounts=("reps", "coverage_se"))
def study(
    processes: str | Process | Iterable[str | Process],
    n: int | Iterable[int],
    estimators: str | Estimator | Iterable[str | Estimator],
    *,
    warmups: str | Rule | Iterable[str | Rule | None] | None = None,
    levels: float | Iterable[float] = 0.95,
    runs: int | Iterable[int] = 1,
    reps: int | None = None,
    coverage_se: float | None = None,
    seed: int = 0,
    start: str = "steady",
    grouping: str | None = None,
    common: bool = True,
    **options: Unpack[engine.RunOptions],
) -> pl.DataFrame:
    """Measure every combination of process, n, warm-up rule, estimator and level.

    Each axis takes one value or a list, and the table has a row for each cell. All the cells of a
    process see the same paths. So long as `common` is true, different processes also see the same
    random numbers. `grouping` makes the replications "antithetic" pairs or "stratified" triples.
    With `runs` above 1, a replication is so many runs of n values each, pooled as by
    `interval(pool=True)`. With `coverage_se`, each process and n runs until all its coverages have
    that standard error or less, and `reps`, if given, is a cap.

    `options` say how the study is run: `backend`, `chunk`, `precision`, `threads`, `progress`,
    `out` for a folder of checkpoints and results, and `workers`, `scheduler` or `client` for Dask.

    >>> table = vsim.study("ar1(phi=0.9)", 256, ["classical", "nobm(4)"], reps=200, backend="numpy")
    >>> [round(coverage, 1) for coverage in table["coverage"]]
    [0.3, 0.9]
    """
    plan = engine.Plan.of(options)
    if coverage_se is not None:
        coverage_se = checks.number("coverage_se", coverage_se, least=1e-9, below=0.5)
    if reps is not None:
        reps = checks.integer("reps", reps, 1, engine.MOST_REPS)
    processes = checks.axis("process", processes)
    if reps is None and coverage_se is None and not any(map(is_dataset, processes)):
        raise InputError("a study needs reps, or coverage_se to run until it is that precise")
    entries = lay_out(
        processes, n, estimators, warmups, levels, seed, start, grouping, common, plan, runs
    )
    reps = reps_of([entry.job for entry in entries], reps)
    expected = (
        reps if coverage_se is None else min(int(0.1 / coverage_se**2), reps or engine.MOST_REPS)
    )
    jobs = with_rooms([entry.job for entry in entries], expected or 0)

    def worst_error(index: int, tally: Tally, reps: int) -> float:
        return float(entries[index].rows(tally, reps)["coverage_se"].fill_null(1).to_numpy().max())

    if coverage_se is not None:
        tallies, counts = run_until(jobs, worst_error, coverage_se, reps, plan)
    else:
        assert reps is not None
        tallies, counts = engine.run(jobs, reps, plan), [reps] * len(jobs)
    return pl.concat(map(Entry.rows, entries, tallies, counts))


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
    runs: Any = 1,
) -> list[Entry]:
    """Check a study's whole grid, then make its jobs."""
    processes, n, estimators, warmups, levels = grids.counted(
        processes, n, estimators, warmups, levels
    )
    named = PROCESSES.labelled(processes)
    sizes = [checks.integer("n", size, 2, checks.MOST_OBSERVATIONS) for size in n]
    counts = [checks.integer("runs", count, 1, _MOST_RUNS) for count in checks.axis("runs", runs)]
    checks.integer("n times runs", max(sizes) * max(counts), most=checks.MOST_OBSERVATIONS)
    methods = [estimator for _, estimator in ESTIMATORS.labelled(estimators)]
    labels, rules = zip(*_rules(warmups), strict=True)
    nominal = tuple(map(checks.level, checks.axis("levels", levels)))
    seed, start, common = checks.seed(seed), checks.start(start), checks.flag("common", common)
    if grouping is not None:
        checks.choice("grouping", grouping, ("antithetic", "stratified"))

    grid, cells = [], 0
    for (index, (_, process)), size, count in itertools.product(enumerate(named), sizes, counts):
        ready = [estimator.at(size, process) for estimator in methods]
        cells += len(rules) * len(nominal) * sum(len(e.parameters) for e in ready)
        checks.integer("the number of cells of a study", cells, most=grids.MOST_CELLS)
        forms = [form for place, e in enumerate(ready) for form in _by_level(place, e, nominal)]
        for (parts, asked), same in itertools.groupby(forms, _Form.job):
            places, shared, _ = zip(*same, strict=True)
            length = size // (parts or 1) if count == 1 else size
            cuts = tuple(rule and rule.at(length) for rule in rules)
            work = Methods(size * count, cuts, shared, asked, grouping, count)
            grid.append((index, work, places))

    truths = [truth(process, max(sizes) * max(counts), seed, plan) for _, process in named]
    entries = []
    for index, work, places in grid:
        (label, process), (mean, error) = named[index], truths[index]
        job = CoverageJob(process, work, mean, start, seed, 0 if common else index)
        entries.append(Entry(job, label, labels, error, places))
    return entries


class _Form(NamedTuple):
    place: int
    estimator: Estimator
    levels: tuple[float, ...]

    def job(self) -> tuple[int | None, tuple[float, ...]]:
        """What must be equal for estimators to share a job."""
        return self.estimator.replicated, self.levels


def _by_level(place: int, estimator: Estimator, levels: tuple[float, ...]) -> list[_Form]:
    """The estimator with all the levels, or a form for each if its setting depends on the level."""
    forms = [estimator.for_level(level) for level in levels]
    if all(form is forms[0] or eqx.tree_equal(form, forms[0]) for form in forms):
        return [_Form(place, forms[0], levels)]
    return [_Form(place, form, (level,)) for form, level in zip(forms, levels, strict=True)]


def _rules(warmups: Any) -> list[tuple[str, Rule | None]]:
    rules: list[tuple[str, Rule | None]] = []
    for given in checks.axis("warmups", warmups):
        rules += [("none", None)] if given is None or given == "none" else RULES.labelled(given)
    return rules
