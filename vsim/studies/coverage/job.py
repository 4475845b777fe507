"""One process at one sample size, under every warm-up rule and estimator of a coverage study."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from vsim.core.method import filed_as
from vsim.core.traits import Trait, has
from vsim.processes import Process
from vsim.reference import results
from vsim.reference import tally as twin
from vsim.reference.estimators.auto import skew_after_cut
from vsim.reference.random import Variates
from vsim.studies.coverage import pooled
from vsim.studies.coverage.hosted import HostedCoverage
from vsim.studies.coverage.kernel import CoverageKernel
from vsim.studies.coverage.methods import (
    CURVE,
    CUT_BINS,
    GROUP_SIZES,
    RUN_STREAMS,
    Methods,
    allows_for_cut,
    beside,
    joined,
)
from vsim.studies.engine.job import Cost, Job, Sample, Tally, most_lanes
from vsim.studies.engine.plan import Plan
from vsim_kernels import paths, shapes
from vsim_kernels.random import seed_words

_CACHED = 2**19  # values of a chunk that stay in a core's share of the cache


@dataclass(frozen=True)
class CoverageJob(Job):
    process: Process
    methods: Methods
    truth: float
    start: str
    seed: int
    stream: int = 0
    room: int | None = None
    """If given, the kernel takes any n up to this as data, so that a grid of n compiles once."""

    later = frozenset({"ok", "ok_and_wrong", "score", "score_squared"})

    @property
    def identity(self) -> str:
        methods = self.methods
        parts = {
            "process": self.process.spec,
            "n": methods.n,
            "warmups": [filed_as(rule) if rule else None for rule in methods.rules],
            "estimators": [filed_as(estimator) for estimator in methods.estimators],
            "levels": list(methods.levels),
            "grouping": methods.grouping,
            "start": self.start,
            "seed": self.seed,
            "stream": self.stream,
        } | ({"pooled": methods.pooled} if methods.pooled > 1 else {})
        return " ".join(f"{name}={value}" for name, value in parts.items())

    @property
    def cost(self) -> Cost:
        methods = self.methods
        if self._room or not methods.streamed:
            held, each = self._room or methods.n, 40 if methods.summed else 96
        elif methods.grain == 1 and (edges := methods.edges):
            held, each = len(edges.places), 96
        else:
            held, each = methods.n // methods.grain, 96
        runs = methods.runs or 1
        state = self.process.state_bytes * runs
        if shapes.current().accelerator:  # nearer to what XLA will say, so that it compiles once
            each, state = each // 4, state + 24 * paths.block_for(methods.length) * runs
            each += 8 * max(rule._copies if rule else 0 for rule in methods.rules)
        cells = len(methods.rules) * sum(len(e.parameters) for e in methods.estimators)
        if cells >= 100:  # a sweep works on whole paths, so few of them fill the cache
            lanes = 64 if held <= 512 else 32
        else:
            lanes = 1024 if held <= 128 and state <= 4096 else 256
        if held > _CACHED // lanes:
            lanes = max(_CACHED >> (held - 1).bit_length(), 32 if methods.pooled < 8 else 16)
        return Cost(
            observations=methods.n + self.process.burn_in * (self.start == "steady"),
            bytes=4096 + state + each * held + 16 * cells * (len(methods.levels) + len(CURVE)),
            lanes=lanes,
            group=GROUP_SIZES[methods.grouping],
            wide=max(shapes.ACCELERATOR.lanes >> runs.bit_length() - 1, 1),
            most=max(most_lanes(self.process.state_bytes) // runs, 1),
        )

    @property
    def samples(self) -> list[Sample]:
        return [Sample(self.process, self.methods.n)]

    @property
    def expected(self) -> dict[str, float]:
        return super().expected | {"length": self.methods.length}

    @property
    def _room(self) -> int | None:
        """An accelerator gets none, since it would wait on the host at every block."""
        return None if shapes.current().accelerator else self.room

    def kernel(self, precision: str) -> CoverageKernel:
        methods = self.methods
        return CoverageKernel(
            self.process.sampler(self.start),
            seed_words(self.seed),
            np.uint32(self.stream),
            np.asarray(self.truth, float),
            methods.rules,
            methods.estimators,
            replace(methods, n=self._room or methods.n, rules=(), estimators=()),
            precision == "double",
            None if self._room is None else np.asarray(methods.length),
            self.process._bounds,
        )

    def on_host(self, plan: Plan) -> HostedCoverage:
        return HostedCoverage(self, plan)

    def reference(self, replications: np.ndarray) -> Tally:
        runs, units = self.runs(replications), results.Units()
        rows = runs.reshape(-1, self.methods.length)
        return self.sums(
            runs,
            lambda rule: [rule.twin(x, units) if rule else results.Cut(0) for x in rows],
            lambda estimator, series: [estimator.twin(x, units) for x in series],
        )

    def runs(self, replications: np.ndarray) -> np.ndarray:
        """[replications, runs, time] by the NumPy path."""
        methods = self.methods
        streams = (self.stream + RUN_STREAMS * run for run in range(methods.runs or 1))
        variates = (Variates(self.seed, s, replications, methods.grouping) for s in streams)
        runs = [self.process.sample(v, methods.length, self.start, "numpy") for v in variates]
        return np.stack(runs, axis=1)

    def sums(self, runs: np.ndarray, cuts_of: Callable, fits_of: Callable) -> Tally:
        """The tally of `runs`, from each rule's cut of every run and each estimator's fits.

        Runs that are pooled share their cuts and fits, and need neither function.
        """
        methods, parts = self.methods, []
        found = self._pooled(runs) if methods.pooled > 1 else self._apart(runs, cuts_of, fits_of)
        for cuts, every_fit in found:
            about_cuts = twin.tally_cuts(cuts, methods.length, CUT_BINS)
            if any(methods.rules):
                about_cuts["empty"] = np.array([np.sum(runs == 0)], float)
            settled = [all(cut.status == "ok" for cut in some) for some in cuts]
            for estimator, fits in zip(methods.estimators, every_fit, strict=True):
                bounds = self.process._bounds if has(estimator, Trait.AUTOMATIC) else None
                sums = twin.tally_fits(
                    fits, self.truth, methods.levels, CURVE, self.cost.group, settled, bounds
                )
                parts.append(beside(sums, about_cuts))
        return joined(np, parts)

    def _apart(self, runs: np.ndarray, cuts_of: Callable, fits_of: Callable) -> Iterator[tuple]:
        """For each rule, its cuts [replication][run] and the fits [estimator][replication]."""
        methods = self.methods
        for rule in methods.rules:
            cuts, series, each = [], [], iter(cuts_of(rule))
            for replication in runs:
                cuts.append([next(each) for _ in replication])
                kept = [
                    x * np.nan if cut.status == "failed" else x[cut.point :]
                    for x, cut in zip(replication, cuts[-1], strict=True)
                ]
                series.append(np.array([x.mean() for x in kept]) if methods.runs else kept[0])
            fits = [fits_of(estimator, series) for estimator in methods.estimators]
            for place, estimator in enumerate(methods.estimators):
                if allows_for_cut(estimator, rule):
                    fits[place] = list(map(_after_cut, fits[place], runs, series))
            yield cuts, fits

    def _pooled(self, runs: np.ndarray) -> Iterator[tuple]:
        for rule in self.methods.rules:
            pairs = [(some, pooled.twin_cut(rule, some)) for some in runs]
            fits = [[pooled.twin_fits(e, rule, *p) for p in pairs] for e in self.methods.estimators]
            yield [[cut] for _, cut in pairs], fits


def _after_cut(
    fits: list[results.TwinFit], run: np.ndarray, kept: np.ndarray
) -> list[results.TwinFit]:
    (fit,) = fits
    if len(kept) == run.size or np.isnan(fit.variance):
        return fits
    shift = (run.mean() - fit.estimate) / np.sqrt(fit.variance)
    return [replace(fit, skew=float(skew_after_cut(fit.skew, fit.details["floor"], shift)))]
