"""One fit from those of several runs of equal length, as docs/methods/several-runs.md has it."""

import jax.numpy as jnp
from jax.scipy import special
from jaxtyping import Array, ArrayLike

from vsim_kernels.fit import Fit
from vsim_kernels.status import Status

ENOUGH_RUNS = 10


def pooled(fit: Fit, runs: int) -> Fit:
    """Each field goes from [reps x runs, settings] to [reps, settings]."""
    shape = jnp.broadcast_shapes(fit.estimate.shape, fit.variance.shape, fit.status.shape)

    def each(field: ArrayLike) -> Array:
        return jnp.broadcast_to(field, shape).reshape(-1, runs, shape[-1])

    estimates, known = each(fit.estimate), ~jnp.isnan(each(fit.variance))

    def total(field: ArrayLike) -> Array:
        """Over the runs that have an interval of their own."""
        return jnp.where(known, each(field), 0.0).sum(axis=1)

    between, between_df = (estimates - estimates[:, :1]).var(axis=1, ddof=1) / runs, runs - 1.0
    within = total(fit.variance) / total(1.0) / runs
    within_df = jnp.nan_to_num(total(1.0) ** 2 / total(1 / jnp.minimum(fit.df, 1e6)))
    ratio = between / within
    share = within_df / (within_df + between_df * ratio)
    p_value = special.betainc(within_df / 2, between_df / 2, share)

    short = 2 * (each(fit.status) != Status.OK).sum(axis=1) > runs
    trust = within_df / (1 + within_df / jnp.where(short, 2, 24))
    inside = jnp.where(short, jnp.fmax(within, between), within)
    if runs >= ENOUGH_RUNS:
        inside = jnp.clip(inside, between / 1.5, between * 1.5)
    disagree = jnp.where(short, (p_value < 0.001) & (ratio > 8), (p_value < 0.01) & (ratio > 2))
    trust = jnp.where(disagree, 0.0, trust)
    variance = (between_df * between + trust * jnp.nan_to_num(inside)) / (between_df + trust)
    status = jnp.select(
        [~(variance > 0), disagree, short & (runs < ENOUGH_RUNS)],
        [Status.NO_VARIANCE, Status.RUNS_DISAGREE, Status.TOO_SHORT],
        Status.OK,
    )
    skew = None if fit.skew is None else total(fit.skew) / runs**1.5
    if skew is not None and runs >= ENOUGH_RUNS:
        skew = _skew_of_many(skew, estimates - estimates.mean(axis=1, keepdims=True))
    return Fit.of(
        estimates.mean(axis=1),
        jnp.where(variance > 0, variance, jnp.nan),
        between_df + trust,
        status=status,
        skew=skew,
    )


def _skew_of_many(within: Array, gaps: Array) -> Array:
    gaps = gaps / jnp.abs(gaps).max(axis=1, keepdims=True)
    skewness = (gaps**3).sum(axis=1) / (gaps**2).sum(axis=1) ** 1.5
    between = 0.75 * skewness / (1 + 2 * skewness**2)
    return jnp.where((abs(between) > 1.5 * abs(within)) & (within != 0), between, 1.5 * within)
