"""One procedure on one set of systems, for one goal."""

import dataclasses
from dataclasses import dataclass
from types import ModuleType
from typing import Any

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from vsim.core.method import filed_as, revised
from vsim.reference.selection.runs import leaders
from vsim.selection import Goal, Procedure
from vsim.selection.base import Selections
from vsim.selection.systems import Systems
from vsim.studies.engine.job import Cost, Job, Sample, Tally
from vsim_kernels import shapes
from vsim_kernels.status import Status

_LANES = 4096  # systems x replications in a chunk: enough that sorting them by work pays
_LAGS = 4096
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
        specs = [filed_as(process) for process in systems.processes]
        return (
            f"procedure={filed_as(self.procedure)} systems={specs} start={systems.start} "
            f"seed={systems.seed} goal={self.goal.identity}"
            f"{revised(**self.procedure._methods)}"
        )

    @property
    def cost(self) -> Cost:
        k, states = self.goal.k, sum(x.state_bytes for x in self.systems.processes)
        return Cost(
            observations=k * max(self.procedure.first_stage(self.goal), 1024),
            bytes=k * (2048 + 48 * self.procedure.held(self.goal)) + 2 * states,
            lanes=1 << max(_LANES // k, 1).bit_length() - 1,
            wide=1 << max(shapes.ACCELERATOR.lanes // k, 1).bit_length() - 1,
            most=min(2**30 // k, 2**24),
        )

    @property
    def samples(self) -> list[Sample]:
        distinct = {process.spec: process for process in self.systems.processes}
        n = self.cost.observations // self.goal.k
        return [Sample(process, n, self.goal.delta) for process in distinct.values()]

    @property
    def expected(self) -> dict[str, float]:
        """The longest run of a chunk is taken to be about three times Rinott's second stage."""
        goal, draws = self.goal, float(self.cost.observations // self.goal.k)
        laws = [sample.process.autocovariance(_LAGS) for sample in self.samples]
        if variances := [2 * law.sum() - law[0] for law in laws if law is not None]:
            draws = max(50 * max(variances) / goal.delta**2, self.procedure.first_stage(goal))
        draws = min(draws, goal.budget / goal.k)
        return super().expected | {"draws": draws, "observations": goal.k * draws}

    @property
    def losses(self) -> np.ndarray:
        """How much worse each system is than the best."""
        means = np.array(self.means, float)
        return means.max() - means if self.goal.best == "max" else means - means.min()

    @property
    def marks(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The systems from best to worst. Then, for each place that is to be filled, the last of
        them that is as good as the system of that place, and the last that is within delta."""
        goal, order = self.goal, np.argsort(self.losses, kind="stable")
        loss = self.losses[order]
        slack = _ROUNDING * goal.delta + 8 * np.spacing(np.abs(self.means).max())
        correct = np.searchsorted(loss, loss[: goal.top] + slack, "right")
        near = np.searchsorted(loss, loss[: goal.top] + goal.delta - slack)
        return order, correct - 1, np.maximum(correct, near) - 1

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
    order, correct, good = marks
    if (top := len(correct)) == 1:
        chosen = done[:, None] & (outcome.best[:, None] == xp.arange(len(order)))
    else:
        chosen = done[:, None] & leaders(xp, outcome.means, outcome.subset, top)
    answer = done[:, None] & outcome.subset if keeps_subset else chosen
    held = xp.cumsum(answer[:, order], axis=1)  # of the best one, the best two, and so on
    used = outcome.observations.astype(float) * live[:, None]
    return {
        "done": done.sum(),
        "ties": (live & (outcome.status == Status.TIE)).sum(),
        "correct": (held[:, correct] > xp.arange(top)).all(axis=1).sum(),
        "good": (held[:, good] > xp.arange(top)).all(axis=1).sum(),
        "chosen": chosen.sum(axis=0),
        "subset": (outcome.subset & live[:, None]).astype(float).sum(),
        "observations": used.sum(axis=0),
        "observations_squared": (used.sum(axis=1) ** 2).sum(),
    }
