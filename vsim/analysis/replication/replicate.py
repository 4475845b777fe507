"""Run a model again and again, until its means are known precisely enough."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from vsim.analysis.replication.progress import Progress
from vsim.analysis.replication.result import Replications
from vsim.analysis.replication.runs import Runs
from vsim.analysis.replication.stopping import Goal, Look, Plan
from vsim.core import checks
from vsim.errors import InputError
from vsim.notices import notify

BUDGET = 100_000

_OF_EACH = (
    *("estimate", "low", "high", "standard_error", "df", "status", "truncated"),
    *("effective_size", "needed", "_skew"),
)

Precision = float | Mapping[Any, float]


def replicate(
    model: Callable[[int], Any],
    precision: Precision = 0.05,
    seed: int = 0,
    *,
    relative: bool = True,
    level: float = 0.95,
    budget: int = BUDGET,
    least: int = 10,
    executor: Any = None,
    progress: bool | None = None,
    resume: Replications | None = None,
) -> Replications:
    """Call `model(seed)`, with a new seed each time, until its mean is known to `precision`.

    That is the greatest half-length of the interval: a share of the estimate, or with
    `relative=False` in the output's units. The model returns a number, or a dictionary of outputs
    that must all reach it; `precision` may then be a dictionary too. At least `least` and at most
    `budget` runs are made. The same `seed` gives the same seeds to any model.

    `executor` is a `concurrent.futures` executor or a Dask client, and does not change the answer.
    Progress is shown on a terminal or in a notebook, unless `progress` says otherwise.

    Ctrl-C returns what is known, with the status `interrupted`. An error in the model is raised,
    with the finished runs as its attribute `replications`. Either can be passed as `resume`.

    >>> import random, vsim
    >>> vsim.replicate(lambda seed: random.Random(seed).gauss(10, 2), precision=0.1)
    Replications(mean 9.66, 95% from 8.75 to 10.55, ok, 32 replications)
    """
    if not callable(model):
        raise InputError(
            f"model must be a function of a seed, got {model!r:.60}. For results that you already "
            "have, use vsim.interval"
        )
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client, got {executor!r:.60}"
        )
    if isinstance(precision, Mapping):
        precision = {
            k: checks.number(f"precision[{k!r}]", x, above=0) for k, x in precision.items()
        }
    else:
        precision = checks.number("precision", precision, above=0)
    goal = Goal(
        checks.flag("relative", relative),
        checks.level(level),
        checks.integer("budget", budget, 2, 10**8),
        checks.integer("least", least, 2),
    )
    seed = checks.seed(seed)
    shown = Progress(None if progress is None else checks.flag("progress", progress))
    runs, plan = Runs(model, seed, executor), Plan(goal)
    if resume is not None:
        runs.take_over(_resumable(resume, seed, goal))

    try:
        _run(runs, plan, precision, shown)
    except KeyboardInterrupt:
        result = _result(runs, plan, precision, seed, "interrupted")
        notify(f"replicate was interrupted, and returns the {len(runs):,} runs that had finished")
        return result
    except BaseException as error:
        vars(error)["replications"] = _result(runs, plan, precision, seed, "failed")
        where = "" if runs.current is None else f" at model({runs.current})"
        error.add_note(
            f"vsim.replicate stopped{where}. The {len(runs):,} finished runs are in this error's "
            "`replications` (at a prompt, sys.last_value.replications), which resume= takes."
        )
        raise
    return _result(runs, plan, precision, seed, "budget_spent")


def _resumable(earlier: Any, seed: int, goal: Goal) -> Replications:
    if not isinstance(earlier, Replications):
        raise InputError(f"resume must be a result of replicate, got {earlier!r:.60}")
    if earlier.seed != seed:
        raise InputError(f"resume was run with seed={earlier.seed}, and seed is {seed}")
    checks.integer("budget, with the runs of resume,", goal.budget, earlier.observations)
    return earlier


def _run(runs: Runs, plan: Plan, precision: Precision, shown: Progress) -> None:
    given = len(runs)

    def each() -> None:
        if len(runs) == given + 1:
            _require_named(precision, runs.names)
        shown.show(len(runs), len(runs) - given, plan.expected)

    if given:
        _require_named(precision, runs.names)
    try:
        while True:
            runs.reach(plan.runs, each)
            outputs = zip(runs.values(plan.runs), _targets(precision, runs.names), strict=True)
            looks = [Look(values, target, plan.goal) for values, target in outputs]
            if not plan.advance(looks, len(runs) > plan.runs):
                return
    finally:
        shown.clear()


def _require_named(precision: Precision, names: tuple[Any, ...] | None) -> None:
    if isinstance(precision, Mapping) and precision.keys() != set(names or ()):
        raise InputError(
            f"precision must be one number, or name each output of model; it names "
            f"{list(precision)}, and model returns {list(names) if names else 'one number'}"
        )


def _targets(precision: Precision, names: tuple[Any, ...] | None) -> list[float]:
    if isinstance(precision, Mapping):
        return [precision.get(name, np.nan) for name in names or [None]]
    return [precision] * len(names or [None])


def _result(runs: Runs, plan: Plan, precision: Precision, seed: int, unmet: str) -> Replications:
    seeds, values = runs.finished()
    names, targets = runs.names if seeds else None, _targets(precision, runs.names)
    broken = ~np.isfinite(values).all(axis=0)
    if broken.any() and unmet == "budget_spent":
        unmet = "failed"
    parts = []
    for place, (own, target) in enumerate(zip(values, targets, strict=True)):
        part = Look(own, target, plan.goal).result(unmet, place in plan.chosen)
        if broken.any() and part.status in ("not_finite", "failed"):
            culprit = f"model({seeds[np.argmax(broken)]})"
            part = part._with(_said=f"The runs stopped because {culprit} gave NaN or infinity.")
        parts.append(part)
    fields = {field.name: getattr(parts[0], field.name) for field in dataclasses.fields(parts[0])}
    if names is not None:
        fields["names"] = names
        fields |= {name: np.array([getattr(part, name) for part in parts]) for name in _OF_EACH}
        reaches = [part._reach or part.half_length for part in parts]
        fields |= {"_said": np.array([part.message for part in parts]), "_reach": np.array(reaches)}
    return Replications(
        **fields,
        seed=seed,
        seeds=seeds,
        values=values[0] if names is None else values,
        precision=targets[0] if names is None else np.array(targets),
        relative=plan.goal.relative,
    )
