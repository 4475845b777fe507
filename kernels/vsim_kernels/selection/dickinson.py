"""Dickinson's procedure: batching, truncation, the spectrum at zero, and a second stage."""

from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels.cut import Cut
from vsim_kernels.fit import Fit
from vsim_kernels.selection.runs import Runs
from vsim_kernels.series import Series
from vsim_kernels.status import Status

LENGTHENINGS = 4


def shapiro_wilk(x: Float[Array, "*samples n"], weights: Float[ArrayLike, " n"]) -> Array:
    """W of each sample. It is 1 for a constant sample, which no batching could improve."""
    d = x - x[..., :1]
    d -= d.mean(axis=-1, keepdims=True)
    squares = (d * d).sum(axis=-1)
    return jnp.where(squares > 0, (jnp.sort(d, axis=-1) * weights).sum(axis=-1) ** 2 / squares, 1.0)


def batch_statistics(pilots: Float[Array, "*systems runs n"], weights: ArrayLike) -> Array:
    """W across the runs, for the means of their first 1, 2, ..., n values."""
    leading = np.tril(np.ones((pilots.shape[-1],) * 2))
    return shapiro_wilk(jnp.matmul(leading, pilots.swapaxes(-1, -2), precision="highest"), weights)


def batch_size(statistics: Array, critical: ArrayLike) -> Array:
    """The first size that passes, or else the last."""
    passed = statistics >= critical
    return jnp.where(passed.any(axis=-1), jnp.argmax(passed, axis=-1) + 1, passed.shape[-1])


def _batched(x: Array, n: Array, size: Array, largest: int) -> Series:
    """The means of the whole batches among the first `n` values, less the first value."""
    places = jnp.arange(len(x))[:, None] * size + jnp.arange(largest)
    members = jnp.where(jnp.arange(largest) < size, (x - x[0]).at[places].get(mode="clip"), 0.0)
    return Series(members.sum(axis=1) / size, 0, n // size)


def dickinson(
    runs: Runs,
    n0: int,
    pilots: int,
    largest: int,
    rule: Callable[[Series], Cut] | None,
    spectrum: Callable[[Series], Fit],
    weights: Array,
    critical: Array,
    h: Float[Array, " df"],
) -> Array:
    """`h` is a table by degrees of freedom. Without `pilots` there is no batching."""
    quarter = -(-n0 // 4)
    capacity = n0 + (LENGTHENINGS * quarter if rule else 0)
    others = runs.pilots(pilots - 1, largest) if pilots else None

    def sizes(x: Array) -> Array:
        if others is None:
            return jnp.ones(runs.k, int)
        starts = jnp.concatenate([x[:, None, :largest], others], axis=1)
        return batch_size(batch_statistics(starts, weights), critical)

    def truncation(x: Array, n: Array, size: Array) -> tuple[Array, Array]:
        assert rule is not None
        cut = rule(_batched(x, n, size, largest))
        return jnp.asarray(cut.point, int), jnp.equal(cut.status, Status.NOT_STATIONARY)

    def lengthen(state: tuple) -> tuple:
        """The first stage and then, for each system whose test gives up, a quarter more."""
        turn, x, cuts, unsettled = state
        start = jnp.where(turn == 0, 0, n0 + (turn - 1) * quarter)
        more = runs.take(n0, jnp.where(turn == 0, n0, quarter) * unsettled)
        x = lax.dynamic_update_slice_in_dim(x, more, start, 1)
        point, gave_up = runs.each(
            truncation, unsettled, (x[:, :capacity], runs.used, sizes(x)), 64
        )
        return turn + 1, x, jnp.where(unsettled, point, cuts), gave_up

    def variance(x: Array, n: Array, size: Array, cut: Array) -> Array:
        series = _batched(x, n, size, largest).drop(cut)
        level = spectrum(series).variance[0] * series.length
        plain = (series.centred() ** 2).sum() / (series.length - 1)
        return jnp.where(level > 0, level, plain)

    cuts = jnp.zeros(runs.k, int)
    if rule:
        state = jnp.array(0), jnp.zeros((runs.k, capacity + n0)), cuts, cuts == 0
        _, x, cuts, _ = runs.repeat(lambda s: s[3].any() & (s[0] <= LENGTHENINGS), lengthen, state)
        x = x[:, :capacity]
    else:
        x = runs.take(n0)
    size = sizes(x)
    spectra = runs.each(variance, runs.alive, (x, runs.used, size, cuts), 64)
    dropped = cuts * size
    runs.discard(dropped, jnp.where(jnp.arange(capacity) < dropped[:, None], x, 0.0).sum(axis=1))
    kept = runs.used // size - cuts
    runs.extend(dropped + size * jnp.ceil(h[kept - 1] ** 2 * spectra))
    return runs.means
