"""The coverage study of M/M/1 delays that the speed benchmark times, and its plainer baselines.

Every program starts in the steady state and tallies what vsim does for each cell: misses, the
coverage function, and the first two moments of the half-length and of the variance estimate.
"""

import functools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import simpy
from scipy import stats

from vsim.studies.coverage.methods import CURVE

RHO, BATCHES, LEVEL = 0.8, 32, 0.95
TRUTH = RHO**2 / (1 - RHO)

# The rows of a tally, whose columns are the cells. The coverage function follows them.
ABOVE, SE, VARIANCE, VARIANCE_SQUARED, COVERED = range(5)


@dataclass(frozen=True)
class Work:
    """Batch means, or with `sweep` every spectral window and overlapping batch size."""

    n: int
    sweep: bool

    @property
    def estimators(self) -> list[str]:
        return ["spectral(window=all)", "obm(size=all)"] if self.sweep else [f"nobm({BATCHES})"]

    @functools.cached_property
    def t(self) -> np.ndarray:
        """[levels, cells] quantiles: the level asked for, then the rest of the curve."""
        spans = np.arange(2, self.n)
        df = np.append(1.33 * self.n / spans, 1.5 * (self.n / spans - 1))
        levels = np.array([LEVEL, *(level for level in CURVE if level != LEVEL)])
        return stats.t.ppf((1 + levels[:, None]) / 2, df if self.sweep else [BATCHES - 1])

    @functools.cached_property
    def tukey(self) -> np.ndarray:
        """[windows, lags] weights that turn lag products into variances of the mean."""
        if not self.sweep:
            return np.zeros((0, 0))
        w, lags = np.arange(2, self.n)[:, None], np.arange(self.n)
        weights = np.where(lags < w, 1 + np.cos(np.pi * lags / w), 0.0)
        weights[:, 0] = 1
        return weights / (self.n * (self.n - w))


def _analyse(xp, x, n: int, tukey, t):  # noqa: ANN001, ANN202
    """The tally of [reps, n] paths, in NumPy or in JAX. Sweeps go by FFT."""
    mean = x.mean(axis=1, keepdims=True)
    if tukey.size:

        def products(y):  # noqa: ANN001, ANN202
            return xp.fft.irfft(xp.abs(xp.fft.rfft(y, 2 * n)) ** 2)[:, :n]

        sums, m = xp.cumsum(x - mean, axis=1), np.arange(2, n)
        squares = xp.cumsum(sums**2, axis=1)
        both = squares[:, -1:] - squares[:, m - 2] + squares[:, n - m - 1]
        overlapping = (both - 2 * products(sums)[:, m]) / (m * n * (n - m + 1.0))
        variance = xp.concatenate([products(x - mean) @ tukey.T, overlapping], axis=1)
    else:
        means = x.reshape(len(x), BATCHES, -1).mean(axis=2)
        variance = means.var(axis=1, ddof=1, keepdims=True) / BATCHES
    variance = xp.maximum(variance, 0)
    se = xp.sqrt(variance)
    pivot = xp.where(se > 0, (mean - TRUTH) / xp.where(se > 0, se, 1), np.nan)
    rows = [pivot > t[0], se, variance, variance**2, *(abs(pivot) <= limit for limit in t)]
    return xp.stack([row.sum(axis=0) for row in rows])


def with_numpy(work: Work, reps: int) -> np.ndarray:
    """Vectorised over time: the delay is a random walk less its running minimum."""
    rng, tally, chunk = np.random.default_rng(1), 0.0, max(2**17 // work.n, 1)
    for first in range(0, reps, chunk):
        shape = min(chunk, reps - first), work.n
        walk = RHO * rng.standard_exponential(shape) - rng.standard_exponential(shape)
        walk[:, 0] = (rng.random(shape[0]) < RHO) * rng.exponential(RHO / (1 - RHO), shape[0])
        walk = walk.cumsum(axis=1)
        delays = walk - np.minimum(np.minimum.accumulate(walk, axis=1), 0)
        tally += _analyse(np, delays, work.n, work.tukey, work.t)
    return tally


@functools.partial(jax.jit, static_argnums=(1, 2))
def _jax_chunk(key: jax.Array, chunk: int, n: int, tukey: jax.Array, t: jax.Array) -> jax.Array:
    def path(key: jax.Array) -> jax.Array:
        busy, draws = jax.random.split(key)
        service, gap = jax.random.exponential(draws, (2, n + 1))
        first = (jax.random.uniform(busy) < RHO) * service[n] * RHO / (1 - RHO)
        changes = (RHO * service - gap)[:n]
        return jax.lax.scan(lambda w, x: (jnp.maximum(w + x, 0), w), first, changes)[1]

    return _analyse(jnp, jax.vmap(path)(jax.random.split(key, chunk)), n, tukey, t)


def with_plain_jax(work: Work, reps: int) -> np.ndarray:
    """`jax.random` and `vmap` of `scan` in float64, as one would first write it."""
    with jax.enable_x64(True):
        tukey, t = jnp.asarray(work.tukey), jnp.asarray(work.t)
        chunk = math.gcd(reps, 128)
        keys = jax.random.split(jax.random.key(1), reps // chunk)
        return np.asarray(sum(_jax_chunk(key, chunk, work.n, tukey, t) for key in keys))


def _simpy_delays(n: int, rng: random.Random) -> list[float]:
    env, delays = simpy.Environment(), []
    server = simpy.Resource(env)

    def job(service: float, counted: bool) -> Iterator[simpy.Event]:
        arrived = env.now
        with server.request() as turn:
            yield turn
            if counted:
                delays.append(env.now - arrived)
            yield env.timeout(service)

    def source() -> Iterator[simpy.Event]:
        if rng.random() < RHO:  # the work that the first job finds
            env.process(job(rng.expovariate(1 / RHO - 1), counted=False))
        for _ in range(n):
            env.process(job(rng.expovariate(1 / RHO), counted=True))
            yield env.timeout(rng.expovariate(1))

    env.process(source())
    env.run()
    return delays


def with_simpy(work: Work, reps: int) -> np.ndarray:
    rng = random.Random(1)
    delays = np.array([_simpy_delays(work.n, rng) for _ in range(reps)])
    return _analyse(np, delays, work.n, work.tukey, work.t)
