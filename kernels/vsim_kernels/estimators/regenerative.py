"""Ratio estimators on the cycles between returns to one value."""

import jax
import jax.numpy as jnp

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, running_sum


def regenerative(series: Series, state: float | None, jackknife: bool) -> Fit:
    """Cycles begin at each value equal to `state`, in the user's units, or else to the least."""
    if state is None:
        target = series.masked(series.values, jnp.inf).min()
    else:
        target = jnp.asarray((state - series.shift) / series.scale)
    begins = series.inside & (jnp.abs(series.values - target) <= 1e-12 * series.spread())
    cycle = running_sum(begins.astype(float)).astype(jnp.int32)  # 0 until the first begins
    cycles = jnp.maximum(cycle[-1] - 1.0, 0.0)

    number = jnp.arange(series.capacity + 1)
    complete = (number >= 1) & (number <= cycles)
    both = jnp.stack([series.centred(), jnp.ones_like(series.values)], axis=1).astype(float)
    sums = jax.ops.segment_sum(both, cycle, series.capacity + 1, indices_are_sorted=True)
    totals, lengths = jnp.where(complete[:, None], sums, 0.0).T

    used = lengths.sum()
    ratio = totals.sum() / used
    residuals = totals - ratio * lengths
    # Each cycle's influence on the ratio: its pseudovalue less the ratio, or that to first order.
    influence = residuals * ((cycles - 1) / (used - lengths) if jackknife else cycles / used)
    correction = influence.sum() / cycles if jackknife else 0.0
    squares = jnp.where(complete, (influence - correction) ** 2, 0.0).sum()
    enough = cycles >= 2
    return Fit.of(
        series.mean() + jnp.where(enough, ratio + correction, 0.0),
        squares / (cycles * (cycles - 1)),
        cycles - 1,
        enough=enough,
        details={"cycles": cycles},
    )
