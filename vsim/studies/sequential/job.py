"""One process under the sequential procedure, at one target and level."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from vsim.analysis.sequential import sequential
from vsim.core.method import filed_as, revised
from vsim.estimators import ESTIMATORS
from vsim.processes import Process
from vsim.reference.random import Variates
from vsim.studies.engine.job import Cost, Job, Sample, Tally, most_lanes
from vsim.warmup import RULES, Rule
from vsim_kernels import paths
from vsim_kernels.batching import BATCHES, STRIDE
from vsim_kernels.random import Stream, seed_words
from vsim_kernels.sequential import Goal, Stop, run_until
from vsim_kernels.status import Status

ENDINGS = ("budget_spent", "near_zero", "too_short", "not_stationary")
"""The statuses that a study counts."""

_TYPICAL = 2**17  # observations, where the process gives no better guess


@dataclass(frozen=True)
class SequentialJob(Job):
    process: Process
    target: float
    relative: bool
    level: float
    budget: int
    """A count at which the procedure has a look."""
    warmup: str
    truth: float
    start: str
    seed: int
    ideal: float | None = None
    """The observations that a known variance would need."""

    @property
    def identity(self) -> str:
        names = ("target", "relative", "level", "budget", "warmup", "start", "seed")
        settings = " ".join(f"{name}={getattr(self, name)}" for name in names)
        used = revised(estimator=ESTIMATORS.one("auto"), rule=self._rule)
        return f"sequential process={filed_as(self.process)} {settings}{used}"

    @property
    def _rule(self) -> Rule | None:
        return RULES.one("auto") if self.warmup == "auto" else None

    @property
    def cost(self) -> Cost:
        state = self.process.state_bytes
        observations = self._drawn + self.process.burn_in * (self.start == "steady")
        return Cost(observations, 512 * BATCHES + state, lanes=128, most=most_lanes(state))

    @property
    def samples(self) -> list[Sample]:
        return [Sample(self.process, int(min(max(self.ideal or 0, BATCHES), self.budget)))]

    @property
    def expected(self) -> dict[str, float]:
        doublings = max(math.log2(self._drawn / BATCHES), 0)
        rounds = math.ceil(BATCHES / STRIDE * (1 + doublings / 2))
        return super().expected | {"rounds": rounds, "batch": self._drawn / STRIDE / rounds}

    @property
    def _drawn(self) -> int:
        """A guess at the observations of a chunk's longest replication."""
        return int(min(3 * (self.ideal or _TYPICAL) + 2**15, self.budget))

    def kernel(self, precision: str) -> "_Kernel":
        budget: Any = np.asarray(self.budget, np.int32)
        return _Kernel(
            self.process.sampler(self.start),
            seed_words(self.seed),
            np.asarray(self.truth, float),
            self._rule,
            Goal(np.asarray(self.target, float), np.asarray(self.relative), budget, self.level),
            precision == "double",
        )

    def reference(self, replications: np.ndarray) -> Tally:
        """`vsim.sequential` itself, on the paths of the NumPy twin."""
        rows = []
        for replication in replications:
            result = sequential(
                self._path(replication),
                precision=self.target,
                relative=self.relative,
                level=self.level,
                budget=self.budget,
                warmup=self.warmup,
            )
            figures = [getattr(result, name) for name in Stop._fields[:5]]
            rows.append([*figures, Status[result.status.upper()], 0, True, False])
        outcome = Stop(*np.transpose(rows))
        return _sums(np, outcome, self.truth, np.ones(len(rows), bool))

    def _path(self, replication: int) -> Iterator[np.ndarray]:
        """A longer run extends a shorter one, so a path can be made as far as it is read."""
        variates, done = Variates(self.seed, 0, np.array([replication])), 0
        while True:
            n = min(max(4 * done, 2**12), self.budget)
            yield self.process.sample(variates, n, self.start, "numpy")[0, done:]
            done = n


class _Kernel(eqx.Module):
    model: paths.Model
    seed: ArrayLike
    truth: ArrayLike
    rule: Rule | None
    goal: Goal
    double: bool = eqx.field(static=True)

    def __call__(self, replications: Array, live: Array) -> dict[str, Array]:
        stream = Stream.open(self.seed, np.uint32(0), replications, double=self.double)
        rule = self.rule._across if self.rule else None
        outcome = run_until(self.model, stream, rule, self.goal, live)
        return _sums(jnp, outcome, self.truth, live)


def _sums(xp: ModuleType, outcome: Stop, truth: Any, live: Any) -> dict[str, Any]:
    given, estimated = live & ~xp.isnan(outcome.low), live & xp.isfinite(outcome.estimate)
    error = xp.where(estimated, outcome.estimate - truth, 0.0)
    drawn = xp.where(live, outcome.observations.astype(float), 0.0)
    counts = {
        "intervals": given,
        "estimates": estimated,
        "covered": given & (outcome.low <= truth) & (truth <= outcome.high),
        "above": given & (outcome.low > truth),
        **{name: live & (outcome.status == Status[name.upper()]) for name in ENDINGS},
    }
    amounts = {
        "observations": drawn,
        "observations_squared": drawn**2,
        "truncated": xp.where(live, outcome.truncated.astype(float), 0.0),
        "half_length": xp.where(given, (outcome.high - outcome.low) / 2, 0.0),
        "error": error,
        "error_squared": error**2,
    }
    totals = {name: flags.sum(dtype=np.int32) for name, flags in counts.items()}
    return totals | {name: values.sum() for name, values in amounts.items()}
