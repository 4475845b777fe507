"""Procedures that decide after every observation, or every few. Delta is 1."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from vsim_kernels.selection.runs import TIE, Runs, anywhere
from vsim_kernels.selection.staged import variances
from vsim_kernels.series import running_sum

FLOOR = 1e-9
"""OCBA's least gap and least standard deviation, which keep its ratios finite."""

_FEW = 48


def paulson(runs: Runs, n0: int, slope: float, a: Array, known: bool) -> Array:
    """`a` is the intercept of the boundary or, if the variance is not `known`, its multiple."""
    first = runs.take(n0)
    height = a if known else a * variances(first).mean()

    def screen(state: None, r: Array, values: Array, sums: Array, alive: Array) -> tuple:
        margin = jnp.maximum(height - slope * r, 0)
        return None, sums >= jnp.where(alive, sums, -jnp.inf).max() - margin - TIE, margin == 0

    runs.stepwise(screen, None, n0)
    return runs.means


def _pair_variances(x: Float[Array, "k n"]) -> Float[Array, "k k"]:
    """Of the differences of each pair. Rounding is not taken for a variance."""
    d = x - x[:, :1]
    d -= d.mean(axis=1, keepdims=True)
    products = jnp.matmul(d, d.T, precision="highest") / (x.shape[1] - 1)
    own = jnp.diagonal(products)
    return jnp.maximum(own[:, None] + own - 2 * products, 0)


def _triangle(heights: Array, r: Array, sums: Array, alive: Array) -> tuple[Array, Array]:
    """Who trails no survivor by more than the margin, and whether all margins have closed."""
    margins = jnp.maximum(heights - r / 2, 0)
    bar = jnp.where(alive, sums - margins, -jnp.inf).max(axis=1)
    survivors = alive & (sums >= bar - TIE)
    return survivors, jnp.where(survivors[:, None] & survivors, margins, 0).max() == 0


def _screened(heights: Array, r: Array, sums: Array, alive: Array) -> tuple[Array, Array]:
    """`_triangle`, on the survivors alone once there are few of many."""
    if len(alive) <= 2 * _FEW:
        return _triangle(heights, r, sums, alive)

    def among_few() -> tuple[Array, Array]:
        (few,) = jnp.nonzero(alive, size=_FEW, fill_value=len(alive))
        own = jnp.minimum(few, len(alive) - 1)
        stays, closed = _triangle(heights[own[:, None], own], r, sums[own], few < len(alive))
        return alive.at[few].set(stays, mode="drop"), closed

    crowded = anywhere(alive.sum() > _FEW)
    return lax.cond(crowded, lambda: _triangle(heights, r, sums, alive), among_few)


def kn(runs: Runs, n0: int, h2: Array) -> Array:
    heights = h2 / 2 * _pair_variances(runs.take(n0))

    def screen(state: None, r: Array, values: Array, sums: Array, alive: Array) -> tuple:
        return None, *_screened(heights, r, sums, alive)

    runs.stepwise(screen, None, n0)
    return runs.means


def kn_plus_plus(runs: Runs, size: int, batches: int, h2: Array) -> Array:
    """Each time the run doubles, so does the size of a batch, and the variances are renewed."""

    def renewed(totals: Array, size: Array) -> tuple[Array, Array, Array]:
        merged = totals.reshape(runs.k, batches, 2).sum(axis=2)
        heights = h2 / 2 * _pair_variances(merged) / (2 * size)
        return jnp.pad(merged, ((0, 0), (0, batches))), 2 * size, heights

    def screen(state: tuple, r: Array, values: Array, sums: Array, alive: Array) -> tuple:
        totals, size, heights = state
        place = (r - 1) // size
        column = lax.dynamic_index_in_dim(totals, place, 1, keepdims=False) + values
        totals = lax.dynamic_update_index_in_dim(totals, column, place, 1)
        state = lax.cond(
            r == 2 * batches * size, renewed, lambda *same: (*same, heights), totals, size
        )
        return state, *_screened(state[2], r, sums, alive)

    totals = runs.take(size * batches).reshape(runs.k, batches, size).sum(axis=2)
    heights = h2 / 2 * _pair_variances(totals) / size
    state = jnp.pad(totals, ((0, 0), (0, batches))), jnp.array(size, int), heights
    runs.stepwise(screen, state, size * batches)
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
