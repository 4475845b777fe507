"""What a selection procedure offers: a kernel, a NumPy twin, and what it promises."""

import abc
import dataclasses
import functools
from collections.abc import Callable
from typing import Any, ClassVar

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float

from vsim.core import runtime
from vsim.core.method import Method, difference
from vsim.errors import InputError
from vsim.processes.linear import Ar1
from vsim.reference.selection import runs as twin
from vsim.selection.goal import Goal
from vsim.selection.systems import Systems
from vsim_kernels.selection import runs as kernel
from vsim_kernels.selection.runs import Runs

_AT_ONCE = 64


class Procedure(Method):
    """A way to pick the best of k systems.

    It sees values in units of delta, signed so that larger is better, and gives a score for each
    system: the survivor with the highest is selected. The least that a subclass needs is

        class Equal(Procedure):
            name = "equal"
            n: int = 100

            def choose(self, runs):
                runs.extend(self.n)
                return runs.means
    """

    assumes: ClassVar[str | None] = None
    """The data on which the probability P* is guaranteed. None if it never is."""
    allows_common: ClassVar[bool] = False
    """Whether the systems may share their random numbers."""
    keeps_subset: ClassVar[bool] = False
    """Whether the answer is the set of survivors, and not one system."""
    pairwise: ClassVar[bool] = False
    """Whether it holds a number for each pair of systems."""
    _picks_several: ClassVar[bool] = False
    """Whether its constants allow for `goal.top`, so that it can pick the best m."""

    @abc.abstractmethod
    def choose(self, runs: Runs, *args: Any, **constants: Any) -> Float[Array, " k"]:
        """The kernel, for one selection. It is given `constants` by name."""

    def reference(self, runs: twin.Runs, goal: Goal) -> np.ndarray:
        """The NumPy twin, which `vsim.select` runs.

        The two kinds of `Runs` share `k`, `alive`, `used`, `sums`, `means`, `take`, `extend`,
        `keep` and `discard`, so a `choose` that needs no more than those serves as it is.
        """
        with runtime.scope():
            return np.asarray(self.choose(runs, **self.constants(goal)))  # type: ignore[arg-type]

    def constants(self, goal: Goal) -> dict[str, Any]:
        """What the kernel needs of the goal. Floats are traced, so all goals share its code."""
        return {}

    def first_stage(self, goal: Goal) -> int:
        """How many values it draws from each system before it can decide anything."""
        return getattr(self, "n0", 1)

    def held(self, goal: Goal) -> int:
        """About how many numbers it keeps for each system, by which chunks are sized."""
        return self.first_stage(goal) + goal.k * self.pairwise

    @property
    def _methods(self) -> dict[str, Method | None]:
        """The rules and estimators on which its results depend, by their roles."""
        return {}

    def check(self, goal: Goal) -> None:
        """Refuse a goal that this procedure cannot serve."""
        if goal.common and not self.allows_common:
            raise InputError(
                f"{self.name} needs independent systems, so common random numbers (common) cannot "
                "be used with it. auto, kn and kn_plus_plus allow them"
            )
        if goal.top > 1 and not self._picks_several:
            raise InputError(
                f"{self.name} picks one system, so top={goal.top} cannot be used with it. Set "
                "procedure to dudewicz_dalal, rinott, bechhofer, bechhofer_dunnett_sobel or gupta "
                "for independent values, or to dickinson or dudewicz_zaino for correlated ones"
            )

    def selections(self, systems: Systems, goal: Goal, double: bool) -> "Selections":
        constants = {
            name: np.asarray(x) if isinstance(x, float) else x
            for name, x in self.constants(goal).items()
        }
        return Selections(self, constants, systems.setting(goal), double, goal.top)

    def decide(self, runs: twin.Runs, goal: Goal) -> twin.Decision:
        return runs.outcome(lambda same: self.reference(same, goal), self.keeps_subset, goal.top)

    def replicate(
        self, systems: Systems, goal: Goal, replications: np.ndarray, backend: str
    ) -> twin.Decision:
        """A few whole selections in double precision, with replications on the first axis."""
        if backend == "numpy":
            each = [self.decide(runs, goal) for runs in systems.runs(goal, replications)]
            fields = dataclasses.fields(twin.Decision)
            return twin.Decision(*(np.array([getattr(x, f.name) for x in each]) for f in fields))
        count = len(replications)
        numbers = np.pad(replications.astype(np.uint32), (0, -count % _AT_ONCE))
        chunks = (x.reshape(-1, _AT_ONCE) for x in (numbers, np.arange(len(numbers)) < count))
        with runtime.scope():
            selections = self.selections(systems, goal, True)
            parts = jax.device_get(
                [_run(selections, *chunk) for chunk in zip(*chunks, strict=True)]
            )
        outcome = jax.tree.map(lambda *pieces: np.concatenate(pieces)[:count], *parts)
        return twin.Decision(*outcome._replace(status=runtime.status_names(outcome.status)))

    def discrepancy(self) -> float:
        """On correlated systems that start far off: with room, and with a budget that runs out."""
        forms = ((0.6, 0.0, 1.0), (0.3, 0.3, 2.0), (-0.4, 0.5, 1.0), (0.8, 2.0, 0.5))
        processes = tuple(Ar1(phi, mean, sd, initial=-6.0) for phi, mean, sd in forms)
        systems, goal, gaps = Systems(processes, "empty", 1983), Goal(4, 0.3, 0.9, "min"), []
        for _ in range(2):
            on = functools.partial(self.replicate, systems, goal, np.arange(32))
            ours, theirs = on("jax"), on("numpy")
            gaps.append(outcome_difference(ours, theirs))
            usual = int(np.median(theirs.observations.sum(axis=1)))
            goal = dataclasses.replace(goal, budget=max(usual - 1, 4 * self.first_stage(goal)))
        return max(gaps)


def outcome_difference(ours: twin.Decision, theirs: twin.Decision) -> float:
    """Infinite if any decision differs, and otherwise the largest relative gap between scores."""
    decisions = ("best", "subset", "observations", "status")
    gaps = [difference(getattr(ours, name), getattr(theirs, name)) for name in decisions]
    return max(*gaps, difference(ours.means, theirs.means, np.fmax(np.abs(theirs.means), 1)))


class Selections(eqx.Module):
    """A procedure on some systems: from replication numbers to their outcomes."""

    procedure: Procedure
    constants: dict[str, Any]
    setting: kernel.Setting
    double: bool = eqx.field(static=True)
    top: int = eqx.field(static=True, default=1)

    def __call__(self, replications: Array, live: Array) -> kernel.Pick:
        procedure = self.procedure
        choose: Callable[[Runs], Array] = functools.partial(procedure.choose, **self.constants)
        return kernel.selections(
            choose, procedure.keeps_subset, self.setting, replications, live, self.double, self.top
        )


# `replicate` serves a few selections at a time, so quick compiling matters more than quick code.
_HASTY: dict[str, Any] = {"xla_backend_optimization_level": 0}
if jax.__version_info__ < (0, 11):
    _HASTY["xla_cpu_use_fusion_emitters"] = False


@functools.partial(eqx.filter_jit, compiler_options=_HASTY)
def _run(selections: Selections, replications: Array, live: Array) -> kernel.Pick:
    return selections(replications, live)
