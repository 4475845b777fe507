"""Intervals and warm-up rules as pure functions, for use inside your own `jit`, `vmap` or loop.

They work in JAX's current precision and change none of its settings. A spec, a level and the shape
of the data are fixed while tracing. A status is an integer, which `Status` names.
"""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from vsim.core import checks
from vsim.core.traits import Trait, has
from vsim.errors import InputError
from vsim.estimators import ESTIMATORS, Estimator
from vsim.warmup import RULES, Rule
from vsim_kernels import student
from vsim_kernels.estimators.auto import after_cut
from vsim_kernels.fit import arms
from vsim_kernels.series import Series
from vsim_kernels.status import Status

__all__ = ["Interval", "Status", "Truncation", "interval", "truncate"]

_PROBES = 31  # values whose median is a series' centre


class Interval(NamedTuple):
    """Each field has the data's leading shape. A sweep adds a last axis of settings."""

    estimate: Array
    low: Array
    high: Array
    """The ends are NaN where there is no interval, and `status` says why."""
    half_length: Array
    standard_error: Array
    df: Array
    status: Array
    truncated: Array
    """How many values the warm-up rule dropped."""


class Truncation(NamedTuple):
    """Each field has the data's leading shape."""

    point: Array
    """How many values to drop. A rule that gives up still names the point that it falls back on."""
    status: Array
    statistic: Array
    p_value: Array


def interval(
    series: ArrayLike,
    estimator: str | Estimator = "auto",
    *,
    level: float = 0.95,
    warmup: str | Rule | None = None,
    length: ArrayLike | None = None,
) -> Interval:
    """An interval for the mean of each series, whose last axis is time.

    Only the first `length` values count, which may be traced, so a loop can fill a buffer until
    the interval is narrow. The figures are the estimator's and the rule's own: the checks of
    `vsim.interval` for stuck runs, rare events and bounds are not made.

    >>> import jax
    >>> found = jax.jit(lambda x: vsim.traced.interval(x, "nobm(2)"))(jax.numpy.arange(8.0))
    >>> float(found.estimate), int(found.status) == vsim.traced.Status.OK
    (3.5, True)
    """
    values, stop = _checked(series, length)
    level, n = checks.level(_fixed("level", level)), values.shape[-1]
    method = ESTIMATORS.one(estimator).at(n).for_level(level)
    rule = None if warmup is None or warmup == "none" else RULES.one(warmup).at(n)
    with _usual_rules():
        return _each(_interval, values, stop, method, rule, level)


def truncate(
    series: ArrayLike, rule: str | Rule = "auto", *, length: ArrayLike | None = None
) -> Truncation:
    """The end of the warm-up in each series, of which only the first `length` values count.

    >>> int(vsim.traced.truncate([9.0, 5, 1, 2, 1, 2], "fixed(fraction=0.5)").point)
    3
    """
    values, stop = _checked(series, length)
    with _usual_rules():
        return _each(_truncation, values, stop, RULES.one(rule).at(values.shape[-1]))


@contextlib.contextmanager
def _usual_rules() -> Iterator[None]:
    with jax.numpy_dtype_promotion("standard"), jax.numpy_rank_promotion("allow"):
        yield


def _fixed(name: str, value: Any) -> Any:
    if isinstance(value, jax.core.Tracer):
        raise InputError(f"{name} must be known while tracing: close over it, or make it static")
    return value


def _checked(series: Any, length: Any) -> tuple[Array, Array | None]:
    if isinstance(series, Series):
        length = series.length if length is None else jnp.minimum(length, series.length)
        series = jnp.roll(series.shift + series.scale * series.values, -series.start)
    try:
        values = jnp.asarray(series)
    except (TypeError, ValueError):
        raise InputError("series must be an array of real numbers") from None
    if not values.ndim or not values.shape[-1] or jnp.iscomplexobj(values):
        raise InputError(
            f"series must hold real numbers, with time on its last axis, and is {values.dtype}"
            f"{list(values.shape)}"
        )
    if length is None:
        return values.astype(float), None
    stop = jnp.asarray(length)
    if not jnp.issubdtype(stop.dtype, jnp.integer) or stop.shape not in ((), values.shape[:-1]):
        raise InputError("length must be an integer, or one for each series")
    stop = jnp.clip(stop.astype(int), 0, values.shape[-1])
    return values.astype(float), jnp.broadcast_to(stop, values.shape[:-1])


@eqx.filter_jit
def _each(one: Callable[..., Any], values: Array, stop: Array | None, *settings: Any) -> Any:
    *leading, n = values.shape
    if not leading:
        return one(values, n if stop is None else stop, *settings)
    found = jax.vmap(lambda row, stop: one(row, n if stop is None else stop, *settings))(
        values.reshape(-1, n), None if stop is None else stop.ravel()
    )
    return jax.tree.map(lambda x: x.reshape(*leading, *x.shape[1:]), found)


def _standardised(values: Array, start: Any, stop: Any) -> Series:
    """As `Rows.of`: about a median, in units of a power of two, with zeros outside the range."""
    span = Series(values, start, stop)
    places = start + (np.arange(_PROBES) + 0.5) / _PROBES * span.length
    probed = values[jnp.minimum(jnp.asarray(places).astype(int), len(values) - 1)]
    shift = jnp.nan_to_num(jnp.sort(probed)[_PROBES // 2], posinf=0.0, neginf=0.0)
    halves = span.masked(values / 2 - shift / 2)
    largest = jnp.nan_to_num(jnp.abs(halves).max(), posinf=0.0)
    exponent = jnp.minimum(jnp.frexp(largest)[1], jnp.finfo(values.dtype).maxexp - 2)
    unit = jnp.ldexp(jnp.ones((), values.dtype), exponent)
    return Series(halves / unit, start, stop, shift, 2 * unit)


def _truncation(values: Array, stop: Any, rule: Rule) -> Truncation:
    cut = rule(_standardised(values, 0, stop))
    whole = (jnp.asarray(x, jnp.int32) for x in (cut.point, cut.status))
    return Truncation(*whole, *(jnp.asarray(x, float) for x in (cut.statistic, cut.p_value)))


def _interval(
    values: Array, stop: Any, method: Estimator, rule: Rule | None, level: float
) -> Interval:
    cut = _truncation(values, stop, rule) if rule else None
    series = _standardised(values, cut.point if cut else 0, stop)
    fit = method(series)
    if rule and has(method, Trait.AUTOMATIC) and not has(rule, Trait.PRESET):
        whole = Series((values - series.shift) / series.scale, 0, stop)
        moved = jnp.where(series.start > 0, whole.mean() - series.mean(), 0.0)
        fit = after_cut(fit, moved)
    given, df = ~jnp.isnan(fit.variance), jnp.asarray(fit.df, float)
    if fit.traced_df is None:
        t = jnp.asarray(student.fixed_quantiles((level,), np.asarray(fit.df))[0], float)
    else:
        t = student.quantile(level, df)
    down, up = (t, t) if fit.skew is None else arms(t, fit.skew)
    estimate = series.shift + series.scale * fit.estimate
    error, status = series.scale * jnp.sqrt(fit.variance), fit.status
    if cut:  # a rule's doubt outranks the estimator's
        status = jnp.where(given & (cut.status != Status.OK), cut.status, status)
    fields = jnp.broadcast_arrays(
        estimate,
        estimate - down * error,
        estimate + up * error,
        (down + up) / 2 * error,
        error,
        jnp.where(given, df, jnp.nan),
        status.astype(jnp.int32),
        cut.point if cut else jnp.int32(0),
    )
    return Interval(*(x if len(method.parameters) > 1 else x[0] for x in fields))
