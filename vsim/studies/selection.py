"""Selection studies: how often each procedure picks the best system, and at what cost."""

import dataclasses
import math
from collections.abc import Iterable
from dataclasses import dataclass
from types import ModuleType
from typing import Any, Unpack

import equinox as eqx
import jax.numpy as jnp
import numpy as np
import polars as pl
from jaxtyping import Array

from vsim.core import checks
from vsim.errors import InputError
from vsim.processes import PROCESSES, Process
from vsim.selection import PROCEDURES, Goal, Procedure
from vsim.selection.base import Selections
from vsim.selection.systems import Systems
from vsim.studies import engine
from vsim.studies.job import Cost, Job, Tally
from vsim.studies.session import recorded
from vsim.studies.truth import truth
from vsim_kernels.selection.lanes import LANE_BITS
from vsim_kernels.status import Status

BUDGET = 10**8
"""The observations that one selection may draw, unless told otherwise."""

_LANES = 4096  # systems x replications in a chunk: enough that sorting them by work pays
_TRUTH_LENGTH = 2**16  # shared among the systems that have no exact mean
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SelectionJob(Job):
    procedure: Procedure
    systems: Systems
    goal: Goal
    means: tuple[float, ...]

    @property
    def identity(self) -> str:
        systems = self.systems
        specs = [process.spec for process in systems.processes]
        return (
            f"procedure={self.procedure.spec} systems={specs} start={systems.start} "
            f"seed={systems.seed} goal={dataclasses.astuple(self.goal)}"
        )

    @property
    def cost(self) -> Cost:
        k, states = self.goal.k, sum(x.state_bytes for x in self.systems.processes)
        return Cost(
            observations=k * max(self.procedure.first_stage(self.goal), 1024),
            bytes=k * (2048 + 48 * self.procedure.held(self.goal)) + 2 * states,
            lanes=1 << max(_LANES // k, 1).bit_length() - 1,
        )

    @property
    def marks(self) -> np.ndarray:
        """[3, k]: whether each system is a best one; within delta of it; and its loss."""
        goal, means = self.goal, np.array(self.means, float)
        loss = means.max() - means if goal.best == "max" else means - means.min()
        slack = _ROUNDING * goal.delta + 8 * np.spacing(np.abs(means).max())
        correct = loss <= slack
        return np.array([correct, correct | (loss < goal.delta - slack), loss])

    def kernel(self, precision: str) -> "_Kernel":
        selections = self.procedure.selections(self.systems, self.goal, precision == "double")
        return _Kernel(selections, self.marks)

    def reference(self, replications: np.ndarray) -> Tally:
        outcome = self.procedure.replicate(self.systems, self.goal, replications, "numpy")
        status = np.array([Status[name.upper()] for name in outcome.status])
        outcome = dataclasses.replace(outcome, status=status)
        return _tally(np, outcome, self.marks, self.procedure.keeps_subset, status >= 0)


class _Kernel(eqx.Module):
    selections: Selections
    marks: Any

    def __call__(self, replications: Array, live: Array) -> dict[str, Array]:
        keeps_subset = self.selections.procedure.keeps_subset
        return _tally(jnp, self.selections(replications, live), self.marks, keeps_subset, live)


def _tally(xp: ModuleType, outcome: Any, marks: Any, keeps_subset: bool, live: Any) -> dict:
    """A selection that was cut short counts as wrong."""
    done = live & ((outcome.status == Status.OK) | (outcome.status == Status.TIE))
    chosen = done[:, None] & (outcome.best[:, None] == xp.arange(marks.shape[1]))
    answer = done[:, None] & outcome.subset if keeps_subset else chosen
    used = outcome.observations.astype(float) * live[:, None]
    return {
        "done": done.sum(),
        "ties": (live & (outcome.status == Status.TIE)).sum(),
        "correct": (answer & (marks[0] > 0)).any(axis=1).sum(),
        "good": (answer & (marks[1] > 0)).any(axis=1).sum(),
        "chosen": chosen.sum(axis=0),
        "subset": (outcome.subset & live[:, None]).astype(float).sum(),
        "observations": used.sum(axis=0),
        "observations_squared": (used.sum(axis=1) ** 2).sum(),
    }


@recorded("selection")
def selection_study(
    systems: str | Process | Iterable[str | Process],
    procedures: str | Procedure | Iterable[str | Procedure],
    *,
    delta: float | Iterable[float],
    pstar: float | Iterable[float],
    best: str,
    reps: int,
    seed: int = 0,
    start: str = "steady",
    budget: int | None = None,
    common: bool = False,
    **options: Unpack[engine.RunOptions],
) -> pl.DataFrame:
    """Repeat the whole selection among `systems` with each procedure, `delta` and `pstar`.

    `pcs` is the share of selections that pick a system with the best steady-state mean or, for
    a subset procedure, keep one. `within_delta` also accepts one that is less than delta worse.
    A selection that would draw more than `budget` observations in all (10^8 unless given) counts
    as wrong, and in `failed`. `common` gives the systems the same random numbers. All cells see
    the same paths. `options` say how the study is run: `backend`, `chunk` and others.
    """
    plan = engine.Plan.of(options)
    reps = checks.integer("reps", reps, 1, engine.MOST_REPS)
    processes = tuple(process for _, process in PROCESSES.labelled(systems))
    simulated = Systems(processes, checks.start(start), checks.seed(seed))
    goals = [
        Goal.of(len(processes), width, chance, best, budget, BUDGET, common)
        for width in checks.axis("delta", delta)
        for chance in checks.axis("pstar", pstar)
    ]
    if plan.chunk is not None:
        checks.integer("chunk", plan.chunk, most=2 ** (LANE_BITS - 1) // len(processes))
    named = PROCEDURES.labelled(procedures)
    for label, procedure in named:
        procedure.check(goals[0])
        if (least := goals[0].k * procedure.first_stage(goals[0])) > goals[0].budget:
            raise InputError(
                f"budget must be at least {least:,}, for the first stage of {label} on "
                f"{goals[0].k:,} systems; got {goals[0].budget:,}"
            )

    distinct = {process.spec: process for process in processes}
    length = _TRUTH_LENGTH // max(len(distinct), 4)
    known = {spec: truth(x, length, simulated.seed, plan) for spec, x in distinct.items()}
    means, errors = zip(*(known[process.spec] for process in processes), strict=True)
    cells = [
        (label, SelectionJob(procedure, simulated, goal, means))
        for goal in goals
        for label, procedure in named
    ]
    tallies = engine.run([job for _, job in cells], reps, plan)
    rows = [
        _row(label, job, tally, reps, max(errors))
        for (label, job), tally in zip(cells, tallies, strict=True)
    ]
    return pl.DataFrame(rows).with_columns(pl.col(pl.Float64).fill_nan(None))


def _row(label: str, job: SelectionJob, tally: Tally, reps: int, truth_se: float) -> dict[str, Any]:
    goal, done, loss = job.goal, int(tally["done"]), job.marks[2]
    pcs, good = int(tally["correct"]) / reps, int(tally["good"]) / reps
    used = float(tally["observations"].sum()) / reps
    spread = max(float(tally["observations_squared"]) - reps * used**2, 0)
    return {
        "procedure": label,
        "systems": goal.k,
        "delta": goal.delta,
        "pstar": goal.pstar,
        "reps": reps,
        "failed": reps - done,
        "pcs": pcs,
        "pcs_se": math.sqrt(pcs * (1 - pcs) / reps),
        "within_delta": good,
        "within_delta_se": math.sqrt(good * (1 - good) / reps),
        "mean_observations": used,
        "sd_observations": math.sqrt(spread / (reps - 1)) if reps > 1 else math.nan,
        "mean_subset": float(tally["subset"]) / reps,
        "mean_loss": float(tally["chosen"] @ loss) / done if done else math.nan,
        "ties": int(tally["ties"]),
        "true_best": int(loss.argmin()),
        "lead": float(np.partition(loss, 1)[1]),
        "truth_se": float(truth_se),
        "truth": [float(mean) for mean in job.means],
        "selected": (tally["chosen"] / reps).tolist(),
        "observations_by_system": (tally["observations"] / reps).tolist(),
    }
