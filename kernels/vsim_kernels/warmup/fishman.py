"""Fishman's sample-size procedure on successive samples, as Kirtane uses it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels import loops, shapes
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.status import Status

ORDER_POINT, MEAN_POINT = 2.24, 1.65  # normal points for the order, and for the mean
DEFAULT_HALF_WIDTH = 0.33  # standard deviations of the last half

_MOST_UNROLLED = 16
_AT_ONCE = 64  # lanes whose samples grow in one turn


class _Progress(NamedTuple):
    """Each field has a last axis of lanes."""

    base: Array
    size: Array
    """What the sample is to grow to."""
    taken: Array
    total: Array
    products: Array
    """[lags, lanes]. This and `total` are of the values taken, less the sample's first."""
    previous_base: Array
    previous_mean: Array
    samples: Array
    agreed: Array


def _without_last(
    scheme: Array, order: Array, gamma: Array, n: Array, first: Array, last: Array
) -> Array:
    """The mean square of the residuals of a scheme that has lost its last coefficient.

    The autocovariances give that of the sample between zeros, so the residuals that reach beyond
    either end are taken off. `last` runs backwards in time.
    """
    lags = np.arange(len(gamma))
    inside, apart = lags[:, None] < order - 1, lags[:, None] - lags
    short = jnp.where(lags[:, None] < order, scheme, 0.0)
    reverse = jnp.where(lags[:, None] < order, scheme[jnp.maximum(order - 1 - lags, 0)], 0.0)
    total = n * (short[:, None] * gamma[np.abs(apart)] * short).sum(axis=(0, 1))
    for weights, values in ((short, first), (reverse, last)):
        partial = (jnp.where(apart[..., None] >= 0, values[apart], 0.0) * weights).sum(axis=1)
        total -= (inside * partial**2).sum(axis=0)
    return total / (n - order + 1)


def _variance_parameter(
    gamma: Float[Array, "lags lanes"], n: Array, ends: tuple[Array, Array] | None
) -> Array:
    """The sum of all autocovariances, from the scheme whose last coefficient is significant.

    Given the sample's first and last deviations, the residual variance is that of eq. 3.6.
    """

    def durbin(order: Array, state: tuple[Array, ...]) -> tuple[Array, ...]:
        scheme, mirrored, chosen = state
        mirrored = jnp.pad(mirrored[:-1], ((1, 0), (0, 0)))
        reflection = -(mirrored * gamma).sum(axis=0) / (scheme * gamma).sum(axis=0)
        scheme, mirrored = scheme + reflection * mirrored, mirrored + reflection * scheme
        significant = n * reflection**2 >= ORDER_POINT**2 * (1 - reflection**2)
        residual = (scheme * gamma).sum(axis=0)
        if ends is not None:
            residual = _without_last(scheme, order, gamma, n, *ends)
        estimate = residual / scheme.sum(axis=0) ** 2
        return scheme, mirrored, jnp.where(significant, estimate, chosen)

    if shapes.current().accelerator and len(gamma) <= _MOST_UNROLLED:
        return _row_by_row(list(gamma), n)
    one = jnp.zeros_like(gamma).at[0].set(1)
    return lax.fori_loop(1, len(gamma), durbin, (one, one, gamma[0]))[2]


def _row_by_row(gamma: list[Array], n: Array) -> Array:
    """The same with no loop and no reduction, each of which is a launch."""

    def dot(weights: list[Any], values: list[Array]) -> Any:
        return sum(weight * value for weight, value in zip(weights, values, strict=False))

    scheme: list[Any] = [1.0]
    chosen = gamma[0]
    for _ in gamma[1:]:
        mirrored = [0.0, *scheme[::-1]]
        reflection = -dot(mirrored, gamma) / dot(scheme, gamma)
        scheme = [a + reflection * b for a, b in zip([*scheme, 0.0], mirrored, strict=True)]
        significant = n * reflection**2 >= ORDER_POINT**2 * (1 - reflection**2)
        chosen = jnp.where(significant, dot(scheme, gamma) / sum(scheme) ** 2, chosen)
    return chosen


