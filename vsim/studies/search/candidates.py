"""The cells of a search, and how any of them are measured without computing all the rest."""

import dataclasses
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import equinox as eqx
import numpy as np
import polars as pl
from jaxtyping import Array

from vsim.core import runtime
from vsim.estimators import Estimator
from vsim.studies import engine
from vsim.studies.coverage.job import CoverageJob
from vsim.studies.coverage.methods import Methods
from vsim.studies.coverage.study import Entry
from vsim.studies.engine.executors.runner import code_of
from vsim.studies.engine.job import Cost, HostKernel, Job, Kernel, Sample, Tally

FIELDS = ("intervals", "covered", "above", "half_length", "half_length_squared")

# Rough seconds, which only decide whether a narrower kernel is worth compiling.
_A_VALUE, _A_VALUE_AN_ESTIMATOR, _A_SETTING = 12e-9, 5e-9, 40e-9
_TO_COMPILE, _TO_COMPILE_AN_ESTIMATOR = 1.5, 0.5
_LEAST_SAVING = 1 / 3


@dataclass(frozen=True)
class Heat(Job):
    """A coverage job that tallies only what a search needs, each as [levels, settings]."""

    full: CoverageJob

    @property
    def identity(self) -> str:
        return f"search {self.full.identity}"

    @property
    def cost(self) -> Cost:
        return self.full.cost

    @property
    def samples(self) -> list[Sample]:
        return self.full.samples

    @property
    def expected(self) -> dict[str, float]:
        return self.full.expected

    def kernel(self, precision: str) -> Kernel:
        return _Kernel(self.full.kernel(precision), len(self.full.methods.levels))

    def on_host(self, plan: engine.Plan) -> HostKernel:
        full, levels = self.full.on_host(plan), len(self.full.methods.levels)
        return lambda replications, live: _needed(full(replications, live), levels)

    def reference(self, replications: np.ndarray) -> Tally:
        return _needed(self.full.reference(replications), len(self.full.methods.levels))


class _Kernel(eqx.Module):
    full: Kernel
    levels: int = eqx.field(static=True)

    def __call__(self, replications: Array, live: Array) -> dict[str, Array]:
        return _needed(self.full(replications, live), self.levels)


def _needed(tally: dict, levels: int) -> dict:
    tally = tally | {"intervals": tally["intervals"][None].repeat(levels, axis=0)}
    return {name: tally[name][:levels] for name in FIELDS}


@dataclass(frozen=True)
class _Cutout:
    """The part of a job that one kernel computes: some of its rules, with some of its settings."""

    rules: np.ndarray
    settings: np.ndarray

    @classmethod
    def around(cls, wanted: np.ndarray) -> "_Cutout":
        """The least that holds the cells flagged in an array [levels, rules, settings]."""
        return cls(wanted.max(axis=(0, 2)), wanted.max(axis=(0, 1)))

    def holds(self, other: "_Cutout") -> bool:
        return bool((self.rules >= other.rules).all() and (self.settings >= other.settings).all())

    def of(self, methods: Methods) -> Methods:
        ends = np.cumsum([len(estimator.parameters) for estimator in methods.estimators])
        parts = zip(methods.estimators, np.split(self.settings, ends[:-1]), strict=True)
        return dataclasses.replace(
            methods,
            rules=tuple(rule for rule, kept in zip(methods.rules, self.rules, strict=True) if kept),
            estimators=tuple(_narrowed(estimator, kept) for estimator, kept in parts if kept.any()),
        )


def _narrowed(estimator: Estimator, kept: np.ndarray) -> Estimator:
    if kept.all():
        return estimator
    values = tuple(np.array(estimator.parameters)[kept].tolist())
    return dataclasses.replace(estimator, **{str(estimator.swept): values})


def _seconds(methods: Methods) -> float:
    """For one replication."""
    settings = sum(len(estimator.parameters) for estimator in methods.estimators)
    analysis = _A_VALUE_AN_ESTIMATOR * methods.n * len(methods.estimators) + _A_SETTING * settings
    return _A_VALUE * methods.n + len(methods.rules) * analysis


