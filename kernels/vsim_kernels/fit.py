"""What an estimator makes of one series, and the checks that all estimators share."""

import dataclasses

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from vsim_kernels.series import Index, Series
from vsim_kernels.status import Status


class Fit(eqx.Module):
    """An estimate, its estimated variance, and the degrees of freedom of that.

    Each field is a scalar or, in a sweep, has a value for each setting. There is an interval
    wherever `variance` is not NaN, whatever the status. Build one with `Fit.of`.
    """

    estimate: Array
    variance: Array
    status: Array
    traced_df: Array | None
    fixed_df: tuple[float, ...] | None = eqx.field(static=True)
    skew: Array | None
    details: dict[str, Array]

    @classmethod
    def of(
        cls,
        estimate: ArrayLike,
        variance: ArrayLike,
        df: ArrayLike,
        *,
        status: ArrayLike = Status.OK,
        enough: ArrayLike = True,
        skew: Array | None = None,
        details: dict[str, Array] | None = None,
    ) -> "Fit":
        """A fit with a first axis of settings, of length one where a field has a single value.

        Degrees of freedom that are not a JAX array get their t quantiles while tracing. Where
        there are not `enough` values, there is no interval and the status is `too_short`.
        `details` are figures without units, for the user to inspect.
        """
        traced = isinstance(df, jax.Array)
        return cls(
            estimate=jnp.atleast_1d(estimate),
            variance=jnp.atleast_1d(jnp.where(enough, variance, jnp.nan)),
            status=jnp.atleast_1d(jnp.where(enough, status, Status.TOO_SHORT)).astype(jnp.int32),
            traced_df=jnp.atleast_1d(df).astype(float) if traced else None,
            fixed_df=None if traced else tuple(np.atleast_1d(df).astype(float).tolist()),
            skew=None if skew is None else jnp.atleast_1d(skew),
            details={name: jnp.atleast_1d(value) for name, value in (details or {}).items()},
        )

    @property
    def df(self) -> Array | np.ndarray:
        return np.array(self.fixed_df) if self.traced_df is None else self.traced_df


def series_status(series: Series, least: int = 2) -> Array:
    """`not_finite`, `too_short` (under `least` values), `constant`, or else `ok`."""
    return _status(series.length, series.mean(), series.spread(), least)


def _status(length: Index, mean: Array, spread: Array, least: int = 2) -> Array:
    finite = (length < 1) | (jnp.isfinite(mean) & jnp.isfinite(spread))
    return jnp.select(
        [~finite, jnp.asarray(length < least), spread == 0],
        [Status.NOT_FINITE, Status.TOO_SHORT, Status.CONSTANT],
        Status.OK,
    ).astype(jnp.int32)


def screen(series: Series, fit: Fit) -> Fit:
    """Withdraw the interval, and say why, where the data or the variance cannot support one."""
    mean, spread = series.mean(), series.spread()
    verdict = _status(series.length, mean, spread)
    usable = verdict == Status.OK
    rounding = (8 * jnp.finfo(series.values.dtype).eps * spread) ** 2
    positive = (fit.variance > rounding) & (fit.variance < jnp.inf)
    status = jnp.where(positive | (fit.status != Status.OK), fit.status, Status.NO_VARIANCE)
    plain = jnp.where(verdict == Status.NOT_FINITE, jnp.nan, mean)
    return dataclasses.replace(
        fit,
        estimate=jnp.where(usable & jnp.isfinite(fit.estimate), fit.estimate, plain),
        variance=jnp.where(usable & positive, fit.variance, jnp.nan),
        status=jnp.where(usable, status, verdict),
    )


def arms(t: ArrayLike, skew: Array) -> tuple[Array, Array]:
    """How many standard errors an interval reaches below and above its estimate.

    With h = |skew| t / (1 + |skew| t), the arm on the side of the skew is t (1 + 7 h^2) and the
    other t (1 - 0.55 h). Unlike Willink's cube root, both grow with t whatever the skew.
    """
    h = jnp.where(skew == 0, 0.0, 1 - 1 / (1 + jnp.abs(skew) * t))
    long, short = t * (1 + 7 * h * h), t * (1 - 0.55 * h)
    return jnp.where(skew > 0, short, long), jnp.where(skew > 0, long, short)
