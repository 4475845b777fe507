"""The tests for initial bias as their sources state them, for one series.

Each pass estimates the variance afresh from what is left, so little can be shared among passes.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels import shapes, student
from vsim_kernels.cut import Cut
from vsim_kernels.estimators import min_bias
from vsim_kernels.estimators.periodogram import heidelberger_welch as spectrum_at_zero
from vsim_kernels.estimators.spectral import spectral
from vsim_kernels.series import Series, running_sum
from vsim_kernels.status import Status
from vsim_kernels.warmup import laws
from vsim_kernels.warmup.bridge import SIGNS, TIE
from vsim_kernels.warmup.search import FARTHEST

LEAST, SPECTRAL_POINTS = 16, 512


class _Pass(NamedTuple):
    statistic: Array
    p_value: Array
    """NaN if there is no variance."""
    step: ArrayLike = 0
    """How many values to drop if it rejects, where the test itself says so."""


class _Verdict(NamedTuple):
    """With no variance, a test neither rejects nor passes."""

    rejects: Array
    passes: Array
    figures: Float[Array, "2 sizes"]
    step: ArrayLike = 0


def _safe(series: Series) -> Series:
    return series.drop(series.length // 2)


def _standard(series: Series, batch: int = 1) -> Series:
    """Batch means from the start, less the last, in ranges of the last half."""
    reach = _safe(series).spread()
    z = (series.values - series.values[series.stop - 1]) / jnp.where(reach > 0, reach, 1.0)
    z = jnp.clip(z.astype(float), -FARTHEST, FARTHEST)
    places = series.start + jnp.arange(max(series.capacity // batch, LEAST) * batch)
    means, count = z.at[places].get(mode="clip").reshape(-1, batch).mean(1), series.length // batch
    return Series(means - means[count - 1], 0, count)


def _at_level(test: Callable[[Series], _Pass], alpha: float) -> Callable[[Series], _Verdict]:
    def judged(rest: Series) -> _Verdict:
        statistic, p_value, step = test(rest)
        figures = jnp.stack([statistic, p_value])[:, None]
        return _Verdict(p_value < alpha, p_value >= alpha, figures, step)

    return judged


def _search(
    series: Series,
    test: Callable[[Series], _Verdict],
    following: Callable[[Array, Array], Array],
    batch: int = 1,
    sizes: tuple[int, ...] = (),
    reported: Callable[[Array], Array] = lambda figures: figures,
) -> Cut:
    """Test what is left until it passes, or half is gone, or less remains than one of `sizes`.

    `following` takes the passes made, and where the last would cut, to the next start.
    `reported` takes the figures of the first pass to its statistics and p-values.
    """
    n, needed = series.length, max(sizes, default=0)

    def going(state: tuple) -> Array:
        _, start, status, *_ = state
        return (status == Status.NOT_STATIONARY) & (2 * start <= n) & (start + needed <= n)

    def again(state: tuple) -> tuple:
        turn, start, _, figures = state
        found = test(series.drop(start))
        status = jnp.where(found.passes, Status.OK, Status.NO_VARIANCE)
        return (
            turn + 1,
            jnp.where(found.rejects, following(turn + 1, start + found.step), start).astype(int),
            jnp.where(found.rejects, Status.NOT_STATIONARY, status).astype(int),
            jnp.where(turn == 0, found.figures, figures).astype(float),
        )

    zero, nan = jnp.zeros((), int), jnp.full((2, len(sizes) or 1), jnp.nan, float)
    status = jnp.where(n < max(LEAST, needed), Status.TOO_SHORT, Status.NOT_STATIONARY).astype(int)
    with shapes.expected(6):
        _, start, status, figures = lax.while_loop(going, again, (zero, zero, status, nan))
    statistics, p_values = reported(figures)
    least = jnp.argmin(p_values)
    point = batch * jnp.where(status == Status.NOT_STATIONARY, n // 2, start)
    return Cut(point, status, statistics[least], jnp.minimum(p_values[least], 1))


def _tenths(series: Series) -> Callable[[Array, Array], Array]:
    n = series.length
    return lambda turn, _: n // 10 * turn + n % 10 * turn // 10


def _bridge(series: Series) -> tuple[Array, Array]:
    """k, and k (mean - mean of the first k) / sqrt(n), which is 0 unless 0 < k < n."""
    k, n = jnp.arange(series.capacity) + 1 - series.start, series.length
    return k, jnp.where((k > 0) & (k < n), -running_sum(series.centred()) / jnp.sqrt(1.0 * n), 0.0)


def _peak(series: Series, sign: int) -> tuple[Array, Array]:
    """The first k at the peak, and Dickinson's eq. 2.2.11 for unit variance."""
    k, s = _bridge(series)
    height = (sign * s).max()
    place = k[jnp.argmax(sign * s >= height * (1 - TIE))]
    t = place / series.length
    return place, jnp.where(height > TIE * jnp.abs(s).max(), height**2 / (3 * t * (1 - t)), 0.0)