class _Family:
    """Jobs that share a kernel, such as a grid of rho. They are narrowed together, so that they
    go on sharing one."""

    def __init__(self, methods: Methods, shape: tuple[int, ...]) -> None:
        self.members: list[int] = []
        self._methods, self._compiled = methods, [_Cutout.around(np.ones(shape, bool))]

    def cutout(self, wanted: np.ndarray, spare: np.ndarray, ahead: float) -> _Cutout:
        """The cheapest that serves, which is a new one if `ahead` replications will repay it."""
        least = _Cutout.around(wanted)
        known = (cutout for cutout in self._compiled if cutout.holds(least))
        best = min(known, key=lambda cutout: _seconds(cutout.of(self._methods)))
        new = _Cutout.around(wanted | spare)
        now, narrow = _seconds(best.of(self._methods)), new.of(self._methods)
        saving = now - _seconds(narrow)
        price = _TO_COMPILE + _TO_COMPILE_AN_ESTIMATOR * len(narrow.rules) * len(narrow.estimators)
        if saving < _LEAST_SAVING * now or saving * ahead < price:
            return best
        self._compiled.append(new)
        return new


class Candidates:
    """Every cell has a number, which is its row of `cells`."""

    def __init__(self, entries: Sequence[Entry], plan: engine.Plan, chunk_reps: int) -> None:
        self._entries, self._plan, self._chunk_reps = entries, plan, chunk_reps
        self._numbers: list[np.ndarray] = []  # of each job's cells: [levels, rules, settings]
        self._families: dict[Hashable, _Family] = {}
        frames, count = [], 0
        for index, entry in enumerate(entries):
            methods = entry.job.methods
            frames.append(_cells(entry))
            numbers = np.arange(count, count := count + len(frames[-1]))
            self._numbers.append(numbers.reshape(len(methods.levels), len(methods.rules), -1))
            with runtime.scope(plan.precision):
                code = code_of(entry.job.kernel(plan.precision))
            family = self._families.setdefault(code, _Family(methods, self._numbers[-1].shape))
            family.members.append(index)
        self.cells = pl.concat(frames)

    def measure(
        self, wanted: np.ndarray, spans: Sequence[range], spare: np.ndarray, ahead: int
    ) -> Tally:
        """Sums [spans, cells] for the `wanted` cells, and zeros for the others.

        `ahead` is how many replications may follow, and `spare` flags cells that they may want.
        """
        heats, numbers = [], []
        for family in self._families.values():
            members = [index for index in family.members if wanted[self._numbers[index]].any()]
            if not members:
                continue
            everyone = np.stack([self._numbers[index] for index in family.members])
            left = np.inf if self._plan.backend == "numpy" else ahead * len(members)
            cutout = family.cutout(wanted[everyone].any(axis=0), spare[everyone].any(axis=0), left)
            for index in members:
                job = self._entries[index].job
                heats.append(Heat(dataclasses.replace(job, methods=cutout.of(job.methods))))
                numbers.append(self._numbers[index][:, cutout.rules][:, :, cutout.settings].ravel())
        jobs = [heat for heat in heats for _ in spans]
        sized_for = max(self._chunk_reps, *map(len, spans))
        tallies = engine.run_spans(jobs, [*spans] * len(heats), self._plan, sized_for)
        sums = {name: np.zeros((len(spans), len(wanted))) for name in FIELDS}
        for place, tally in enumerate(tallies):
            heat, span = divmod(place, len(spans))
            for name in FIELDS:
                sums[name][span, numbers[heat]] = tally[name].ravel()
        return {name: np.where(wanted, x, 0.0) for name, x in sums.items()}


def _cells(entry: Entry) -> pl.DataFrame:
    """A job's cells by level, rule and setting. `setting` names a cell alike in every process."""
    job = entry.job
    settings = pl.DataFrame(
        [
            (estimator.name, parameter, spec, f"{given} {place}")
            for given, estimator in zip(entry.places, job.methods.estimators, strict=True)
            for place, (parameter, spec) in enumerate(
                zip(estimator.parameters, estimator.cell_specs, strict=True)
            )
        ],
        schema={"estimator": str, "parameter": int, "spec": str, "setting": str},
        orient="row",
    )
    grid = pl.DataFrame({"level": job.methods.levels})
    for axis in (pl.DataFrame({"warmup": entry.warmups}), settings):
        grid = grid.join(axis, how="cross", maintain_order="left_right")
    return grid.with_columns(
        process=pl.lit(entry.process),
        n=pl.lit(job.methods.n, pl.Int64),
        truth=pl.lit(float(job.truth)),
    )
