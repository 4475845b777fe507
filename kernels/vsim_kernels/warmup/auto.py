"""The automatic rule: weigh models of noise and transient, and cut for the least expected error."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array

from vsim_kernels import loops
from vsim_kernels.cut import Cut
from vsim_kernels.status import Status
from vsim_kernels.warmup.posterior import weigh
from vsim_kernels.warmup.search import Standard
from vsim_kernels.warmup.transients import BINS

# Cut only if "no transient" is less probable than this: in the whole series, in what a first cut
# leaves, and in a closer look at a start where nothing has been found yet.
FIRST_GATE, SECOND_GATE, UNPROMPTED_GATE = 0.45, 0.25, 0.05
BEND = 0.7
ZOOM_FROM, ZOOM_BINS = 128, 8  # with bins this long, look closer at this many of them

_AT_ONCE = 16  # lanes weighed in one turn: their tables fit in cache
_WHOLE, _CLOSER, _REST, _DONE = range(4)


class _Search(NamedTuple):
    look: Array
    """The one that comes next."""
    point: Array
    size: Array
    """Of the bins of the last look."""
    unsettled: Array


def _straightened(y: Array, low: Array, high: Array) -> Array:
    """A logarithm that shortens the longer arm of the range, and is a line beyond the shorter."""
    bend = BEND * (-1 / low - 1 / high)
    bend = jnp.where(jnp.abs(bend) < 1e-6, 1e-6, bend)
    curved = jnp.where(bend > 0, jnp.maximum(y, low), jnp.minimum(y, high))
    return jnp.log1p(bend * curved) / bend + (y - curved) / (1 + bend * curved)


def _approach(standard: Standard, lead: Array, variance: Array) -> Array:
    """How long a series with a far start takes to near its mean. Else 0.

    A queue that starts full drains like a random walk, which the models take for slow noise. Its
    mark is the floor on which it later rests. Other far starts get at most three times their lead.
    """
    x, n = standard.lanes.values, standard.length
    second = standard.of(x[1])
    sign, arm = jnp.sign(second), jnp.where(second > 0, standard.high, -standard.low)
    far, close = sign * second > 0.6 * arm, 0.75 * jnp.sqrt(variance)

    # A pass that no lane needs has no rows, and costs nothing.
    stop = jnp.where(far | (lead > 2), n, 0)
    near = loops.first(lambda _, read: sign * standard.of(read(x)) <= close, x.shape, 1, stop)
    stop = jnp.where(far & (near > n // BINS + 8), n, 0)
    (floor,) = standard.over_time(lambda _, z: [("min", sign * z)], 1, stop)
    (resting,) = standard.over_time(
        lambda _, z: [("sum", (sign * z <= floor + 0.05 + 1e-9).astype(int))], n // 2, stop
    )
    backlog = resting > 0.06 * (n - n // 2)
    return jnp.where(backlog, near, jnp.where(lead > 2, jnp.minimum(near, 3 * lead), 0))


def auto(standard: Standard) -> Cut:
    x, n, tails = standard.lanes.values, standard.length, standard.tails
    variance = standard.over_time(lambda _, z: [("sum", z**2)], n // 2, n)[0] / (n - n // 2)

    def ordinary(rows: Array) -> Array:
        z = standard.of(rows)
        return (z >= standard.low - 1e-9) & (z <= standard.high + 1e-9)

    lead = loops.first(lambda _, read: ordinary(read(x)), x.shape, 1, jnp.maximum(n // BINS, 1))
    figures = (n, lead, _approach(standard, lead, variance), variance, standard.low, standard.high)

    def look(lane: Array, at: _Search) -> _Search:
        """The whole series, closer looks at its start while bins are long, then the rest."""
        n, lead, approach, variance, low, high = (figure[lane] for figure in figures)
        whole, rest = at.look == _WHOLE, at.look == _REST
        start = jnp.where(rest, at.point, lead)
        stop = jnp.where(whole | rest, n, jnp.minimum(lead + ZOOM_BINS * at.size, n))
        size = jnp.maximum(-((start - stop) // BINS), 1)
        count = jnp.maximum((stop - start) // size, 2)
        edges = jnp.minimum(start + size * jnp.minimum(jnp.arange(BINS + 1), count), len(x))
        y = _straightened(-jnp.diff(loops.pick(tails, edges, lane)) / size, low, high)
        floor = 0.05 * variance * (size - 1) / (1.0 * size) ** 2 + 1e-18
        gate = jnp.where(whole | (at.point > lead), FIRST_GATE, UNPROMPTED_GATE)
        verdict = weigh(y, count, floor, jnp.where(rest, SECOND_GATE, gate))

        heeded = rest | ~verdict.unsettled
        point = jnp.where(heeded & (verdict.bins > 0), start + verdict.bins * size, at.point)
        closer = ~rest & heeded & (verdict.bins < ZOOM_BINS // 2) & (size >= ZOOM_FROM)
        point = jnp.where(closer, point, jnp.minimum(jnp.maximum(point, approach), n // 2))
        unsettled = whole & verdict.unsettled
        done = rest | unsettled | (point <= lead)
        following = jnp.where(closer, _CLOSER, jnp.where(done, _DONE, _REST))
        return _Search(following, point, size, unsettled)

    looks, size = 2, -(-len(x) // BINS)
    while size >= ZOOM_FROM:
        looks, size = looks + 1, -(-size * ZOOM_BINS // BINS)
    start = _Search(jnp.where(n > 1, _WHOLE, _DONE), lead, lead, lead < 0)
    end = loops.in_turns(jax.vmap(look), lambda at: at.look != _DONE, start, _AT_ONCE, looks)
    point = jnp.where((end.point == 1) & ordinary(x[0]), 0, end.point)
    return Cut(
        jnp.where(end.unsettled, n // 2, point),
        jnp.where(end.unsettled, Status.NOT_STATIONARY, Status.OK),
    )
