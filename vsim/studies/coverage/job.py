"""One process at one sample size, under every warm-up rule and estimator of a coverage study."""

import math
from dataclasses import dataclass
from types import ModuleType

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from vsim.core.method import filed_as
from vsim.estimators import Estimator
from vsim.processes import Process
from vsim.reference import results
from vsim.reference import tally as twin
from vsim.reference.random import Variates
from vsim.studies.engine.job import Cost, Job, Tally
from vsim.warmup import Rule
from vsim_kernels import paths, tally
from vsim_kernels.cut import Cut
from vsim_kernels.fit import Fit
from vsim_kernels.random import Grouping, Stream, seed_words
from vsim_kernels.series import Series

CURVE = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
"""The nominal levels at which the coverage function is measured."""
CUT_BINS = 20
GROUP_SIZES: dict[Grouping | None, int] = {None: 1, "antithetic": 2, "stratified": 3}
RUN_STREAMS = 2**20
"""Run j of a replication that has several draws on its stream plus j times this."""

_LEAST_GRAIN = 16


@dataclass(frozen=True)
class Methods:
    """What is done to each path. Cells run over rules, then estimators, then their settings."""

    n: int
    rules: tuple[Rule | None, ...]
    estimators: tuple[Estimator, ...]
    levels: tuple[float, ...]
    grouping: Grouping | None = None

    @property
    def runs(self) -> int | None:
        """The independent runs that share the n observations, for the replications method."""
        return self.estimators[0].replicated

    @property
    def length(self) -> int:
        return self.n // (self.runs or 1)

    @property
    def grain(self) -> int:
        """Above 1, only means of groups of this size are needed, and no path is held."""
        if any(self.rules) or self.runs:
            return 1
        grain = math.gcd(*(estimator.grain(self.n) for estimator in self.estimators))
        return grain if grain >= _LEAST_GRAIN else 1


@dataclass(frozen=True)
class CoverageJob(Job):
    process: Process
    methods: Methods
    truth: float
    start: str
    seed: int
    stream: int = 0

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
        }
        return " ".join(f"{name}={value}" for name, value in parts.items())

    @property
    def cost(self) -> Cost:
        methods = self.methods
        held = methods.n // methods.grain
        state = self.process.state_bytes * (methods.runs or 1)
        cells = len(methods.rules) * sum(len(e.parameters) for e in methods.estimators)
        if cells >= 100:  # a sweep works on whole paths, so few of them fill the cache
            lanes = 64 if held <= 512 else 32
        else:
            lanes = 1024 if held <= 128 and state <= 4096 else 256
        return Cost(
            observations=methods.n + self.process.burn_in * (self.start == "steady"),
            bytes=4096 + state + 96 * held + 16 * cells * (len(methods.levels) + len(CURVE)),
            lanes=lanes,
            group=GROUP_SIZES[methods.grouping],
        )

    def kernel(self, precision: str) -> "_Kernel":
        methods = self.methods
        return _Kernel(
            self.process.sampler(self.start),
            seed_words(self.seed),
            np.uint32(self.stream),
            np.asarray(self.truth, float),
            methods.rules,
            methods.estimators,
            Methods(methods.n, (), (), methods.levels, methods.grouping),
            precision == "double",
        )

    def reference(self, replications: np.ndarray) -> Tally:
        methods, units = self.methods, results.Units()
        streams = (self.stream + RUN_STREAMS * run for run in range(methods.runs or 1))
        variates = (Variates(self.seed, s, replications, methods.grouping) for s in streams)
        runs = [self.process.sample(v, methods.length, self.start, "numpy") for v in variates]
        parts = []
        for rule in methods.rules:
            cuts, series = [], []
            for replication in np.stack(runs, axis=1):
                cuts.append([rule.twin(x, units) if rule else results.Cut(0) for x in replication])
                kept = [x[cut.point :] for x, cut in zip(replication, cuts[-1], strict=True)]
                series.append(np.array([x.mean() for x in kept]) if methods.runs else kept[0])
            about_cuts = twin.tally_cuts(cuts, methods.length, CUT_BINS)
            if any(methods.rules):
                about_cuts["empty"] = np.array([np.sum(np.equal(runs, 0))], float)
            for estimator in methods.estimators:
                fits = [estimator.twin(x, units) for x in series]
                sums = twin.tally_fits(fits, self.truth, methods.levels, CURVE, self.cost.group)
                parts.append(_beside(sums, about_cuts))
        return _joined(np, parts)


class _Kernel(eqx.Module):
    model: paths.Model
    seed: ArrayLike
    stream: ArrayLike
    truth: ArrayLike
    rules: tuple[Rule | None, ...]
    estimators: tuple[Estimator, ...]
    sizes: Methods = eqx.field(static=True)  # without the methods, which may hold arrays
    double: bool = eqx.field(static=True)

    def __call__(self, replications: Array, live: Array) -> tally.Tally:
        sizes = self.sizes
        methods = Methods(sizes.n, self.rules, self.estimators, sizes.levels, sizes.grouping)
        values, parts = self._generate(methods, replications), []
        for rule in self.rules:
            point, status, fits = jax.vmap(lambda x, r=rule: _analyse(methods, r, x))(values)
            about_cuts = tally.tally_cuts(point, status, live, methods.length, CUT_BINS)
            if any(self.rules):  # Saleh's count of observations that find the system empty
                zeros = (values == 0).reshape(len(live), -1).sum(axis=1, dtype=float)
                about_cuts["empty"] = jnp.where(live, zeros, 0.0).sum(keepdims=True)
            group = GROUP_SIZES[methods.grouping]
            for fit in fits:
                sums = tally.tally_fits(fit, self.truth, live, methods.levels, CURVE, group)
                parts.append(_beside(sums, about_cuts))
        return _joined(jnp, parts)

    def _generate(self, methods: Methods, replications: Array) -> Array:
        """[reps, time], or [reps, runs, time] for the replications method."""
        streams, runs = jnp.asarray(self.stream), methods.runs
        if runs:
            offsets = RUN_STREAMS * jnp.arange(runs, dtype=jnp.uint32)
            streams = streams + jnp.tile(offsets, len(replications))
            replications = jnp.repeat(replications, runs)
        stream = Stream.open(
            self.seed, streams, replications, double=self.double, grouping=methods.grouping
        )
        if methods.grain > 1:
            return paths.group_means(self.model, stream, methods.n, methods.grain)
        values = paths.paths(self.model, stream, methods.length)
        return values.reshape(-1, runs, methods.length) if runs else values


def _analyse(methods: Methods, rule: Rule | None, values: Array) -> tuple[Array, Array, list[Fit]]:
    """The cut and the fits of one replication."""

    def truncated(x: Array) -> tuple[Cut, Series]:
        series = Series(x, 0, len(x))
        cut = rule(series) if rule else Cut(0)
        return cut, series.drop(cut.point)

    def run_mean(x: Array) -> tuple[Cut, Array]:
        cut, series = truncated(x)
        return cut, series.mean()

    if methods.runs:
        cut, means = jax.vmap(run_mean)(values)
        series = Series(means, 0, methods.runs)
    else:
        cut, series = truncated(values)
    fits = [estimator(series) for estimator in methods.estimators]
    return jnp.asarray(cut.point), jnp.asarray(cut.status), fits


def _beside(sums: dict, shared: dict) -> dict:
    """`sums`, with the sums that all its settings share repeated for each."""
    settings = sums["intervals"].shape[-1]
    return sums | {name: x.repeat(settings, axis=-1) for name, x in shared.items()}


def _joined(xp: ModuleType, parts: list[dict]) -> dict:
    return {name: xp.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