def _variance(series: Series, kind: str) -> Array:
    """From the last half: its plain variance, that of an AR(1), or its spectrum at zero."""
    safe = _safe(series)
    d = safe.centred()
    estimate = (d * d).sum() / (safe.length - 1)
    if kind == "autoregressive":
        rho = jnp.maximum((d[1:] * d[:-1]).sum() / (d * d).sum(), 0)
        estimate *= (1 + rho) / (1 - rho)
    elif kind == "spectral":
        estimate = spectrum_at_zero(safe, SPECTRAL_POINTS, None).variance[0] * safe.length
    return jnp.where((safe.spread() > 0) & (estimate > 0), estimate, jnp.nan)


def cusum(series: Series, alpha: float, variance: str, batch: int) -> Cut:
    def test(rest: Series) -> _Pass:
        places, peaks = (jnp.stack(x) for x in zip(_peak(rest, 1), _peak(rest, -1), strict=True))
        g = peaks / _variance(rest, variance)
        p = (1 + (peaks.min() > 0)) * laws.peak(jnp, g, rest.length / 2)
        step = jnp.minimum(jnp.where(p < alpha, places, 1).max(), rest.length // 4)
        return _Pass(g.max(), p.min(), step)

    return _search(_standard(series, batch), _at_level(test, alpha), lambda _, cut: cut, batch)


def schruben(series: Series, alpha: float, form: str, bias: str, batch: int) -> Cut:
    """`form` is "1979", "1982" or "halves"."""
    signs = SIGNS[bias]

    def test(rest: Series) -> _Pass:
        if form == "halves":
            first = dataclasses.replace(rest, stop=rest.start + rest.length // 2)
            early, late = (_peak(half, signs[0])[1] for half in (first, _safe(rest)))
            ratio = jnp.where(early > 0, early / late, 0.0)
            return _Pass(ratio, laws.peak(jnp, ratio, 3.0))
        if form == "1982":
            g = _peak(rest, signs[0])[1] / _variance(rest, "plain")
            return _Pass(g, laws.peak(jnp, g, rest.length / 2))
        s = jnp.stack([sign * _bridge(rest)[1] for sign in signs]).max()
        s /= jnp.sqrt(_variance(rest, "plain"))
        return _Pass(s, len(signs) * jnp.exp(-2 * s * s))

    means = _standard(series, batch)
    return _search(means, _at_level(test, alpha), _tenths(means), batch)


def kevork(
    series: Series, alpha: float, window: int | None, step: int | None, sizes: tuple[int, ...]
) -> Cut:
    def weighted(part: Series) -> Array:
        n, (k, s) = part.length, _bridge(part)
        fit = min_bias.spectral(part) if window is None else spectral(part, [window])
        variance = jnp.where((part.spread() > 0) & (fit.variance[0] > 0), fit.variance[0], jnp.nan)
        t = ((1 - k / n) * s).sum() / n * jnp.sqrt(45 / (n * variance))
        return jnp.stack([t, jnp.asarray(fit.df)[0]])

    def test(rest: Series) -> _Verdict:
        stops = jnp.stack([rest.start + size for size in sizes] or [jnp.asarray(rest.stop)])
        t, df = figures = lax.map(lambda x: weighted(dataclasses.replace(rest, stop=x)), stops).T
        excess = (jnp.abs(t) - student.quantile(1 - alpha, df)).max()
        return _Verdict(excess > 0, excess <= 0, figures)

    def reported(figures: Array) -> Array:
        return figures.at[1].set(laws.student(jnp, *figures))

    z = _standard(series)
    following = _tenths(z) if step is None else lambda turn, _: turn * step
    return _search(z, test, following, sizes=sizes, reported=reported)
