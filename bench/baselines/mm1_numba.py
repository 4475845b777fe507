"""The M/M/1 study in Numba: `nogil`, `fastmath`, NumPy's ziggurat, and a thread a core.

Sweeps are direct sums. Each loop keeps four sums in registers, which share a load, and runs a
whole number of vectors.
"""

import os
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np

from bench.baselines.mm1 import (
    ABOVE,
    BATCHES,
    COVERED,
    RHO,
    SE,
    TRUTH,
    VARIANCE,
    VARIANCE_SQUARED,
    Work,
)

compiled = numba.njit(nogil=True, fastmath=True, error_model="numpy")
Array = np.ndarray
Generator = np.random.Generator


@compiled
def _steady_delay(rng: Generator) -> float:
    return rng.standard_exponential() * RHO / (1 - RHO) if rng.random() < RHO else 0.0


@compiled
def _add(tally: Array, error: float, variance: Array, t: Array, pivot: Array) -> None:
    for cell in range(len(variance)):
        v = max(variance[cell], 0.0)
        se = np.sqrt(v)
        pivot[cell] = abs(error) / max(se, 1e-300)
        tally[SE, cell] += se
        tally[VARIANCE, cell] += v
        tally[VARIANCE_SQUARED, cell] += v * v
    if error > 0:
        for cell in range(len(variance)):
            tally[ABOVE, cell] += pivot[cell] > t[0, cell]
    for level in range(len(t)):
        covered, limit = tally[COVERED + level], t[level]
        for cell in range(len(variance)):
            covered[cell] += pivot[cell] <= limit[cell]


@compiled
def _batch_means(rng: Generator, reps: int, n: int, tukey: Array, t: Array) -> Array:
    tally, size = np.zeros((COVERED + len(t), 1)), n // BATCHES
    means, variance, pivot = np.empty(BATCHES), np.empty(1), np.empty(1)
    for _ in range(reps):
        delay = _steady_delay(rng)
        for batch in range(BATCHES):
            total = 0.0
            for _ in range(size):
                total += delay
                change = RHO * rng.standard_exponential() - rng.standard_exponential()
                delay = max(delay + change, 0.0)
            means[batch] = total / size
        variance[0] = means.var() / (BATCHES - 1)
        _add(tally, means.mean() - TRUTH, variance, t, pivot)
    return tally


# Unsigned indices spare Numba its check for negative ones, which would block vectorising.
ONE, TWO, THREE = np.uint64(1), np.uint64(2), np.uint64(3)


@compiled
def _lag_products(x: Array, n: int, out: Array) -> None:
    """`x` ends in zeros, so that every loop runs a whole number of vectors."""
    for lag in range(0, n, 4):
        a = b = c = d = 0.0
        for i in range(np.uint64((n - lag + 15) // 16 * 16)):
            j, v = i + np.uint64(lag), x[i]
            a, b, c, d = a + v * x[j], b + v * x[j + ONE], c + v * x[j + TWO], d + v * x[j + THREE]
        out[lag], out[lag + 1], out[lag + 2], out[lag + 3] = a, b, c, d


@compiled
def _spectral(products: Array, tukey: Array, out: Array) -> None:
    """Four replications at once, so that each weight is loaded once."""
    p0, p1, p2, p3 = products[0], products[1], products[2], products[3]
    for cell in range(len(tukey)):
        a = b = c = d = 0.0
        for i in range(np.uint64((cell + 2 + 15) // 16 * 16)):
            w = tukey[cell, i]
            a, b, c, d = a + w * p0[i], b + w * p1[i], c + w * p2[i], d + w * p3[i]
        out[0, cell], out[1, cell], out[2, cell], out[3, cell] = a, b, c, d


@compiled
def _overlapping(sums: Array, n: int, products: Array, out: Array) -> None:
    """The squares of differences of prefix sums, multiplied out to leave only lag products."""
    _lag_products(sums, n, products)
    squares = 0.0
    for m in range(n - 1, 1, -1):
        squares += sums[m] ** 2 + sums[n - m] ** 2
        out[m - 2] = (squares - 2 * products[m]) / (m * n * (n - m + 1))


@compiled
def _sweep(rng: Generator, reps: int, n: int, tukey: Array, t: Array) -> Array:
    """For n a multiple of 16."""
    cells = 2 * (n - 2)
    tally, pivot = np.zeros((COVERED + len(t), cells)), np.empty(cells)
    variance, products, errors = np.empty((4, cells)), np.empty((4, n)), np.empty(4)
    x, sums, scratch = np.zeros(n + 32), np.zeros(n + 32), np.empty(n)
    for first in range(0, reps, 4):
        for r in range(4):
            delay, total = _steady_delay(rng), 0.0
            for i in range(n):
                x[i] = delay
                total += delay
                change = RHO * rng.standard_exponential() - rng.standard_exponential()
                delay = max(delay + change, 0.0)
            mean, total = total / n, 0.0
            errors[r] = mean - TRUTH
            for i in range(n):
                x[i] -= mean
                total += x[i]
                sums[i + 1] = total
            _lag_products(x, n, products[r])
            _overlapping(sums, n, scratch, variance[r, n - 2 :])
        _spectral(products, tukey, variance)
        for r in range(min(4, reps - first)):
            _add(tally, errors[r], variance[r], t, pivot)
    return tally


def with_numba(work: Work, reps: int) -> Array:
    kernel, cores = _sweep if work.sweep else _batch_means, os.cpu_count() or 1
    shares = [len(share) for share in np.array_split(np.arange(reps), cores)]
    tukey, t = work.tukey, work.t
    with ThreadPoolExecutor(cores) as pool:
        streams = np.random.default_rng(1).spawn(cores)
        return sum(
            pool.map(lambda rng, share: kernel(rng, share, work.n, tukey, t), streams, shares)
        )
