"""Reduce a chunk of fits to sums, which merge by addition."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from vsim_kernels import student
from vsim_kernels.fit import Fit, arms
from vsim_kernels.status import Status

Tally = dict[str, Array]


def count(flags: Array) -> Array:
    return flags.sum(axis=0, dtype=jnp.int32)


def tally_fits(
    fit: Fit,
    truth: Float[Array, ""],
    live: Bool[Array, " reps"],
    levels: tuple[float, ...],
    curve: tuple[float, ...],
    group: int = 1,
) -> Tally:
    """Sums over the live replications, each with a last axis of settings.

    `covered` has a first axis of `levels` and then the `curve` of the coverage function; the
    other sums that depend on the level have `levels` alone. `group` consecutive replications
    are dependent, and the squares of their totals give standard errors.
    """
    error = fit.estimate - truth
    estimated = live[:, None] & jnp.isfinite(error)
    variance = jnp.where(live[:, None], fit.variance, jnp.nan)
    valid = ~jnp.isnan(variance)
    if fit.fixed_df is not None and fit.skew is None:
        covered, above, lengths = _symmetric(fit, error, variance, levels, curve)
    else:
        covered, above, lengths = _general(fit, error, variance, levels, curve)
    error, variance = jnp.where(estimated, error, 0.0), jnp.where(valid, variance, 0.0)
    sums = {
        "intervals": count(valid),
        "too_short": count(live[:, None] & (fit.status == Status.TOO_SHORT)),
        "covered": count(covered),
        "above": count(above),
        "half_length": lengths[0],
        "half_length_squared": lengths[1],
        "variance": variance.sum(axis=0),
        "variance_squared": (variance**2).sum(axis=0),
        "estimates": count(estimated),
        "error": error.sum(axis=0),
        "error_squared": (error**2).sum(axis=0),
    }
    if group > 1:
        hits = covered[:, : len(levels)].astype(jnp.int32)
        for name, values in (("group_covered_squared", hits), ("group_error_squared", error)):
            totals = values.reshape(-1, group, *values.shape[1:]).sum(axis=1, dtype=values.dtype)
            sums[name] = (totals**2).sum(axis=0, dtype=values.dtype)
    settings = variance.shape[-1]
    return {name: jnp.broadcast_to(x, (*x.shape[:-1], settings)) for name, x in sums.items()}


def _symmetric(
    fit: Fit, error: Array, variance: Array, levels: tuple[float, ...], curve: tuple[float, ...]
) -> tuple[Array, Array, tuple[Array, Array]]:
    """Each t is a constant: one pivot serves every level, and t comes out of the sums."""
    with np.errstate(over="ignore"):
        t = student.fixed_quantiles(levels + curve, np.asarray(fit.df)).astype(variance.dtype)
    asked = jnp.asarray(t[: len(levels)])
    se = jnp.sqrt(variance)
    pivot = (error / se)[:, None]
    se = jnp.where(jnp.isnan(se), 0.0, se)
    first, second = se.sum(axis=0), (se**2).sum(axis=0)
    lengths = (
        jnp.where(first > 0, asked * first, 0.0),  # t may be infinite
        jnp.where(first > 0, asked**2 * second, 0.0),
    )
    return jnp.abs(pivot) <= t, pivot > asked, lengths


def _general(
    fit: Fit, error: Array, variance: Array, levels: tuple[float, ...], curve: tuple[float, ...]
) -> tuple[Array, Array, tuple[Array, Array]]:
    if fit.traced_df is None:
        t = jnp.asarray(student.fixed_quantiles(levels + curve, np.asarray(fit.df))[None])
    else:
        t = jnp.stack([student.quantile(level, fit.traced_df) for level in levels + curve], axis=1)
    lower, upper = (t, t) if fit.skew is None else arms(t, fit.skew[:, None])
    se = jnp.sqrt(variance)[:, None]
    pivot, asked = error[:, None] / se, slice(len(levels))
    half = jnp.where(jnp.isnan(se), 0.0, se * (lower + upper)[:, asked] / 2)
    lengths = half.sum(axis=0), (half**2).sum(axis=0)
    return (pivot <= lower) & (pivot >= -upper), pivot > lower[:, asked], lengths


def tally_cuts(point: Array, status: Array, live: Array, n: int, bins: int) -> Tally:
    """Sums over the cuts of the live replications, with a last axis of length one.

    The histogram has a first bin for no cut, then `bins` equal parts of the `n` values.
    """
    point = point.reshape(live.shape[0], -1)  # several runs of a replication share its weight
    mean_point = jnp.where(live, point.mean(axis=1, dtype=float), 0.0)
    gave_up = live & (status.reshape(point.shape) != Status.OK).any(axis=1)
    edges = np.append(-1, np.arange(bins + 1) * n // bins)
    first = point[:, :1]
    sums = {
        "cut": mean_point.sum(),
        "cut_squared": (mean_point**2).sum(),
        "gave_up": count(gave_up),
        "cut_histogram": count(live[:, None] & (first > edges[:-1]) & (first <= edges[1:])),
    }
    return {name: x[..., None] for name, x in sums.items()}
