"""Run replications until their intervals are narrow enough, holding only batch means.

The replications of a chunk have their looks at the same counts. Only those that have not stopped
are run on and looked at, a tile at a time.
"""

from collections.abc import Callable
from typing import NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Int
from scipy import special

from vsim_kernels import shapes, student
from vsim_kernels.batching import BATCHES, Batches
from vsim_kernels.cut import Cut
from vsim_kernels.estimators.auto import auto
from vsim_kernels.fit import Fit, arms, screen
from vsim_kernels.lanes import Lanes
from vsim_kernels.paths import Model
from vsim_kernels.random import Stream
from vsim_kernels.series import Series
from vsim_kernels.status import Status
from vsim_kernels.tiles import each, rows

_TILE = 16  # series looked at together

# Stopping when an interval is narrow picks out those that are too narrow. These guard against that.
_LEAST_MARGIN, _MOST_MARGIN = 1.08, 1.22  # on 64 plain batch means, whose interval is steadier
_MARGIN_PER_SKEW = 1.3
_MOST_SHORTFALL = 0.5
_SKEWED, _PASSES = 0.09, 12  # a skewed run may be in a lull: it must seem ample at so many looks
_MOST_WIDENING = 1.3
_WORTH_CUTTING = 0.6  # of the standard error without a cut

_NEAR, _FAR = 3.0, 4.0  # standard errors: a mean may be zero; it is surely no further from zero

# The rule costs more than the rest of a look, so it waits until the half-length is within sight.
_IN_SIGHT = 1.25  # times the target
_GROUPS = 16  # of the last half, whose plain interval no start can widen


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
    alert: Array
    """Whether the next look needs the rule."""


def run_until(
    model: Model,
    stream: Stream,
    rule: Callable[[Lanes], Cut] | None,
    goal: Goal,
    live: Bool[Array, " reps"],
) -> Stop:
    """The outcome of each live replication."""

    def look(run: Batches, before: Stop) -> Stop:
        def one(fit: Fit, dropped: Array, unsettled: Array, passes: Array) -> Stop:
            return _look(fit, run.length, dropped * run.size, unsettled, passes, goal)

        heeded = going = ~before.final
        if rule is not None:
            heeded = going & (before.alert | _in_sight(run, goal) | (run.length >= goal.budget))
        now = jax.vmap(one)(*_fitted(run, rule, going, heeded), before.passes)
        now = now._replace(final=now.final & (heeded | (now.status == Status.NOT_FINITE)))
        return jax.tree.map(lambda old, new: jnp.where(before.final, old, new), before, now)

    def advance(carry: tuple[Batches, Stop]) -> tuple[Batches, Stop]:
        run = carry[0].extended(model, stream, ~carry[1].final)
        return run, lax.cond(run.filled >= BATCHES // 2, look, lambda _, old: old, run, carry[1])

    real, whole = jnp.zeros(stream.reps), jnp.zeros(stream.reps, jnp.int32)
    nothing = Stop(real, real, real, whole, whole, whole, whole, ~live, live)
    start = Batches.begin(model, stream), nothing
    with shapes.expected("rounds"):
        return lax.while_loop(lambda carry: ~carry[1].final.all(), advance, start)[1]


def _in_sight(run: Batches, goal: Goal) -> Bool[Array, " reps"]:
    """Whether plain batch means like those of the last half would nearly meet the target."""
    size = run.filled // (2 * _GROUPS)
    member = (jnp.arange(BATCHES)[:, None] - run.filled // 2) // size == jnp.arange(_GROUPS)
    groups = jnp.matmul(run.means, 1.0 * member, precision="highest") / size
    half = _normal(goal) * groups.std(axis=1, ddof=1) / (2 * _GROUPS) ** 0.5
    return half <= _IN_SIGHT * _target(goal, groups.mean(axis=1))


def _normal(goal: Goal) -> float:
    return float(special.ndtri((1 + goal.level) / 2))


def _target(goal: Goal, mean: Array) -> Array:
    return jnp.where(goal.relative, jnp.abs(mean), 1.0) * goal.precision


def _fitted(
    run: Batches,
    rule: Callable[[Lanes], Cut] | None,
    going: Bool[Array, " reps"],
    heeded: Bool[Array, " reps"],
) -> tuple[Fit, Int[Array, " reps"], Bool[Array, " reps"]]:
    """Each fit, the batches that it drops, and whether the series has failed to settle.

    The rule sees the `heeded` series. Its cut is taken only if it matters, or removes a start
    unlike all the rest.
    """
    reps = len(going)

    def series(lane: Array) -> Series:
        return Series(rows(run.means, lane), 0, run.filled)

    def fit(kept: Series) -> Fit:
        return screen(kept, auto(kept))

    if rule is None:
        return (
            each(lambda lane: fit(series(lane)), going, _TILE),
            jnp.zeros(reps, int),
            going & False,
        )

    def whole_or_cut(number: Array) -> tuple[Fit, Array]:
        """Numbers from `reps` on are the lanes again, with their cuts."""
        lane = number % reps
        kept = series(lane).drop(jnp.where(number < reps, 0, points[lane]))
        x, inside = kept.values, kept.inside
        return fit(kept), (inside & (x <= x[0])).any() & (inside & (x >= x[0])).any()

    cut = rule(Lanes(run.means.T, jnp.where(heeded, run.filled, 1), sparse=True))
    points, unsettled = jnp.asarray(cut.point), jnp.equal(cut.status, Status.NOT_STATIONARY)
    fits, alike = each(whole_or_cut, jnp.concatenate([going, points > 0]), _TILE)
    matters = ~(fits.variance[reps:, 0] >= _WORTH_CUTTING**2 * fits.variance[:reps, 0])
    taken = (points > 0) & (matters | ~alike[reps:] | unsettled)
    return rows(fits, jnp.arange(reps) + reps * taken), points * taken, unsettled


def _look(
    fit: Fit, count: Array, truncated: Array, unsettled: Array, passes: Array, goal: Goal
) -> Stop:
    assert fit.skew is not None
    mean, error, verdict = fit.estimate[0], jnp.sqrt(fit.variance[0]), fit.status[0]
    t = student.quantile(goal.level, jnp.nan_to_num(fit.df[0], nan=1.0))
    down, up = (arm * error for arm in arms(t, fit.skew[0]))

    half, target = (down + up) / 2, _target(goal, mean)
    skewness = jnp.abs(fit.details["skewness"][0])
    plain = error / jnp.sqrt(jnp.maximum(fit.details["inflation"][0], 0.5))
    margin = jnp.minimum(_LEAST_MARGIN + _MARGIN_PER_SKEW * skewness, _MOST_MARGIN)
    ample = margin * _normal(goal) * plain <= target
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
    steady = passes >= jnp.where(skewness > _SKEWED, _PASSES, 1)
    met = (status == Status.OK) & steady & ample
    stuck = (status == Status.NOT_FINITE) | (near & (best_case > goal.budget))
    return Stop(
        mean,
        mean - widening * down,
        mean + widening * up,
        jnp.asarray(count, jnp.int32),
        jnp.asarray(truncated, jnp.int32),
        status.astype(jnp.int32),
        passes,
        met | stuck | (count >= goal.budget),
        (half <= _IN_SIGHT * target) | near | unsettled | (truncated > 0),
    )
