"""Tests for initial bias. Without any, the cumulative deviations form a Brownian bridge.

Each takes a series in the form that `searched` gives, and reports its test of the whole series.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.special import betainc
from jaxtyping import Array, Float

from vsim_kernels.cut import Cut
from vsim_kernels.estimators.autoregressive import autoregressive
from vsim_kernels.estimators.periodogram import heidelberger_welch as spectrum_at_zero
from vsim_kernels.series import Index, Series
from vsim_kernels.status import Status
from vsim_kernels.warmup.search import tail_sums

MOST_MEANS, MOST_ORDER, SPECTRAL_POINTS = 512, 10, 50
MOST_PASSES = 50
TERMS, NODES = 40, 24  # of the series and the quadrature that give p-values
TIE = 1e-9
SIGNS = {"low": (1,), "high": (-1,), "either": (1, -1)}


class Noise(NamedTuple):
    """The sum of all autocovariances, and the degrees of freedom of that estimate."""

    variance: Array
    df: Array


class Sums(NamedTuple):
    """`tails[i]` is the sum of the values from i to `length`."""

    tails: Array
    length: Index

    @classmethod
    def of(cls, series: Series) -> "Sums":
        return cls(jnp.pad(tail_sums(series.values.astype(float)), (0, 1)), series.length)

    def bridge(self, start: Index, stop: Index) -> tuple[Array, Array]:
        """At each place, the share t of the range gone by and S(t) = k (mean - mean of the first
        k) / sqrt(size), which a low start makes positive. Both are 0 outside the range."""
        size = jnp.maximum(stop - start, 1).astype(float)
        k = jnp.arange(len(self.tails)) - start
        inside = (k > 0) & (k < size)
        t = jnp.where(inside, k / size, 0.0)
        total = self.tails[start] - self.tails[stop]
        rise = t * total - (self.tails[start] - self.tails)
        return t, jnp.where(inside, rise / jnp.sqrt(size), 0.0)


def safe_noise(sums: Sums, variance: str) -> Noise:
    """From up to 512 batch means of the last half, which is taken to be free of bias.

    Their straight line is removed first, or a trend would pass for noise and hide itself.
    """
    safe = sums.length - sums.length // 2
    size = jnp.maximum(-(-safe // MOST_MEANS), 1)
    count = safe // size
    places = jnp.arange(min(MOST_MEANS, len(sums.tails) // 2) + 1)
    edges = sums.length - size * jnp.maximum(count - places, 0)
    means = Series(-jnp.diff(sums.tails[edges]) / size, 0, count)
    time = means.masked(places[:-1] - (count - 1) / 2)
    slope = (time * means.centred()).sum() / (time**2).sum()
    residuals = Series(means.values - slope * time, 0, count)
    if variance == "spectral":
        fit = spectrum_at_zero(residuals, SPECTRAL_POINTS, None)
    else:
        fit = autoregressive(residuals, MOST_ORDER, 0.05)
    noisy = residuals.spread() > TIE
    estimate = jnp.where(noisy, fit.variance[0] * count * size, TIE**2)
    df = jnp.where(noisy, jnp.asarray(fit.df)[0], count)
    return Noise(jnp.where(means.spread() > TIE, estimate, jnp.nan), df)


def _f_tail(f: Array, above: float, below: Array | float) -> Array:
    return betainc(below / 2, above / 2, below / (below + above * f))


def _peak(t: Array, s: Array) -> tuple[Array, Array]:
    """The first place of the highest point, and its height squared over 3 t (1 - t)."""
    place = jnp.argmax(s >= s.max() * (1 - TIE))
    risen = s[place] > TIE * jnp.abs(s).max()
    return place, jnp.where(risen, s[place] ** 2 / (3 * t[place] * (1 - t[place])), 0.0)


def _checked(cut: Cut, noise: Noise) -> Cut:
    usable = noise.variance > 0
    status = jnp.where(usable, cut.status, Status.NO_VARIANCE)
    return dataclasses.replace(cut, point=jnp.where(usable, cut.point, 0), status=status)


def cusum(series: Series, alpha: float, variance: str) -> Cut:
    sums, n = Sums.of(series), series.length
    noise = safe_noise(sums, variance)

    def test(state: tuple[Array, ...]) -> tuple[Array, ...]:
        passes, start, _, statistic, p_value = state
        t, s = sums.bridge(start, n)
        places, peaks = map(jnp.stack, zip(_peak(t, s), _peak(t, -s), strict=True))
        g = peaks / noise.variance
        p = jnp.minimum(jnp.where(peaks.min() > 0, 2, 1) * _f_tail(g, 3.0, noise.df), 1)
        step = jnp.where(p < alpha, places - start, 0).max()
        return (
            passes + 1,
            start + jnp.minimum(step, (n - start) // 4),
            p.min() < alpha,
            jnp.where(passes == 0, g.max(), statistic),
            jnp.where(passes == 0, p.min(), p_value),
        )

    def biased(state: tuple[Array, ...]) -> Array:
        passes, start, rejected, *_ = state
        return rejected & (2 * start <= n) & (passes < MOST_PASSES)

    none, zero = jnp.zeros((), int), jnp.zeros(())
    untested: tuple[Array, ...] = (none, none, jnp.array(True), zero, zero)
    _, start, rejected, *first = lax.while_loop(biased, test, untested)
    status = jnp.where(rejected, Status.NOT_STATIONARY, Status.OK)
    return _checked(Cut(jnp.minimum(start, n // 2), status, *first), noise)


def _by_tenths(
    n: Index, statistic: Callable[[Array], Array], tail: Callable[[Array], Array], alpha: float
) -> Cut:
    """Heidelberger and Welch's search: drop a tenth at a time, up to half, until a test passes."""
    starts = n // 10 * jnp.arange(6) + n % 10 * jnp.arange(6) // 10
    statistics = lax.map(statistic, starts)
    p = jnp.clip(tail(statistics), 0, 1)
    passed = p >= alpha
    point = jnp.where(passed.any(), starts[jnp.argmax(passed)], n // 2)
    status = jnp.where(passed.any(), Status.OK, Status.NOT_STATIONARY)
    return Cut(point, status, statistics[0], p[0])


def _alternating() -> Float[np.ndarray, " terms"]:
    """1, -1, 1, ..., with the last halved, which speeds up a slow alternating sum."""
    return (-1.0) ** np.arange(TERMS) * np.append(np.ones(TERMS - 1), 0.5)


def _decay(x: Array, rates: np.ndarray, weights: np.ndarray, df: Array) -> Array:
    """The sum of weight x exp(-rate x), where x was divided by a chi-square over its df."""
    return (weights * jnp.exp(-df / 2 * jnp.log1p(2 * x[:, None] * rates / df))).sum(axis=1)


def schruben_1979(series: Series, alpha: float, variance: str, bias: str) -> Cut:
    sums, n = Sums.of(series), series.length
    noise = safe_noise(sums, variance)

    def largest(start: Array) -> Array:
        s = sums.bridge(start, n)[1]
        sided = {"low": s, "high": -s, "either": jnp.abs(s)}[bias]
        return sided.max() / jnp.sqrt(noise.variance)

    def tail(s: Array) -> Array:
        if bias != "either":
            return _decay(s**2, np.array([2.0]), np.ones(1), noise.df)
        return _decay(s**2, 2.0 * np.arange(1, TERMS + 1) ** 2, 2 * _alternating(), noise.df)

    return _checked(_by_tenths(n, largest, tail, alpha), noise)


def schruben_1982(series: Series, alpha: float, variance: str, bias: str) -> Cut:
    sums, n, signs = Sums.of(series), series.length, SIGNS[bias]
    noise = safe_noise(sums, variance)

    def peak(start: Array) -> Array:
        t, s = sums.bridge(start, n)
        return jnp.stack([_peak(t, sign * s)[1] for sign in signs]).max() / noise.variance

    return _checked(
        _by_tenths(n, peak, lambda g: len(signs) * _f_tail(g, 3, noise.df), alpha), noise
    )


def schruben_halves(series: Series, alpha: float, bias: str) -> Cut:
    sums, n, signs = Sums.of(series), series.length, SIGNS[bias]

    def ratio(start: Array) -> Array:
        middle = (start + n) // 2
        halves = sums.bridge(start, middle), sums.bridge(middle, n)
        early, late = (jnp.stack([_peak(t, sign * s)[1] for sign in signs]) for t, s in halves)
        return jnp.where(early > 0, early / late, 0.0).max()

    return _by_tenths(n, ratio, lambda f: len(signs) * _f_tail(f, 3.0, 3.0), alpha)


def schruben_singh_tierney(series: Series, alpha: float, variance: str, bias: str) -> Cut:
    sums, n = Sums.of(series), series.length
    noise = safe_noise(sums, variance)

    def weighted(start: Array) -> Array:
        t, s = sums.bridge(start, n)
        return ((1 - t) * s).sum() / (n - start) * jnp.sqrt(45 / noise.variance)

    def tail(t: Array) -> Array:
        both = 1 - betainc(0.5, noise.df / 2, t**2 / (noise.df + t**2))
        both = jnp.where(t**2 > 1, _f_tail(t**2, 1.0, noise.df), both)
        if bias == "either":
            return both
        return jnp.where((t > 0) == (bias == "low"), both / 2, 1 - both / 2)

    return _checked(_by_tenths(n, weighted, tail, alpha), noise)


def heidelberger_welch(series: Series, alpha: float, variance: str) -> Cut:
    sums, n = Sums.of(series), series.length
    noise = safe_noise(sums, variance)

    def cramer_von_mises(start: Array) -> Array:
        return (sums.bridge(start, n)[1] ** 2).sum() / (n - start) / noise.variance

    # Smirnov's integrals over ((2k - 1) pi, 2k pi), by Gauss-Chebyshev quadrature.
    angles = np.pi * (np.arange(NODES) + 0.5) / NODES
    u = np.pi * (2 * np.arange(TERMS)[:, None] + 1.5 + np.cos(angles) / 2)
    weights = _alternating()[:, None] * np.pi / NODES * np.sin(angles) / np.sqrt(-u * np.sin(u))

    def tail(w: Array) -> Array:
        return _decay(w, u.ravel() ** 2 / 2, weights.ravel(), noise.df)

    return _checked(_by_tenths(n, cramer_von_mises, tail, alpha), noise)
