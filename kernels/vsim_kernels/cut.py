"""What a warm-up rule makes of one series."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import ArrayLike

from vsim_kernels.fit import series_status
from vsim_kernels.series import Index, Series
from vsim_kernels.status import Status


class Cut(eqx.Module):
    """How many values to drop. A rule that gives up still names the point that it falls back on.

    A `point` that is a Python int keeps estimators on their path for whole buffers.
    """

    point: Index
    status: ArrayLike = Status.OK.value
    statistic: ArrayLike = float("nan")
    p_value: ArrayLike = float("nan")


def screen(series: Series, cut: Cut, least: int) -> Cut:
    """Cut nothing, and say why, from a series that is not finite, too short or constant."""
    verdict = series_status(series, least)
    usable = verdict == Status.OK
    return Cut(
        jnp.where(usable, cut.point, 0),
        jnp.where(usable, cut.status, verdict),
        jnp.where(usable, cut.statistic, jnp.nan),
        jnp.where(usable, cut.p_value, jnp.nan),
    )
