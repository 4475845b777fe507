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
from scipy import special

from vsim_kernels import student
from vsim_kernels.cut import Cut
from vsim_kernels.estimators.auto import auto
from vsim_kernels.fit import Fit, arms, screen
from vsim_kernels.paths import Model, State
from vsim_kernels.random import Stream
from vsim_kernels.series import Series
from vsim_kernels.status import Status

BATCHES, STRIDE = 512, 32  # the most batches held, and how many are added between looks

# Stopping when an interval is narrow picks out those that are too narrow. These guard against that.
_LEAST_MARGIN, _MOST_MARGIN = 1.08, 1.22  # on 64 plain batch means, whose interval is steadier
_MARGIN_PER_SKEW = 1.5
_MOST_SHORTFALL = 0.5
_SKEWED, _PASSES = 0.08, 12  # a skewed run may be in a lull: it must seem ample at so many looks
_MOST_WIDENING = 1.3
_WORTH_CUTTING = 0.6  # of the standard error without a cut

_NEAR, _FAR = 3.0, 4.0  # standard errors: a mean may be zero; it is surely no further from zero


class Goal(eqx.Module):
    """`budget` is a count at which there is a look."""

    precision: ArrayLike
    relative: ArrayLike
    budget: Array
    level: float = eqx.field(static=True)


class Stop(NamedTuple):
    estimate: Array
    low: Array
    high: Array
    observations: Array
    truncated: Array
    status: Array
    passes: Array
    """The looks at which the run has seemed long enough for its correlation."""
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
) -> Stop:
    """The outcome of each live replication."""

    def look(run: _Run, before: Stop) -> Stop:
        def one(means: Array, passes: Array) -> Stop:
            return _look(Series(means, 0, run.filled), run.size, passes, rule, goal)

        now = jax.vmap(one)(run.means.T, before.passes)
        return jax.tree.map(lambda old, new: jnp.where(before.final, old, new), before, now)

    def advance(carry: tuple[_Run, Stop]) -> tuple[_Run, Stop]:
        run = _extended(
            model, stream, lax.cond(carry[0].filled == BATCHES, _halved, _same, carry[0])
        )
        return run, lax.cond(run.filled >= BATCHES // 2, look, lambda _, old: old, run, carry[1])

    real, whole = jnp.zeros(stream.reps), jnp.zeros(stream.reps, jnp.int32)
    start = _Run(model.begin(stream), jnp.zeros((BATCHES, stream.reps)), jnp.int32(0), jnp.int32(1))
    unknown = Stop(real, real, real, whole, whole, whole, whole, ~live)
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


def _fitted(series: Series, rule: Callable[[Series], Cut] | None) -> tuple[Fit, Array, Array]:
    """The fit, the batches that it drops, and whether the series has failed to settle.

    A cut is taken only if it matters, or removes a start unlike all the rest.
    """

    def fit(point: Array) -> Fit:
        kept = series.drop(point)
        return screen(kept, auto(kept))

    if rule is None:
        return fit(jnp.int32(0)), jnp.int32(0), jnp.asarray(False)
    cut = rule(series)
    points = jnp.array([0, cut.point], jnp.int32)
    fits, kept, first = jax.vmap(fit)(points), series.drop(cut.point), series.values[0]
    matters = ~(fits.variance[1, 0] >= _WORTH_CUTTING**2 * fits.variance[0, 0])
    alike = (kept.inside & (kept.values <= first)).any() & (
        kept.inside & (kept.values >= first)
    ).any()
    unsettled = jnp.asarray(cut.status == Status.NOT_STATIONARY)
    taken = matters | ~alike | unsettled
    chosen, point = jax.tree.map(lambda x: jnp.where(taken, x[1], x[0]), (fits, points))
    return chosen, point, unsettled


def _look(
    series: Series, size: Array, passes: Array, rule: Callable[[Series], Cut] | None, goal: Goal
) -> Stop:
    count = series.length * size
    fit, dropped, unsettled = _fitted(series, rule)
    assert fit.skew is not None
    mean, error, verdict = fit.estimate[0], jnp.sqrt(fit.variance[0]), fit.status[0]
    t = student.quantile(goal.level, jnp.nan_to_num(fit.df[0], nan=1.0))
    down, up = (arm * error for arm in arms(t, fit.skew[0]))

    half, target = (down + up) / 2, goal.precision * jnp.where(goal.relative, jnp.abs(mean), 1.0)
    plain = error / jnp.sqrt(jnp.maximum(fit.details["inflation"][0], 0.5))
    margin = jnp.minimum(_LEAST_MARGIN + _MARGIN_PER_SKEW * jnp.abs(fit.skew[0]), _MOST_MARGIN)
    ample = margin * float(special.ndtri((1 + goal.level) / 2)) * plain <= target
    trusted = (fit.details["shortfall"][0] <= _MOST_SHORTFALL) & ~unsettled
    near = goal.relative & trusted & (jnp.abs(mean) < _NEAR * error)
    best_case = count * (half / (goal.precision * (jnp.abs(mean) + _FAR * error))) ** 2
    reasons = {
        Status.NOT_FINITE: verdict == Status.NOT_FINITE,
        Status.CONSTANT: verdict == Status.CONSTANT,
        Status.NOT_STATIONARY: unsettled,
        Status.OK: (half <= target) & (verdict == Status.OK),
        Status.NEAR_ZERO: near,
        Status.TOO_SHORT: half <= target,
    }
    status = jnp.select(list(reasons.values()), list(reasons), Status.BUDGET_SPENT)
    room = jnp.clip((1 - 1e-6) * target / half, 1, _MOST_WIDENING)
    widening = jnp.where((status == Status.OK) & (count > BATCHES // 2), room, 1.0)
    passes = passes + trusted
    steady = passes >= jnp.where(jnp.abs(fit.skew[0]) > _SKEWED, _PASSES, 1)
    met = (status == Status.OK) & steady & ample
    stuck = (status == Status.NOT_FINITE) | (near & (best_case > goal.budget))
    return Stop(
        mean,
        mean - widening * down,
        mean + widening * up,
        jnp.asarray(count, jnp.int32),
        jnp.asarray(dropped * size, jnp.int32),
        status.astype(jnp.int32),
        passes,
        met | stuck | (count >= goal.budget),
    )
