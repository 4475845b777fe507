"""Tests for initial bias. Without any, the cumulative deviations form a Brownian bridge.

Each reports its test of the whole series.
"""

import dataclasses
import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels import loops, student
from vsim_kernels.cut import Cut
from vsim_kernels.estimators.autoregressive import autoregressive
from vsim_kernels.estimators.periodogram import heidelberger_welch as spectrum_at_zero
from vsim_kernels.series import Series
from vsim_kernels.staging import once
from vsim_kernels.status import Status
from vsim_kernels.warmup import laws
from vsim_kernels.warmup.search import Standard

MOST_MEANS, MOST_ORDER, SPECTRAL_POINTS = 512, 10, 50
MOST_PASSES = 50
MOST_INFLATION = 5  # of the robust variance, over that of the last half
TIE = 1e-9
SIGNS = {"low": (1,), "high": (-1,), "either": (1, -1)}

_GROUP = 8
_AT_ONCE = 16  # lanes that are tested in one turn


class Noise(NamedTuple):
    """The sum of all autocovariances, and the degrees of freedom of that estimate."""

    variance: Array
    df: Array


class Bridge:
    """In each lane, k x (the mean of a range - the mean of its first k values), for 0 < k < size.

    A low start makes it positive. It comes from the sums of the values from each place on.
    """

    def __init__(self, tails: Float[Array, "time lanes"], start: Array, stop: Array) -> None:
        self._tails, self._start, self._stop = tails, start, stop
        self.size = jnp.maximum(stop - start, 1).astype(float)
        self._head, self._origin = loops.pick(tails, start), start.astype(float)
        self._slope = (self._head - loops.pick(tails, stop)) / self.size

    def _at(self, index: Array, tails: Array) -> tuple[Array, Array]:
        k = index.astype(float) - self._origin
        return k, k * self._slope - (self._head - tails)

    def over_time(self, terms: Callable[[Array, Array], list[tuple[str, Array]]]) -> list[Array]:
        """As `loops.over_time`, where `terms` takes k and the bridge."""
        return loops.over_time(
            lambda index, read: terms(*self._at(index, read(self._tails))),
            self._tails.shape,
            self._start + 1,
            self._stop,
        )

    def _inside(self, index: Array, tails: Array) -> Array:
        k, rise = self._at(index, tails)
        return jnp.where((k > 0) & (k < self.size), rise, 0.0)

    @functools.cached_property
    def _tops(self) -> dict[int, Float[Array, "groups lanes"]]:
        """For each sign, the greatest height within each `_GROUP` places."""
        groups = -(-(len(self._tails) - 1) // _GROUP)
        spare = max(groups * _GROUP - len(self._tails), 0)
        tails, first = jnp.pad(self._tails, ((0, spare), (0, 0))), _GROUP * jnp.arange(groups)

        def top(extreme: Callable[[Array, Array], Array]) -> Array:
            rows = (
                self._inside(first[:, None] + row, tails[row : groups * _GROUP : _GROUP])
                for row in range(_GROUP)
            )
            return functools.reduce(extreme, rows)

        return {1: once(lambda: top(loops.higher)), -1: once(lambda: -top(loops.lower))}

    def heights(self) -> dict[int, Array]:
        """How far it rises (1) and falls (-1)."""
        return {sign: jnp.maximum(top.max(axis=0), 0) for sign, top in self._tops.items()}

    def peaks(self, signs: tuple[int, ...]) -> tuple[Array, Array]:
        """For each sign: the first k at its peak, and with t = k / size, the peak squared over
        3 size t (1 - t)."""
        heights = self.heights()

        def place(sign: int) -> Array:
            top, near = self._tops[sign], heights[sign] * (1 - TIE)
            group = jnp.where(top >= near, 1.0 * jnp.arange(len(top))[:, None], len(top)).min(0)
            index = _GROUP * group.astype(int) + jnp.arange(_GROUP)[:, None]
            tails = loops.pick(self._tails, jnp.minimum(index, len(self._tails) - 1))
            rise = sign * self._inside(index, tails)
            at_peak = rise >= jnp.minimum(near, rise.max(axis=0))  # whatever the rounding
            return index[0] + at_peak.argmax(axis=0) - self._start

        height = jnp.stack([heights[sign] for sign in signs])
        risen = height > TIE * jnp.maximum(*heights.values())
        k = jnp.where(risen, jnp.stack([place(sign) for sign in signs]), 0)
        return k, jnp.where(risen, height**2 / (3 * k * (1 - k / self.size)), 0.0)


def safe_noise(standard: Standard, variance: str) -> Noise:
    """From up to 512 batch means of the last half, which is taken to be free of bias.

    Their straight line is removed first, or a trend would pass for noise and hide itself.
    """
    tails, lanes = standard.tails, jnp.arange(standard.lanes.count)

    def of(whole: bool) -> Noise:
        return jax.vmap(lambda i, n: _noise(tails, i, n, variance, whole))(lanes, standard.length)

    if variance != "robust":
        return of(False)
    late, whole = of(False).variance, of(True)
    return Noise(jnp.clip(whole.variance, late, MOST_INFLATION * late), whole.df)


def _noise(tails: Array, lane: Array, n: Array, variance: str, whole: bool) -> Noise:
    safe = n if whole else n - n // 2
    size = jnp.maximum(-(-safe // MOST_MEANS), 1)
    count = safe // size
    places = jnp.arange(min(MOST_MEANS, len(tails) // (1 if whole else 2)) + 1)
    edges = n - size * jnp.maximum(count - places, 0)
    means = Series(-jnp.diff(loops.pick(tails, edges, lane)) / size, 0, count)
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


def _checked(cut: Cut, noise: Noise) -> Cut:
    usable = noise.variance > 0
    status = jnp.where(usable, cut.status, Status.NO_VARIANCE)
    return dataclasses.replace(cut, point=jnp.where(usable, cut.point, 0), status=status)


class _Cusum(NamedTuple):
    passes: Array
    start: Array
    rejected: Array
    highest: Array
    """Of the first pass, as is `sides`."""
    sides: Array


def cusum(standard: Standard, alpha: float, variance: str) -> Cut:
    tails, n, noise = standard.tails, standard.length, safe_noise(standard, variance)
    one_sided, two_sided = (
        laws.critical(laws.peak, level, noise.df) for level in (alpha, alpha / 2)
    )

    def test(tails: Array, lanes: Array, at: _Cusum) -> _Cusum:
        places, peaks = Bridge(tails, at.start, n[lanes]).peaks(SIGNS["either"])
        g, both = peaks / noise.variance[lanes], peaks.min(axis=0) > 0
        significant = g > jnp.where(both, two_sided[lanes], one_sided[lanes])
        step = jnp.where(significant, places, 0).max(axis=0)
        return _Cusum(
            at.passes + 1,
            at.start + jnp.minimum(step, (n[lanes] - at.start) // 4),
            significant.any(axis=0),
            jnp.where(at.passes == 0, g.max(axis=0), at.highest),
            jnp.where(at.passes == 0, 1 + both, at.sides),
        )

    def biased(at: _Cusum) -> Array:
        return at.rejected & (2 * at.start <= n) & (at.passes < MOST_PASSES)

    none = jnp.zeros(len(n), int)
    at = test(tails, jnp.arange(len(n)), _Cusum(none, none, none == 0, none.astype(float), none))
    at = loops.in_turns(lambda lanes, at: test(tails[:, lanes], lanes, at), biased, at, _AT_ONCE)
    status = jnp.where(at.rejected, Status.NOT_STATIONARY, Status.OK)
    p_value = jnp.minimum(at.sides * laws.peak(jnp, at.highest, noise.df), 1)
    return _checked(Cut(jnp.minimum(at.start, n // 2), status, at.highest, p_value), noise)


Statistic = Callable[[Array, Array, Array], Array]
"""From some lanes' sums, starts and stops, to each one's statistic for a variance of 1."""


def _by_tenths(
    standard: Standard,
    statistic: Statistic,
    unit: ArrayLike,
    passes: Callable[[Array, Array], Array],
    p_value: Callable[[Array], Array],
) -> Cut:
    """Heidelberger and Welch's search: drop a tenth at a time, up to half, until a test passes.

    A statistic is divided by `unit`. `passes` takes the numbers of some lanes and their statistics.
    """
    tails, n = standard.tails, standard.length
    unit = jnp.broadcast_to(unit, n.shape)

    def start(n: Array, tenths: Array) -> Array:
        return n // 10 * tenths + n % 10 * tenths // 10

    def again(lanes: Array, at: tuple[Array, Array]) -> tuple[Array, Array]:
        x = statistic(tails[:, lanes], start(n[lanes], at[0] + 1), n[lanes]) / unit[lanes]
        return at[0] + 1, passes(lanes, x)

    whole = statistic(tails, jnp.zeros_like(n), n) / unit
    begin = jnp.zeros_like(n), passes(jnp.arange(len(n)), whole)
    tenths, passed = loops.in_turns(again, lambda at: ~at[1] & (at[0] < 5), begin, _AT_ONCE, 5)
    status = jnp.where(passed, Status.OK, Status.NOT_STATIONARY)
    return Cut(start(n, tenths), status, whole, jnp.clip(p_value(whole), 0, 1))


def _tested(
    standard: Standard,
    statistic: Statistic,
    unit: ArrayLike,
    law: laws.Tail,
    alpha: float,
    df: Array,
    sides: int = 1,
) -> Cut:
    """`_by_tenths`, where the p-value is `sides` times the tail of `law`."""
    limit = laws.critical(law, alpha / sides, df)
    return _by_tenths(
        standard, statistic, unit, lambda i, x: x <= limit[i], lambda x: sides * law(jnp, x, df)
    )


def schruben_1979(standard: Standard, alpha: float, variance: str, bias: str) -> Cut:
    def largest(tails: Array, start: Array, stop: Array) -> Array:
        bridge = Bridge(tails, start, stop)
        heights = bridge.heights()
        height = jnp.stack([heights[sign] for sign in SIGNS[bias]]).max(axis=0)
        return height / jnp.sqrt(bridge.size)

    noise, law = (
        safe_noise(standard, variance),
        laws.kolmogorov if bias == "either" else laws.smirnov,
    )
    return _checked(
        _tested(standard, largest, jnp.sqrt(noise.variance), law, alpha, noise.df), noise
    )


def schruben_1982(standard: Standard, alpha: float, variance: str, bias: str) -> Cut:
    noise, signs = safe_noise(standard, variance), SIGNS[bias]

    def peak(tails: Array, start: Array, stop: Array) -> Array:
        return Bridge(tails, start, stop).peaks(signs)[1].max(axis=0)

    cut = _tested(standard, peak, noise.variance, laws.peak, alpha, noise.df, len(signs))
    return _checked(cut, noise)


def schruben_halves(standard: Standard, alpha: float, bias: str) -> Cut:
    signs, df = SIGNS[bias], jnp.full(standard.lanes.count, 3.0)

    def ratio(tails: Array, start: Array, stop: Array) -> Array:
        middle = (start + stop) // 2
        early, late = (
            Bridge(tails, *ends).peaks(signs)[1] for ends in ((start, middle), (middle, stop))
        )
        return jnp.where(early > 0, early / late, 0.0).max(axis=0)

    return _tested(standard, ratio, 1.0, laws.peak, alpha, df, len(signs))


def schruben_singh_tierney(standard: Standard, alpha: float, variance: str, bias: str) -> Cut:
    noise = safe_noise(standard, variance)

    def weighted(tails: Array, start: Array, stop: Array) -> Array:
        bridge = Bridge(tails, start, stop)
        (total,) = bridge.over_time(lambda k, rise: [("sum", (bridge.size - k) * rise)])
        return total / bridge.size**2 * jnp.sqrt(45 / bridge.size)

    def oriented(t: Array) -> Array:
        return {"low": t, "high": -t, "either": jnp.abs(t)}[bias]

    def p_value(t: Array) -> Array:
        both = laws.student(jnp, t, noise.df)
        return both if bias == "either" else jnp.where(oriented(t) > 0, both / 2, 1 - both / 2)

    level = alpha if bias == "either" else 2 * min(alpha, 1 - alpha)
    limit = student.quantile(1 - level, noise.df) if level < 1 else jnp.zeros_like(noise.df)
    limit = -limit if bias != "either" and alpha > 0.5 else limit
    unit = jnp.sqrt(noise.variance)
    cut = _by_tenths(standard, weighted, unit, lambda i, t: oriented(t) <= limit[i], p_value)
    return _checked(cut, noise)


def heidelberger_welch(standard: Standard, alpha: float, variance: str) -> Cut:
    def mean_square(tails: Array, start: Array, stop: Array) -> Array:
        bridge = Bridge(tails, start, stop)
        (total,) = bridge.over_time(lambda _, rise: [("sum", rise**2)])
        return total / bridge.size**2

    noise = safe_noise(standard, variance)
    cut = _tested(standard, mean_square, noise.variance, laws.cramer_von_mises, alpha, noise.df)
    return _checked(cut, noise)
