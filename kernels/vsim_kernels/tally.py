"""Reduce a chunk of fits to sums, which merge by addition."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float

from vsim_kernels import student
from vsim_kernels.fit import Fit, arms
from vsim_kernels.loops import higher
from vsim_kernels.series import Index
from vsim_kernels.status import Status

Tally = dict[str, Array]


def count(flags: Array) -> Array:
    return flags.sum(axis=0, dtype=jnp.int32)


def _count_each(flags: list[Array]) -> Array:
    """`count` of each array, stacked. Four at a time share a word, which quarters the traffic."""
    flags = jnp.broadcast_arrays(*flags)
    reps, settings = flags[0].shape
    rows = min(reps, 128)  # a count must fit in its byte
    counts = []
    for first in range(0, len(flags), 4):
        four = flags[first : first + 4]
        word = jnp.asarray(sum(f.astype(jnp.uint32) << 8 * byte for byte, f in enumerate(four)))
        word = jnp.pad(word, ((0, -reps % rows), (0, 0))).reshape(-1, rows, settings)
        shifts = 8 * np.arange(len(four), dtype=np.uint32)[:, None]
        counts.append(count(word.sum(axis=1, dtype=jnp.uint32, keepdims=True) >> shifts & 0xFF))
    return jnp.concatenate(counts)


def tally_fits(
    fit: Fit,
    truth: Float[ArrayLike, ""],
    live: Bool[Array, " reps"],
    levels: tuple[float, ...],
    curve: tuple[float, ...],
    group: int = 1,
    settled: Bool[ArrayLike, " reps"] = True,
    bounds: tuple[float, float] | None = None,
) -> Tally:
    """Sums over the live replications, each with a last axis of settings.

    `covered` has a first axis of `levels` and then the `curve` of the coverage function; the
    other sums that depend on the level have `levels` alone. `group` consecutive replications
    are dependent, and the squares of their totals give standard errors. An answer is `ok` only
    where the warm-up rule has `settled`. No interval reaches beyond `bounds`.
    """
    error = fit.estimate - truth
    estimated = live[:, None] & jnp.isfinite(error)
    valid = live[:, None] & ~jnp.isnan(fit.variance)
    se = jnp.sqrt(jnp.where(valid, fit.variance, 0.0))
    pivot = jnp.where(se > 0, error / se, jnp.nan)
    error = jnp.where(estimated, error, 0.0)
    variance = (se**2).sum(axis=0)

    distinct = tuple(dict.fromkeys(levels + curve))
    reach = dict(zip(distinct, _arms(fit, distinct), strict=True))
    covered = {
        level: jnp.abs(pivot) <= down if fit.skew is None else (pivot <= down) & (pivot >= -up)
        for level, (down, up) in reach.items()
    }
    above = [pivot > reach[level][0] for level in levels]
    short = live[:, None] & (fit.status == Status.TOO_SHORT)
    ok = (se > 0) & (fit.status == Status.OK) & jnp.reshape(settled, (-1, 1))
    wrong = [ok & ~covered[level] for level in levels]
    counts = _count_each([*covered.values(), *above, *wrong, ok, se > 0, short])
    first_wrong = len(distinct) + len(levels)

    asked = [_within(*reach[level], fit.estimate, se, bounds) for level in levels]
    halves = [_half_lengths(se, variance, *both) for both in asked]
    scores = [_score(error, se, *both, level) for level, both in zip(levels, asked, strict=True)]
    sums = {
        "intervals": counts[-2],
        "too_short": counts[-1],
        "covered": counts[np.array([distinct.index(level) for level in levels + curve])],
        "above": counts[len(distinct) : first_wrong],
        "ok": counts[-3],
        "ok_and_wrong": counts[first_wrong:-3],
        "score": jnp.stack([score.sum(axis=0) for score in scores]),
        "score_squared": jnp.stack([(score**2).sum(axis=0) for score in scores]),
        "half_length": jnp.stack([first for first, _ in halves]),
        "half_length_squared": jnp.stack([second for _, second in halves]),
        "variance": variance,
        "variance_squared": (se**4).sum(axis=0),
        "estimates": count(estimated),
        "error": error.sum(axis=0),
        "error_squared": (error**2).sum(axis=0),
        "error_fourth": (error**4).sum(axis=0),
    }
    if group > 1:
        hits = jnp.stack([covered[level] for level in levels], axis=1).astype(jnp.int32)
        for name, values in (("covered", hits), ("error", error), ("square", error**2)):
            totals = values.reshape(-1, group, *values.shape[1:]).sum(axis=1, dtype=values.dtype)
            sums[f"group_{name}_squared"] = (totals**2).sum(axis=0, dtype=values.dtype)
    settings = se.shape[-1]
    return {name: jnp.broadcast_to(x, (*x.shape[:-1], settings)) for name, x in sums.items()}


def _arms(fit: Fit, levels: tuple[float, ...]) -> list[tuple[Array, Array]]:
    """For each level, the standard errors by which the interval reaches down and up."""
    if fit.traced_df is None:
        with np.errstate(over="ignore"):
            table = student.fixed_quantiles(levels, np.asarray(fit.df)).astype(fit.variance.dtype)
        t = jnp.asarray(table)
    else:
        t = student.quantiles(levels, fit.traced_df)
    if fit.skew is None:
        return [(row, row) for row in t]
    down, up = arms(t.reshape(len(levels), -1, t.shape[-1]), fit.skew)
    return list(zip(down, up, strict=True))


def _within(
    down: Array, up: Array, estimate: Array, se: Array, bounds: tuple[float, float] | None
) -> tuple[Array, Array]:
    if bounds is None:
        return down, up
    return jnp.fmin(down, (estimate - bounds[0]) / se), jnp.fmin(up, (bounds[1] - estimate) / se)


def _score(error: Array, se: Array, down: Array, up: Array, level: float) -> Array:
    """The interval score: the width, and 2 / (1 - level) times the distance of any miss."""
    beyond = jnp.abs(error) - up * se if down is up else higher(error - down * se, -error - up * se)
    miss = higher(beyond, 0.0)
    return jnp.where(se > 0, (down + up) * se + 2 / (1 - level) * miss, 0.0)


def _half_lengths(se: Array, variance: Array, down: Array, up: Array) -> tuple[Array, Array]:
    """The sums of the half-lengths and of their squares. An arm may be infinite; `se` is 0
    where there is no interval."""
    arm = (down + up) / 2
    if arm.ndim == 1:  # the same in every replication, so it comes out of the sums
        some = variance > 0
        return jnp.where(some, arm * se.sum(axis=0), 0.0), jnp.where(some, arm**2 * variance, 0.0)
    half = jnp.where(se > 0, arm * se, 0.0)
    return half.sum(axis=0), (half**2).sum(axis=0)


def gave_up(status: Array, live: Array) -> Array:
    """For each replication, whether the rule gave up on any of its runs."""
    return live & (status.reshape(len(live), -1) != Status.OK).any(axis=1)


def tally_cuts(point: Array, status: Array, live: Array, n: Index, bins: int) -> Tally:
    """Sums over the cuts of the live replications, with a last axis of length one.

    The histogram has a first bin for no cut, then `bins` equal parts of the `n` values.
    """
    point = point.reshape(live.shape[0], -1)  # several runs of a replication share its weight
    mean_point = jnp.where(live, point.mean(axis=1, dtype=float), 0.0)
    parts = jnp.arange(bins + 1)
    edges = jnp.append(-1, parts * (n // bins) + parts * (n % bins) // bins)  # within 32 bits
    first = point[:, :1]
    sums = {
        "cut": mean_point.sum(),
        "cut_squared": (mean_point**2).sum(),
        "gave_up": count(gave_up(status, live)),
        "cut_histogram": count(live[:, None] & (first > edges[:-1]) & (first <= edges[1:])),
    }
    return {name: x[..., None] for name, x in sums.items()}
