"""Selection studies: how often each procedure picks the best system, and at what cost."""

import math
from collections.abc import Iterable
from typing import Any, Unpack

import numpy as np
import polars as pl

from vsim.core import checks
from vsim.errors import InputError
from vsim.processes import PROCESSES, Process
from vsim.selection import PROCEDURES, Goal, Procedure
from vsim.selection.systems import Systems
from vsim.studies import engine
from vsim.studies.coverage.truth import truth
from vsim.studies.engine.context import recorded
from vsim.studies.engine.job import Tally
from vsim.studies.selection.job import SelectionJob

BUDGET = 10**8
"""The observations that one selection may draw, unless told otherwise."""

_MOST_CELLS = 100_000
_TRUTH_LENGTH = 2**16  # shared among the systems that have no exact mean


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
    top: int = 1,
    **options: Unpack[engine.RunOptions],
) -> pl.DataFrame:
    """Repeat the whole selection among `systems` with each procedure, `delta` and `pstar`.

    `pcs` is the share of selections that pick a system with the best steady-state mean or, for
    a subset procedure, keep one. `within_delta` also accepts one that is less than delta worse.
    A selection that would draw more than `budget` observations in all (10^8 unless given) counts
    as wrong, and in `failed`. `common` gives the systems the same random numbers. All cells see
    the same paths. `options` say how the study is run: `backend`, `chunk` and others.

    With `top` = m, a selection is correct if it picks, or keeps, all of the best m.

    >>> table = selection_study(
    ...     "normal(mean=[0, 0, 1, 1])", "bechhofer(sd=1)", delta=1, pstar=0.9, best="max",
    ...     top=2, reps=100, backend="numpy",
    ... )
    >>> table["mean_observations"].item()
    28.0
    """
    plan = engine.Plan.of(options)
    reps = checks.integer("reps", reps, 1, engine.MOST_REPS)
    procedures = checks.axis("procedure", procedures)
    delta, pstar = checks.axis("delta", delta), checks.axis("pstar", pstar)
    count = PROCEDURES.count(procedures) * len(delta) * len(pstar)
    checks.integer("the number of cells of a study", count, most=_MOST_CELLS)
    processes = tuple(process for _, process in PROCESSES.labelled(systems))
    simulated = Systems(processes, checks.start(start), checks.seed(seed))
    goals = [
        Goal.of(len(processes), width, chance, best, budget, BUDGET, common, top=top)
        for width in delta
        for chance in pstar
    ]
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
    goal, done, loss = job.goal, int(tally["done"]), job.losses
    ranked = np.sort(loss)
    pcs, good = int(tally["correct"]) / reps, int(tally["good"]) / reps
    used = float(tally["observations"].sum()) / reps
    spread = max(float(tally["observations_squared"]) - reps * used**2, 0)
    lost = float(tally["chosen"] @ loss) / (done * goal.top) if done else math.nan
    return {
        "procedure": label,
        "systems": goal.k,
        **({"top": goal.top} if goal.top > 1 else {}),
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
        "mean_loss": max(lost - float(ranked[: goal.top].mean()), 0.0),
        "ties": int(tally["ties"]),
        "true_best": int(loss.argmin()),
        "lead": float(ranked[goal.top] - ranked[goal.top - 1]),
        "truth_se": float(truth_se),
        "truth": [float(mean) for mean in job.means],
        "selected": (tally["chosen"] / reps).tolist(),
        "observations_by_system": (tally["observations"] / reps).tolist(),
    }
