"""Run replications until their intervals are narrow enough, holding only batch means.

All replications of a chunk advance together. Each keeps the result of the look at which it would
have stopped, and the chunk ends with the last of them.
"""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float

from vsim_kernels import student
from vsim_kernels.cut import Cut
from vsim_kernels.estimators.auto import auto
from vsim_kernels.fit import arms, screen
from vsim_kernels.paths import Model, State
from vsim_kernels.random import Stream
from vsim_kernels.series import Series
from vsim_kernels.status import Status

BATCHES, STRIDE = 512, 32  # the most batches held, and how many are added between looks

_WIDENING = 1.05
_MOST_SHORTFALL = 0.5
_NEAR, _FAR = 3.0, 4.0


class Goal(eqx.Module):
    """`budget` is a count at which there is a look."""

    precision: ArrayLike
    relative: ArrayLike
    budget: Array
    level: float = eqx.field(static=True)


class Outcome(NamedTuple):
    estimate: Array
    low: Array
    high: Array
    observations: Array
    truncated: Array
    status: Array
    final: Array


class _Run(NamedTuple):
    state: State
    means: Float[Array, "batches reps"]
    filled: Array
    size: Array


def run_until(
    model: Model,
    stream: Stream,
    rule: Callable[[Series], Cut] | None,
    goal: Goal,
    live: Bool[Array, " reps"],
) -> Outcome:
    """The outcome of each live replication."""

    def look(run: _Run, before: Outcome) -> Outcome:
        now = jax.vmap(lambda x: _look(Series(x, 0, run.filled), run.size, rule, goal))(run.means.T)
        return jax.tree.map(lambda old, new: jnp.where(before.final, old, new), before, now)

    def advance(carry: tuple[_Run, Outcome]) -> tuple[_Run, Outcome]:
        run = _extended(
            model, stream, lax.cond(carry[0].filled == BATCHES, _halved, _same, carry[0])
        )
        return run, lax.cond(run.filled >= BATCHES // 2, look, lambda _, old: old, run, carry[1])

    real, whole = jnp.zeros(stream.reps), jnp.zeros(stream.reps, jnp.int32)
    start = _Run(model.begin(stream), jnp.zeros((BATCHES, stream.reps)), jnp.int32(0), jnp.int32(1))
    unknown = Outcome(real, real, real, whole, whole, whole, ~live)
    return lax.while_loop(lambda carry: ~carry[1].final.all(), advance, (start, unknown))[1]


def _same(run: _Run) -> _Run:
    return run


def _halved(run: _Run) -> _Run:
    pairs = run.means.reshape(BATCHES // 2, 2, -1).mean(axis=1)
    return _Run(
        run.state, jnp.pad(pairs, ((0, BATCHES // 2), (0, 0))), run.filled // 2, 2 * run.size
    )


def _extended(model: Model, stream: Stream, run: _Run) -> _Run:
    """`STRIDE` more batches, made in blocks of `STRIDE` values."""
    places = np.arange(STRIDE, dtype=np.int32)

    def add(index: Array, carry: tuple[State, Array]) -> tuple[State, Array]:
        done = index * STRIDE
        state, block = model.advance(carry[0], stream, run.filled * run.size + done, STRIDE)
        block = block.astype(float)

        def spread(sums: Array) -> Array:
            member = places[:, None] == (done + places) // run.size
            return sums + jnp.matmul(member.astype(float), block, precision="highest")

        def within_one(sums: Array) -> Array:
            row = done // run.size
            return lax.dynamic_update_index_in_dim(sums, sums[row] + block.sum(axis=0), row, 0)

        return state, lax.cond(run.size < STRIDE, spread, within_one, carry[1])

    empty = jnp.zeros((STRIDE, stream.reps))
    state, sums = lax.fori_loop(jnp.int32(0), run.size, add, (run.state, empty))
    means = lax.dynamic_update_slice_in_dim(run.means, sums / run.size, run.filled, 0)
    return _Run(state, means, run.filled + STRIDE, run.size)


def _look(series: Series, size: Array, rule: Callable[[Series], Cut] | None, goal: Goal) -> Outcome:
    count = series.length * size
    cut = rule(series) if rule else Cut(jnp.int32(0))
    kept = series.drop(cut.point)
    fit = screen(kept, auto(kept))
    mean, error = fit.estimate[0], _WIDENING * jnp.sqrt(fit.variance[0])
    assert fit.skew is not None
    t = student.quantile(goal.level, jnp.nan_to_num(fit.df[0], nan=1.0))
    down, up = (arm * error for arm in arms(t, fit.skew[0]))

    reach, unsettled = jnp.maximum(down, up), jnp.asarray(cut.status == Status.NOT_STATIONARY)
    precise = reach <= goal.precision * jnp.where(goal.relative, jnp.abs(mean), 1.0)
    trusted = (fit.details["shortfall"][0] <= _MOST_SHORTFALL) & ~unsettled
    near = goal.relative & trusted & (jnp.abs(mean) < _NEAR * error)
    best_case = count * (reach / (goal.precision * (jnp.abs(mean) + _FAR * error))) ** 2
    broken = fit.status[0] == Status.NOT_FINITE
    reasons = [
        (broken, Status.NOT_FINITE),
        (fit.status[0] == Status.CONSTANT, Status.CONSTANT),
        (unsettled, Status.NOT_STATIONARY),
        (precise & trusted, Status.OK),
        (near, Status.NEAR_ZERO),
        (precise, Status.TOO_SHORT),
    ]
    status = jnp.select([x for x, _ in reasons], [x for _, x in reasons], Status.BUDGET_SPENT)
    hopeless = near & (best_case > goal.budget)
    return Outcome(
        mean,
        mean - down,
        mean + up,
        jnp.asarray(count, jnp.int32),
        jnp.asarray(cut.point * size, jnp.int32),
        status.astype(jnp.int32),
        broken | hopeless | (status == Status.OK) | (count >= goal.budget),
    )
