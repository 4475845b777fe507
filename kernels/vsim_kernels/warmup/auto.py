"""The automatic rule: weigh models of noise and transient, and cut for the least expected error."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.status import Status
from vsim_kernels.warmup import transients
from vsim_kernels.warmup.search import Standard, groups, in_one_pass, last_half, tail_sums
from vsim_kernels.warmup.transients import BINS, CUTS

STEADY_PRIOR = 0.5
SIZE_PRIOR = 3.0  # the scale of a transient's height, in standard deviations of a bin
BIAS_WEIGHT = 1.3
# Cut only if "no transient" is less probable than this: in the whole series, in what a first cut
# leaves, and in a closer look at a start where nothing has been found yet.
FIRST_GATE, SECOND_GATE, UNPROMPTED_GATE = 0.45, 0.25, 0.05
UNSETTLED = 0.75  # the probability above which a series is called not stationary
LINGERING = 3  # standard errors: a bias that leaves the last half unsettled
BEND = 0.7
ZOOM_FROM, ZOOM_BINS = 128, 8  # with bins this long, look closer at this many of them

_ROW = 32  # sums are kept for rows of this many values, not for every place


class Verdict(NamedTuple):
    bins: Array
    """How many to drop."""
    unsettled: Array


def _times(a: ArrayLike, b: ArrayLike) -> Array:
    return jnp.matmul(jnp.asarray(a, float), jnp.asarray(b, float), precision="highest")


def weigh(y: Float[Array, " bins"], count: Array, floor: Array, gate: Array) -> Verdict:
    """The posterior of every model given `count` bin means, and the cut that it advises.

    `floor` is the variance of a white noise that the bins are taken to hold at the least. Without
    it, the faint beat of a cycle against the bins would pass for a trend.
    """
    noises, shapes, bursts = transients.noises(), transients.shapes(), transients.bursts()
    df, rows = count - 1.0, jnp.arange(BINS - 1)
    used = rows < count - 1
    whitening = noises.whitening.reshape(-1, BINS).T
    forward = jnp.where(used, _times(y, whitening).reshape(-1, BINS - 1), 0.0)
    backward = _times(y[jnp.maximum(count - 1 - jnp.arange(BINS), 0)], whitening)
    backward = backward.reshape(-1, BINS - 1)[:, jnp.maximum(count - 2 - rows, 0)]
    floor = floor * jnp.asarray(noises.white_gain, float)[count, :, None]
    base = jnp.asarray(noises.log_weight, float)[count, :, None]

    # Each kind of model gives a residual sum of squares and a log weight, [noises, models].
    steady = (forward**2).sum(axis=1, keepdims=True) + floor
    log_steady = base + np.log(STEADY_PRIOR).item() - df / 2 * jnp.log(steady)

    curves = noises.whitening @ shapes.curves.T
    norms = jnp.asarray((curves**2).cumsum(axis=1).swapaxes(0, 1) + 1e-12, float)[count - 2]
    projections = _times(forward[:, None], curves)[:, 0]
    heights = (projections / norms) ** 2
    shaped = jnp.maximum(steady - heights * norms, 1e-9 * steady)
    width = 1 + SIZE_PRIOR**2 * norms
    occam = lax.rsqrt(width) / (1 + heights * norms * df / (shaped * width))
    log_shaped = base + jnp.asarray(shapes.log_prior, float)[count] - df / 2 * jnp.log(shaped)

    precisions = 1 / (1 + bursts.extra_variance[:, :-1].T)
    burst = _times(jnp.where(used, backward**2, 0.0), precisions) + floor
    log_burst = base + jnp.asarray(bursts.log_weight, float)[count] - df / 2 * jnp.log(burst)

    top = jnp.maximum(jnp.maximum(log_steady.max(), log_shaped.max()), log_burst.max())
    p_steady, p_burst = jnp.exp(log_steady - top), jnp.exp(log_burst - top)
    p_shaped = jnp.exp(log_shaped - top) * occam
    total = p_steady.sum() + p_shaped.sum() + p_burst.sum()

    cuts, half = jnp.arange(CUTS), count // 2
    kept = jnp.maximum(count - cuts, 1)
    mean_variance = jnp.asarray(noises.mean_variance, float)[:, kept] / df
    settled = jnp.asarray(shapes.settled, float)[count]
    areas = jnp.asarray(transients.from_each_cut(shapes.curves) ** 2, float)
    squares = (p_steady * steady)[:, 0] + (p_shaped * shaped).sum(1) + (p_burst * burst).sum(1)
    bias = _times((p_shaped * heights).sum(axis=0) * settled, areas) / kept**2
    extra = _times(p_burst * burst, transients.from_each_cut(bursts.extra_variance)) / kept
    loss = _times(squares, mean_variance) + BIAS_WEIGHT * (bias + (extra * mean_variance).sum(0))
    best = jnp.argmin(jnp.where(cuts <= half, loss, jnp.inf))

    left = heights * areas[:, half] / kept[half] ** 2
    lingering = left > LINGERING**2 * shaped * mean_variance[:, half, None]
    unsettled = jnp.where(lingering | (settled == 0), p_shaped, 0.0).sum() > UNSETTLED * total
    return Verdict(jnp.where(p_steady.sum() < gate * total, best, 0), unsettled)


def _straightened(y: Array, low: Array, high: Array) -> Array:
    """A logarithm that shortens the longer arm of the range, and is a line beyond the shorter."""
    bend = BEND * (-1 / low - 1 / high)
    bend = jnp.where(jnp.abs(bend) < 1e-6, 1e-6, bend)
    curved = jnp.where(bend > 0, jnp.maximum(y, low), jnp.minimum(y, high))
    return jnp.log1p(bend * curved) / bend + (y - curved) / (1 + bend * curved)


def _approach(series: Series, lead: Array, low: Array, high: Array, variance: Array) -> Array:
    """How long a series with a far start takes to near its mean. Else 0.

    A queue that starts full drains like a random walk, which the models take for slow noise. Its
    mark is the floor on which it later rests. Other far starts get at most three times their lead.
    """
    x, safe, n = series.values, last_half(series), series.length
    z, arm = jnp.sign(x[1]) * x, jnp.where(x[1] > 0, high, -low)
    index = jnp.arange(series.capacity, dtype=jnp.int32)
    floor, near = in_one_pass(
        ("min", Series(z, 1, n).masked(z, np.inf)),
        ("min", jnp.where((z <= 0.75 * jnp.sqrt(variance)) & (index > 0), index, len(x))),
    )
    rests = safe.inside & (z <= floor + 0.05 + 1e-9)
    resting, size = in_one_pass(
        ("sum", rests.astype(jnp.int32)), ("sum", safe.inside.astype(jnp.int32))
    )
    backlog = (resting > 0.06 * size) & (z[1] > 0.6 * arm) & (near > n // BINS + 8)
    return jnp.where(backlog, near, jnp.where(lead > 2, jnp.minimum(near, 3 * lead), 0))


def auto(series: Standard) -> Cut:
    x, n, safe = series.values, series.length, last_half(series)
    squares, low, high = in_one_pass(
        ("sum", safe.masked(x**2)),
        ("min", safe.masked(x, np.inf)),
        ("max", safe.masked(x, -np.inf)),
    )
    variance = squares / safe.length
    early = x[: series.capacity // BINS + 2]
    ordinary = (early >= low - 1e-9) & (early <= high + 1e-9)
    lead = jnp.where(ordinary[1:], jnp.arange(1, len(early)), n).min()
    lead = jnp.minimum(lead, jnp.maximum(n // BINS, 1))
    approach = _approach(series, lead, low, high, variance)
    later_rows = jnp.pad(tail_sums(groups(x, _ROW).astype(float))[1:], (0, 1))

    def judged(start: Array, stop: Array, gate: Array) -> tuple[Verdict, Array]:
        size = jnp.maximum(-((start - stop) // BINS), 1)
        count = jnp.maximum((stop - start) // size, 2)
        edges = start + size * jnp.minimum(jnp.arange(BINS + 1), count)
        row = jnp.minimum(edges // _ROW, len(later_rows) - 1)
        places = row[:, None] * _ROW + jnp.arange(_ROW)
        onward = jnp.where(places >= edges[:, None], series.at(places), 0.0)
        tails = later_rows[row] + onward.astype(float).sum(axis=1)
        y = _straightened(-jnp.diff(tails) / size, low, high)
        floor = 0.05 * variance * (size - 1) / (1.0 * size) ** 2 + 1e-18
        return weigh(y, count, floor, gate), size

    # One loop, so that `weigh` is compiled once: the whole series, closer looks, then the rest.
    last, size = 1, -(-series.capacity // BINS)
    while size >= ZOOM_FROM:
        last, size = last + 1, -(-size * ZOOM_BINS // BINS)

    def look(turn: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        point, size, zooming, unsettled = state
        first, final = turn == 0, turn == last
        point = jnp.where(final, jnp.minimum(jnp.maximum(point, approach), n // 2), point)
        start = jnp.where(final, point, lead)
        stop = jnp.where(first | final, n, jnp.minimum(lead + ZOOM_BINS * size, n))
        gate = jnp.where(first | (point > lead), FIRST_GATE, UNPROMPTED_GATE)
        verdict, size = judged(start, stop, jnp.where(final, SECOND_GATE, gate))
        heeded = jnp.where(final, point > lead, zooming & ~verdict.unsettled)
        return (
            jnp.where(heeded & (verdict.bins > 0), start + verdict.bins * size, point),
            size,
            heeded & (verdict.bins < ZOOM_BINS // 2) & (size >= ZOOM_FROM),
            jnp.where(first, verdict.unsettled, unsettled),
        )

    point, _, _, unsettled = lax.fori_loop(
        0, last + 1, look, (lead, lead, jnp.array(True), jnp.array(False))
    )
    point = jnp.where((point == 1) & ordinary[0], 0, jnp.minimum(point, n // 2))
    return Cut(
        jnp.where(unsettled, n // 2, point), jnp.where(unsettled, Status.NOT_STATIONARY, Status.OK)
    )