def _default_width(lanes: Lanes) -> Array:
    x, first, n = lanes.values, lanes.stop // 2, lanes.stop
    centre, low, high = lanes.late
    reach = high - low
    factor = 1 / jnp.where(reach > 0, reach, 1.0)
    (squares,) = lanes.over_time(
        lambda _, read: [("sum", ((read(x) - centre) * factor) ** 2)], first, n
    )
    return DEFAULT_HALF_WIDTH * jnp.where(reach > 0, reach * jnp.sqrt(squares / (n - first)), 1e-9)


def fishman(
    lanes: Lanes,
    half_width: float | None,
    tolerance: float | None,
    initial: int,
    max_order: int,
    samples: int,
    literal: bool,
) -> Cut:
    """A sample's lag products are added up as it grows, so each value is read about once."""
    x, every = lanes.values, jnp.zeros(lanes.count)
    n = lanes.stop + every.astype(int)
    width = every + (_default_width(lanes) if half_width is None else half_width / lanes.scale)
    gap = every + (1.0 if tolerance is None else tolerance / lanes.scale / width)
    wide = shapes.current().accelerator
    stride = min(max(len(x) // (16 if wide else 64), 32), 4096)
    lags = jnp.arange(max_order + 1)[:, None]

    def going(at: _Progress) -> Array:
        return ~at.agreed & (at.samples < samples) & (at.base + at.size <= n)

    def grow(chosen: Array, at: _Progress) -> _Progress:
        def scaled(places: Array) -> Array:
            values = loops.pick(x, jnp.clip(at.base + places, 0, len(x) - 1), chosen)
            return jnp.clip(values / width[chosen], -1e15, 1e15).astype(float)

        origin, taken = scaled(jnp.zeros_like(at.base)), jnp.minimum(at.taken + stride, at.size)
        places = at.taken + jnp.arange(-max_order, stride)[:, None]
        window = jnp.where((places >= 0) & (places < taken), scaled(places) - origin, 0.0)
        window = lax.optimization_barrier(window)
        new = window[max_order:]

        def product(lag: Array) -> Array:
            return (new * lax.dynamic_slice_in_dim(window, max_order - lag, stride)).sum(axis=0)

        more = jax.vmap(product)(lags[:, 0]) if wide else lax.map(product, lags[:, 0])
        total, products = at.total + new.sum(axis=0), at.products + more

        # Products about the mean: each lag's pairs lack that many of the first and last values.
        mean = total / taken
        ends = jnp.where(lags > 0, scaled(lags - 1) + scaled(taken - lags) - 2 * origin, 0.0)
        lacking = jnp.matmul(jnp.tri(max_order + 1), ends, precision="highest")
        gamma = (products - mean * (2 * total - lacking) + (taken - lags) * mean**2) / taken
        first, last = (scaled(i) - origin - mean for i in (lags, taken - 1 - lags))
        parameter = _variance_parameter(gamma, taken, (first, last) if literal else None)
        needed = jnp.where(products[0] > 0, parameter, 0.0) * MEAN_POINT**2
        needed = jnp.minimum(needed, 4.0 * n[chosen]).astype(int)

        full, mean = taken == at.size, origin + mean
        done = full & (needed <= at.size)
        agreed = done & (jnp.abs(mean - at.previous_mean) <= gap[chosen] * (1 + 1e-9))
        larger = at.size + full * ((needed - at.size) // 3 + 1)
        return _Progress(
            at.base + done * at.size,
            jnp.where(done, initial, larger),
            jnp.where(done, 0, taken),
            jnp.where(done, 0, total),
            jnp.where(done, 0, products),
            jnp.where(done & ~agreed, at.base, at.previous_base),
            jnp.where(done, mean, at.previous_mean),
            at.samples + done,
            agreed,
        )

    none = every.astype(int)
    start = _Progress(
        none, none + initial, none, every, every * lags, none, every + jnp.nan, none, none > 0
    )
    with shapes.expected(len(x) // stride + 3 * samples):
        end = loops.in_turns(grow, going, start, _AT_ONCE)
    enough = n >= 2 * initial
    return Cut(
        jnp.where(end.agreed, end.previous_base, jnp.where(enough, n // 2, 0)),
        jnp.where(
            end.agreed, Status.OK, jnp.where(enough, Status.NOT_STATIONARY, Status.TOO_SHORT)
        ),
    )
