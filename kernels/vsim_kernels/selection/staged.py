"""Procedures of one, two or three stages. Values are in units of delta, so delta is 1."""

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels import student
from vsim_kernels.selection.account import TIE
from vsim_kernels.selection.runs import Runs, ranked_at


def variances(x: Float[Array, "k n"]) -> Float[Array, " k"]:
    """Sample variances, which are exactly 0 for a constant system."""
    return (x - x[:, :1]).var(axis=1, ddof=1)


def bechhofer(runs: Runs, n: ArrayLike) -> Array:
    runs.extend(n)
    return runs.means


def bechhofer_dunnett_sobel(runs: Runs, n0: int, ratios: Array, h: Array) -> Array:
    centre = runs.take(1)[:, 0]
    first = runs.deviations(n0 * ratios - TIE, centre)
    squares = first.squares - first.total**2 / runs.used
    pooled = (squares / ratios).sum() / (runs.used - 1).sum()
    runs.extend(jnp.ceil(h**2 * pooled) * ratios - TIE)
    return runs.means


def dudewicz_dalal(runs: Runs, n0: int, h: Array) -> Array:
    x = runs.take(n0)
    needed, early = h**2 * variances(x), runs.sums
    runs.extend(jnp.maximum(needed, n0 + 1))
    n = runs.used
    late = (runs.sums - early) / (n - n0)
    slack = jnp.where(needed > 0, jnp.maximum(n / needed - 1, 0), 0.0)
    weight = n0 / n * (1 + jnp.sqrt(slack * (n - n0) / n0))
    return late + weight * (early / n0 - late)


def dudewicz_zaino(runs: Runs, n0: int, alpha: float, h: Array) -> Array:
    x = runs.take(n0)
    d = x - x[:, :1]
    rest = runs.deviations(h**2 * variances(x), x[:, 0], d[:, -1])
    m = runs.used.astype(float)
    last = jnp.where(m > n0, rest.last, d[:, -1])
    mean = (d.sum(axis=1) + rest.total) / m
    squares = (d * d).sum(axis=1) + rest.squares - m * mean**2
    lagged = (d[:, 1:] * d[:, :-1]).sum(axis=1) + rest.lagged - (m + 1) * mean**2 + mean * last
    rho = jnp.where(squares > 0, lagged / squares, 0.0)
    t = student.quantile(1 - alpha, m - 3)
    correlated = rho**2 > (m - 1) / (m * (m - 3)) * (1 - rho**2) * t**2
    runs.extend(jnp.where(correlated, m * (1 + rho) / (1 - rho), m))
    return runs.means


def rinott(runs: Runs, n0: int, h: Array) -> Array:
    runs.extend(h**2 * variances(runs.take(n0)))
    return runs.means


def nsgs(runs: Runs, n0: int, t: Array, h: Array) -> Array:
    s2, means = variances(runs.take(n0)), runs.means
    margin = jnp.maximum(t * jnp.sqrt((s2[:, None] + s2) / n0) - 1, 0)
    runs.keep(means >= (means - margin).max(axis=1) - TIE)
    runs.extend(jnp.where(runs.alive.sum() > 1, h**2 * s2, 0))
    return runs.means


def gupta(runs: Runs, n: int, d: Array, sd: Array | None, top: int) -> Array:
    x = runs.take(n)
    spread = jnp.sqrt(variances(x).mean()) if sd is None else sd
    runs.keep(runs.means >= ranked_at(runs.means, top) - d * spread / n**0.5 - TIE)
    return runs.means


def mosteller(runs: Runs, n: int, critical: Array) -> Array:
    x = runs.take(n)
    largest = x.max(axis=1)
    leads = jnp.arange(runs.k) == jnp.argmax(largest)
    beyond = (x > jnp.where(leads, -jnp.inf, largest).max() + TIE).sum()
    runs.keep(leads | (beyond < critical))
    return largest
