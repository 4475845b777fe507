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
from vsim.selection import Goal, Procedure
from vsim.selection.base import Selections
from vsim.selection.systems import Systems
from vsim.studies.engine.job import Cost, Job, Tally
from vsim_kernels.status import Status

_LANES = 4096  # systems x replications in a chunk: enough that sorting them by work pays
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
            f"seed={systems.seed} goal={dataclasses.astuple(self.goal)}"
            f"{revised(**self.procedure._methods)}"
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
