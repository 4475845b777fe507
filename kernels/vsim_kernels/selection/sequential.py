"""Procedures that decide after every observation, or every few. Delta is 1."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from vsim_kernels.selection.account import TIE
from vsim_kernels.selection.elimination import Batching
from vsim_kernels.selection.runs import Runs
from vsim_kernels.selection.staged import variances
from vsim_kernels.series import running_sum

FLOOR = 1e-9
"""OCBA's least gap and least standard deviation, which keep its ratios finite."""


def paulson(runs: Runs, n0: int, slope: float, a: Array, known: bool) -> Array:
    """`a` is the intercept of the boundary or, if the variance is not `known`, its multiple."""
    first = runs.take(n0)
    runs.eliminate(a if known else a * variances(first).mean(), slope, n0)
    return runs.means


def _pair_variances(x: Float[Array, "k n"]) -> Float[Array, "k k"]:
    """Of the differences of each pair. Rounding is not taken for a variance."""
    d = x - x[:, :1]
    d -= d.mean(axis=1, keepdims=True)
    products = jnp.matmul(d, d.T, precision="highest") / (x.shape[1] - 1)
    own = jnp.diagonal(products)
    return jnp.maximum(own[:, None] + own - 2 * products, 0)


def kn(runs: Runs, n0: int, h2: Array) -> Array:
    runs.eliminate(h2 / 2 * _pair_variances(runs.take(n0)), 0.5, n0)
    return runs.means


def kn_plus_plus(runs: Runs, size: int, batches: int, h2: Array) -> Array:
    """Each time the run doubles, so does the size of a batch, and the variances are renewed."""

    def double(state: tuple) -> tuple:
        totals, scale, going = state
        heights = h2 / 2 * _pair_variances(totals) / (size * scale)
        batching = Batching(batches, size * scale, size)
        going, newer = runs.eliminate(heights, 0.5, batches * size * scale, going, batching)
        assert newer is not None
        both = jnp.concatenate([totals, newer], axis=1).reshape(runs.k, batches, 2)
        return both.sum(axis=2), 2 * scale, going

    totals = runs.take(size * batches).reshape(runs.k, batches, size).sum(axis=2)
    runs.repeat(lambda state: state[2], double, (totals, jnp.int32(1), jnp.array(True)))
    return runs.means


def ocba(runs: Runs, n0: int, total: Array, step: Array) -> Array:
    first = runs.take(n0)
    centre = first[:, 0]
    d = first - centre[:, None]

    def allocate(state: tuple[Array, Array]) -> tuple[Array, Array]:
        sums, squares = state
        n, means = runs.used, centre + sums / runs.used
        s2 = jnp.maximum((squares - sums**2 / n) / (n - 1), FLOOR**2)
        leads = jnp.arange(runs.k) == jnp.argmax(means >= means.max() - TIE)
        ratios = jnp.where(leads, 0, s2 / jnp.maximum(means.max() - means, FLOOR) ** 2)
        ratios /= ratios.max()
        ratios = jnp.where(leads, jnp.sqrt(s2 * (ratios**2 / s2).sum()), ratios)
        more = jnp.minimum(step, total - n.sum())
        lacking = running_sum(jnp.maximum(ratios / ratios.sum() * (n.sum() + more) - n, 0))
        shares = jnp.floor(jnp.nan_to_num(lacking / lacking[-1]) * more + 1e-6).at[-1].set(more)
        new = runs.deviations(n + jnp.diff(shares, prepend=0), centre)
        return sums + new.total, squares + new.squares

    runs.repeat(lambda _: runs.used.sum() < total, allocate, (d.sum(axis=1), (d * d).sum(axis=1)))
    return runs.means
