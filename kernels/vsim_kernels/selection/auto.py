"""The `auto` procedure: sequential elimination on batch means of growing size. Delta is 1.

`vsim.reference.selection.auto` explains each step and each constant.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels.selection.account import TIE
from vsim_kernels.selection.runs import Runs

SLOTS, STEP, WARM_UP = 128, 16, 4
COSINES, JUDGES, SLOW_NOISE = 32, 5, 1.2
LEAST_EFFECTIVE, SETTLED = 14, 22
CAUTIOUS_UNTIL, CLEAR, TIES_FROM = 512, 4.0, 4096
CURVE_RARITY, CURVE_YOUTH, PATIENCE = 4.0, 1024, 2**15
ODDS_SHARE = 0.4
SKEW_NOISE, OWN_SKEW, PAIR_SKEW, MOST_INFLATION = 1.5, 2.5, 32.0, 8.0


class Summary(NamedTuple):
    mean: Array
    variance: Array
    guarded: Array
    df: Array
    effective: Array
    third: Array
    flat: Array


class Window(NamedTuple):
    """The slots that count, and the linear maps that all systems share."""

    inside: Array
    length: Array
    cosines: Array
    groups: Array

    @classmethod
    def of(cls, filled: Array) -> "Window":
        place, count = jnp.arange(SLOTS) - WARM_UP, (filled - WARM_UP).astype(float)
        angles = np.pi * (place[:, None] + 0.5) * np.arange(1, COSINES + 1) / count
        groups = jnp.arange(SLOTS)[:, None] // (filled // STEP) == np.arange(STEP)
        return cls(
            (place >= 0) & (place < count),
            count,
            jnp.sqrt(2 / count) * jnp.cos(angles),
            groups / (filled // STEP).astype(float),
        )


def summarise(y: Float[Array, " slots"], window: Window) -> Summary:
    inside, count = window.inside, window.length
    mean = jnp.where(inside, y, 0.0).sum() / count
    d = jnp.where(inside, y - mean, 0.0)
    squares = (d * d).sum()
    sd = jnp.sqrt(squares / count)
    flat = sd <= TIE + 64 * jnp.finfo(y.dtype).eps * jnp.abs(mean)

    power = jnp.matmul(d, window.cosines, precision="highest") ** 2
    jumps = jnp.where(inside[1:] & inside[:-1], jnp.diff(d) ** 2, 0.0).sum()
    r = jnp.clip(1 - jumps / (2 * squares), 0, 0.999)
    slow = power[:4].mean() * (count - 1) / (SLOW_NOISE * squares)
    effective = count / jnp.maximum((1 + r) / (1 - r), slow)
    df, j = jnp.clip(effective / 2, 2, COSINES), np.arange(1, COSINES + 1)
    gain = jnp.minimum(1 + 4 * r / (1 - r) ** 2 * jnp.sin(np.pi * j / (2 * count)) ** 2, 4)
    variance = (jnp.clip(df - j + 1, 0, 1) * gain * power).sum() / (df * count)

    skew = ((d / sd) ** 3).sum() / count
    noise = SKEW_NOISE**2 * 6 / count
    variance = jnp.where(flat, 0.0, variance)
    skew = jnp.where(~flat & (skew**2 > noise), (skew - noise / skew) * variance**0.5 / sd, 0.0)
    return Summary(
        mean,
        variance,
        variance * jnp.exp(jnp.minimum(OWN_SKEW * jnp.abs(skew), MOST_INFLATION)),
        jnp.where(flat, COSINES, df),
        jnp.where(flat, count, effective),
        skew * variance**1.5,
        flat,
    )


def _ceiling(y: Array, window: Window, n: Array) -> Array:
    """The best that a run has done lately, if it is running away; otherwise infinity."""
    means = jnp.matmul(y, window.groups, precision="highest")
    lately = means[STEP // 4 - 1 :].max()
    away = (jnp.diff(means) < -TIE).all() | ((n >= PATIENCE) & (means[0] > lately + TIE))
    return jnp.where(away, lately, jnp.inf)


def _leaders(means: Array) -> Array:
    chosen = []
    for _ in range(min(JUDGES, len(means))):
        chosen.append(jnp.argmax(means >= means.max() - TIE))
        means = jnp.where(jnp.arange(len(means)) == chosen[-1], -jnp.inf, means)
    return jnp.stack(chosen)


def _look(
    runs: Runs, y: Array, filled: Array, n: Array, wanted: Array, rarity: Array, common: bool
) -> tuple:
    """The survivors, and whether they are tied for good. Pairs are [system, judge]."""
    window = Window.of(filled)
    own, ceiling = runs.each(lambda x: (summarise(x, window), _ceiling(x, window, n)), wanted, (y,))
    own = own._replace(effective=jnp.where(own.flat & (n < CAUTIOUS_UNTIL), 0.0, own.effective))
    leaders = _leaders(jnp.where(runs.alive, own.mean, -jnp.inf))
    judge = jax.tree.map(lambda x: x[leaders], own)
    system = jax.tree.map(lambda x: x[:, None], own)
    effective = jnp.minimum(system.effective, judge.effective)
    if common:
        against = jax.vmap(lambda x: summarise(x, window))
        pair = runs.each(against, wanted, (y[:, None] - y[leaders],))
        plain, variance, df, third = pair.variance, pair.guarded, pair.df, pair.third
        effective = jnp.minimum(effective, pair.effective)
    else:
        plain, third = system.variance + judge.variance, system.third - judge.third
        variance = system.guarded + judge.guarded
        share = jnp.where(variance > 0, system.guarded / variance, 0.0)
        df = 1 / (share**2 / system.df + (1 - share) ** 2 / judge.df)

    skew = jnp.where(third > 0, third / plain**1.5, 0.0)
    variance *= jnp.exp(jnp.minimum(PAIR_SKEW * skew, MOST_INFLATION))
    cautious = (n < CAUTIOUS_UNTIL) | (effective < SETTLED)
    triangle = df * jnp.expm1(2 * rarity / df) * variance / 2 - 0.5
    reach = df * jnp.expm1(2 * (rarity + CURVE_RARITY) / df) * variance * (1 + CURVE_YOUTH / n)
    margin = jnp.where(
        cautious,
        jnp.maximum(triangle, CLEAR * jnp.sqrt(variance)),
        jnp.maximum(jnp.minimum(triangle, jnp.sqrt(reach) - 1), 0),
    )
    gap, sitting = judge.mean - system.mean, runs.alive[leaders]
    beaten = (effective >= LEAST_EFFECTIVE) & (gap > margin + TIE)
    lost = ceiling[:, None] < judge.mean - CLEAR * jnp.sqrt(judge.guarded)
    lost &= (judge.effective >= SETTLED) & (n >= CAUTIOUS_UNTIL) & (gap > TIE)
    survivors = runs.alive & ~((beaten | lost) & sitting).any(axis=1)
    odds = jnp.where(cautious | (gap <= TIE), 1.0, (1 + 2 * gap / (variance * df)) ** -df)[:, 0]
    rivals = survivors & (jnp.arange(runs.k) != leaders[0])
    allowed = ODDS_SHARE * (runs.k - 1) * jnp.exp(-rarity) / 2
    survivors &= ~(rivals & (jnp.where(rivals, odds, 0.0).sum() < allowed))
    level = (~cautious & (margin <= 0) & (jnp.abs(gap) <= TIE))[:, 0]
    return survivors, (level | ~survivors).all() & (n >= TIES_FROM)


def auto(runs: Runs, size: int, rarity: Array, common: bool) -> Array:
    """`size` is that of the first batches, and `rarity` is -log of twice the error of a pair."""

    def step(state: tuple) -> tuple:
        y, filled, size, going = state
        y = lax.dynamic_update_slice_in_dim(y, runs.batch_means(STEP, size, going), filled, 1)
        y, filled, size = lax.cond(
            filled + STEP == SLOTS,
            lambda: (jnp.tile((y[:, ::2] + y[:, 1::2]) / 2, 2), filled - 3 * STEP, 2 * size),
            lambda: (y, filled + STEP, size),
        )
        ready = going & (filled >= SLOTS // 2)
        survivors, tied = _look(runs, y, filled, filled * size, ready, rarity, common)
        runs.discard(WARM_UP * size, y[:, :WARM_UP].sum(axis=1) * size, ready)
        runs.keep(survivors | ~ready)
        return y, filled, size, going & ~(ready & tied) & (runs.alive.sum() > 1)

    state = jnp.zeros((runs.k, SLOTS)), jnp.zeros((), int), jnp.array(size, int), jnp.array(True)
    runs.repeat(lambda state: state[3], step, state)
    return runs.means
