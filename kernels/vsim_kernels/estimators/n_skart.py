"""N-Skart: batch means adjusted for their lag-one correlation and their skewness."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike
from scipy import special

from vsim_kernels import shapes, student
from vsim_kernels.fit import Fit, arms
from vsim_kernels.series import Series, partial_sums
from vsim_kernels.staging import once
from vsim_kernels.status import Status

LEAST_LENGTH = 64

_WIDEST_SPACER, _WIDEST_IF_SKEWED = 10, 3  # batches
_CRITICAL = float(special.ndtri(0.9))  # of von Neumann's test, two-sided at 20%
_NEGLIGIBLE = 1e-16  # of the variance of one value: batch means that differ by less are equal


class _Round(NamedTuple):
    size: Array
    batches: Array
    number: Array
    spacer: Array
    passed: Array


def _centred(x: Array, inside: Array) -> Array:
    return jnp.where(inside, x - jnp.where(inside, x, 0.0).sum() / inside.sum(), 0.0)


def _skewness(x: Array, inside: Array, noise: Array) -> Array:
    k, d = inside.sum().astype(float), _centred(x, inside)
    variance = (d**2).sum() / (k - 1)
    skewness = k / ((k - 1) * (k - 2)) * (d**3).sum() / variance**1.5
    return jnp.where((k > 2) & (variance > noise), skewness, 0.0)


def _is_random(x: Array, count: Array, noise: Array) -> Array:
    """Whether the first `count` values pass von Neumann's test."""
    inside, k = jnp.arange(len(x)) < count, count.astype(float)
    squares = (_centred(x, inside) ** 2).sum()
    steps = jnp.where(inside[1:], jnp.diff(x) ** 2, 0.0).sum()
    limit = _CRITICAL * jnp.sqrt((k - 2) / (k * k - 1))
    return (k > 2) & (squares > noise * (k - 1)) & (jnp.abs(1 - steps / (2 * squares)) <= limit)


def _means(sums: Array, first: ArrayLike, size: Array, count: Array, most: int) -> Array:
    edges = first + size * jnp.minimum(np.arange(most + 1), count)
    return jnp.diff(sums.at[edges].get(mode="clip")) / size


def _search(sums: Array, n: Array, batches: int, noise: Array) -> _Round:
    """The first batching and spacer that pass the test, or else the last that fit in `n`."""
    most = max(min(batches, len(sums) - 1), LEAST_LENGTH)
    place, spacers = jnp.arange(most), np.arange(_WIDEST_SPACER + 1)

    def grown(last: _Round) -> tuple[Array, Array]:
        size, first = jnp.ceil(np.sqrt(2) * last.size).astype(int), last.number < 0
        return jnp.where(first, last.size, size), last.batches - ~first * (last.batches // 10)

    def going(last: _Round) -> Array:
        size, count = grown(last)
        return (last.number < 0) | (~last.passed & (size * count <= n) & (noise > 0))

    def tested(last: _Round) -> _Round:
        size, k = grown(last)
        means = once(lambda: _means(sums, 0, size, k, most))
        skewed = jnp.abs(_skewness(means, (place >= k // 5) & (place < k), noise)) > 0.5
        widest = jnp.where(skewed, _WIDEST_IF_SKEWED, _WIDEST_SPACER)
        passes = jnp.stack([_is_random(means[d :: d + 1], k // (d + 1), noise) for d in spacers])
        passes &= spacers <= widest
        spacer = jnp.where(passes, spacers, widest).min()
        return _Round(size, k, last.number + 1, spacer, passes.any())

    index = jnp.arange(len(sums) - 1)
    skewed = jnp.abs(_skewness(jnp.diff(sums), (index >= n // 5) & (index < n), noise)) > 4
    size = jnp.where(skewed, jnp.clip(n // batches, 1, 16), 1)
    zero = jnp.zeros_like(size)
    start = _Round(size, jnp.minimum(n, batches), zero - 1, zero, jnp.asarray(False))
    with shapes.expected(1 + 2 * (len(sums) // most).bit_length()):
        return lax.while_loop(going, tested, start)


def _as_arms(beta: Array, t: Array) -> tuple[Array, Array]:
    """The `skew`, and the factor on the standard error, that make `arms` reach Willink's ends."""

    def reach(z: Array) -> Array:  # (cbrt(1 + 6 b (z - b)) - 1) / (2 b), without the cancellation
        root = jnp.cbrt(1 + 6 * jnp.abs(beta) * (z - jnp.abs(beta)))
        return 3 * (z - jnp.abs(beta)) / (root**2 + root + 1)

    def halve(_: Array, bounds: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (bounds[0] + bounds[1]) / 2
        down, up = arms(t, middle / (1 - middle))
        below = up * short < down * long
        return jnp.where(below, middle, bounds[0]), jnp.where(below, bounds[1], middle)

    short, long = reach(t), -reach(-t)
    share = lax.fori_loop(0, 52, halve, (jnp.zeros_like(t), jnp.full_like(t, 0.999)))[0]
    down, up = arms(t, share / (1 - share))
    return jnp.sign(beta) * share / (1 - share), (short + long) / (down + up)


def n_skart(series: Series, batches: int, level: float) -> Fit:
    n, sums = jnp.asarray(series.length, int), once(lambda: partial_sums(series))
    noise = _NEGLIGIBLE * (jnp.diff(sums) ** 2).sum() / n
    last = _search(sums, n, batches, noise)

    # What follows the first spacer is shared between more batches and longer ones.
    most, left = batches * 4 // 5, n - last.spacer * last.size
    spaced = jnp.ceil(last.batches // (last.spacer + 1) / 0.9**last.number - 1e-9)
    spaced = jnp.clip(spaced, 1, last.batches)
    k = jnp.clip(jnp.sqrt(left * spaced / last.size).astype(int), 2, most)
    size = jnp.sqrt(1.0 * left * last.size / spaced).astype(int)
    size = jnp.maximum(jnp.where(k < most, jnp.minimum(size, left // k), left // k), 1)
    dropped = n - k * size

    place, means = jnp.arange(most), once(lambda: _means(sums, dropped, size, k, most))
    d = _centred(means, place < k)
    squares = (d**2).sum()
    correlation = (d[1:] * d[:-1]).sum() / squares
    variance = (1 + correlation) / (1 - correlation) * squares / (k - 1) / k

    stride = (dropped + size - 1) // size + 1
    apart = 1 + (k - 1) // stride
    skewness = _skewness(means[jnp.minimum(place * stride, most - 1)], place < apart, noise)
    df = jnp.maximum(apart - 1.0, 1)
    skew, factor = _as_arms(skewness / (6 * jnp.sqrt(1.0 * apart)), student.quantile(level, df))
    return Fit.of(
        series.mean() + jnp.where(n >= LEAST_LENGTH, means.sum() / k, 0.0),
        jnp.where(squares > noise * (k - 1), variance * factor**2, 0.0),
        df,
        status=jnp.where(last.passed & (n >= batches), Status.OK, Status.TOO_SHORT),
        enough=n >= LEAST_LENGTH,
        skew=skew,
        details={"batches": 1.0 * k, "size": 1.0 * size, "dropped": 1.0 * dropped},
    )
