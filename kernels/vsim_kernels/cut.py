"""What a warm-up rule makes of one series."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from vsim_kernels.fit import series_status
from vsim_kernels.lanes import Lanes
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
    return _screened(series_status(series, least), cut)


def screen_lanes(lanes: Lanes, cut: Cut, least: int) -> Cut:
    """As `screen`, with a value of each field for each lane."""
    finite, constant = jnp.isfinite(lanes.tail(0)), lanes.shared(_reach) == 0
    faults = jnp.broadcast_arrays(~finite, lanes.stop < least, constant)
    statuses = [Status.NOT_FINITE, Status.TOO_SHORT, Status.CONSTANT]
    return _screened(jnp.select(faults, statuses, Status.OK).astype(jnp.int32), cut)


def _reach(lanes: Lanes) -> Array:
    return lanes.reach(0)


def _screened(status: Array, cut: Cut) -> Cut:
    usable = status == Status.OK
    return Cut(
        jnp.where(usable, cut.point, 0).astype(int),
        jnp.where(usable, cut.status, status),
        jnp.where(usable, cut.statistic, jnp.nan),
        jnp.where(usable, cut.p_value, jnp.nan),
    )
