"""Fishman's sample-size procedure on successive samples, as Kirtane uses it."""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array

from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.status import Status
from vsim_kernels.warmup.search import at_front, last_half

ORDER_POINT, MEAN_POINT = 2.24, 1.65  # normal points for the order, and for the mean
DEFAULT_HALF_WIDTH = 0.33  # standard deviations of the last half


class _Progress(NamedTuple):
    base: Array
    size: Array
    previous_base: Array
    previous_mean: Array
    samples: Array
    agreed: Array


def _variance_parameter(sample: Series, most: int) -> Array:
    """The sum of all autocovariances, from the scheme whose last coefficient is significant."""
    n, lags = sample.length, jnp.arange(most + 1)
    centred = sample.centred()
    padded = jnp.pad(centred, (0, most))

    def product(lag: Array) -> Array:
        return (centred * lax.dynamic_slice(padded, (lag,), centred.shape)).sum()

    gamma = lax.map(product, lags) / n

    def durbin(state: tuple[Array, Array], p: Array) -> tuple[tuple[Array, Array], None]:
        last, chosen = state
        mirrored = jnp.where(lags <= p, last[jnp.maximum(p - lags, 0)], 0.0)
        reflection = -(mirrored * gamma).sum() / (last * gamma).sum()
        scheme = last + reflection * mirrored
        significant = n * reflection**2 >= ORDER_POINT**2 * (1 - reflection**2)
        estimate = (scheme * gamma).sum() / scheme.sum() ** 2
        return (scheme, jnp.where(significant, estimate, chosen)), None

    (_, chosen), _ = lax.scan(durbin, (jnp.where(lags == 0, 1.0, 0.0), gamma[0]), lags[1:])
    return jnp.where(sample.spread() > 0, chosen, 0.0)


def fishman(
    series: Series,
    half_width: float | None,
    tolerance: float | None,
    initial: int,
    max_order: int,
    samples: int,
) -> Cut:
    x, n = at_front(series).astype(float), series.length
    if half_width is None:
        safe = last_half(Series(x, 0, n))
        unit = jnp.where(safe.spread() > 0, safe.spread(), 1.0)
        deviation = unit * jnp.sqrt(((safe.centred() / unit) ** 2).sum() / safe.length)
        width = DEFAULT_HALF_WIDTH * jnp.where(safe.spread() > 0, deviation, 1e-9)
    else:
        width = jnp.asarray(half_width / series.scale, float)
    x = jnp.clip(x / width, -1e15, 1e15)
    gap = 1.0 if tolerance is None else tolerance / series.scale / width

    def going(at: _Progress) -> Array:
        return ~at.agreed & (at.samples < samples) & (at.base + at.size <= n)

    def test(at: _Progress) -> _Progress:
        sample = Series(x, at.base, at.base + at.size)
        needed = _variance_parameter(sample, max_order) * MEAN_POINT**2
        needed = jnp.minimum(needed, 4.0 * n).astype(int)
        done = needed <= at.size
        agreed = done & (jnp.abs(sample.mean() - at.previous_mean) <= gap * (1 + 1e-9))
        return _Progress(
            jnp.where(done, at.base + at.size, at.base),
            jnp.where(done, initial, at.size + (needed - at.size) // 3 + 1),
            jnp.where(done & ~agreed, at.base, at.previous_base),
            jnp.where(done, sample.mean(), at.previous_mean),
            at.samples + done,
            agreed,
        )

    none = jnp.zeros((), int)
    start = _Progress(
        none, none + initial, none, jnp.full((), jnp.nan, float), none, jnp.array(False)
    )
    end = lax.while_loop(going, test, start)
    enough = n >= 2 * initial
    return Cut(
        jnp.where(end.agreed, end.previous_base, jnp.where(enough, n // 2, 0)),
        jnp.where(
            end.agreed, Status.OK, jnp.where(enough, Status.NOT_STATIONARY, Status.TOO_SHORT)
        ),
    )
