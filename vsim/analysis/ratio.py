"""An interval for the ratio of two means, such as losses per arrival."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vsim.analysis import bounds as limits
from vsim.analysis.independent import without_ends
from vsim.analysis.result import Interval
from vsim.analysis.sample import Sample, is_faulty, with_doubts
from vsim.core import checks
from vsim.errors import InputError
from vsim.theory.intervals import t_quantile

_BATCHES = 32  # over which the correlation of two means is measured
_NEAR_ZERO = (
    "The mean of the denominator cannot be told from zero, so the ratio may be of any size. Run "
    "for longer, or take the ratio the other way up."
)


def ratio(
    numerator: Any,
    denominator: Any,
    *,
    level: float = 0.95,
    warmup: Any = None,
    estimator: Any = "auto",
    independent: bool | None = None,
    bounds: tuple[float | None, float | None] | None = None,
) -> Interval:
    """An interval for the mean of `numerator` over the mean of `denominator`.

    That is total over total, which the mean of the ratios is not. The two line up value by value:
    each holds the counts or amounts of the same periods or replications, as one series or as
    several runs. The other arguments are those of `difference`; `bounds` are the ratio's own.

    >>> import vsim
    >>> lost, arrived = [12, 9, 15, 11, 8, 14], [203, 188, 221, 197, 190, 210]
    >>> vsim.ratio(lost, arrived)
    Interval(ratio 0.057, 95% from 0.044 to 0.066, ok, 6 replications)
    """
    options = {"level": checks.level(level), "warmup": warmup, "estimator": estimator}
    bounds = limits.checked(bounds)
    top = Sample.of(numerator, "the numerator")
    bottom = Sample.of(denominator, "the denominator").in_order_of(top)
    if top.lengths != bottom.lengths:
        raise InputError(
            "numerator and denominator must line up value by value, and hold "
            f"{_counts(top)} and {_counts(bottom)}. Give each one's total for each period or run"
        )
    result = _ratio(top, bottom, options, independent)._with(_subject="ratio")
    if bounds is None and all(map(_is_count, top.runs + bottom.runs)):
        bounds = (0.0, math.inf)
    floor, ceiling = bounds or limits.NONE
    if result.estimate < floor or result.estimate > ceiling:
        raise InputError(
            f"the ratio is {result.estimate:.10g}, outside its bounds of {floor:g} to {ceiling:g}"
        )
    ends = {end: float(np.clip(getattr(result, end), floor, ceiling)) for end in ("low", "high")}
    return result._with(**ends, _reach=result.half_length)


def _ratio(
    top: Sample, bottom: Sample, options: dict[str, Any], independent: bool | None
) -> Interval:
    level, count = options["level"], sum(top.lengths)
    if not count or not all(np.isfinite(run).all() for run in top.runs + bottom.runs):
        missing = without_ends(math.nan, "not_finite" if count else "too_short", count, level)
        return missing._with(_counted="observations")
    linear = _linearised(top, bottom, top.runs, bottom.runs)
    if linear is None:
        return _unbounded(without_ends(math.nan, "ok", count, level)._with(_counted="observations"))
    independent = linear.is_independent(independent, options["estimator"], options["warmup"])
    options = options | {"independent": independent}
    result = linear.interval(**options)
    if result.truncated or result.tail or result.left_out:
        linear = _linearised(top, bottom, top.kept(result), bottom.kept(result)) or linear
        result = linear.interval(**options)
    sides = {x.name: x.interval(**options) for x in (top, bottom)}
    result = _fieller(result, sides[bottom.name], linear.kept(result), bottom.kept(result))
    doubted = {
        name: own for name, own in sides.items() if is_faulty(own) or own._why == "rare_events"
    }
    return result if result.status == "near_zero" else with_doubts(result, doubted)


def _linearised(
    top: Sample, bottom: Sample, over: list[np.ndarray], under: list[np.ndarray]
) -> Sample | None:
    """A series whose mean is the ratio of `over` to `under`, and varies as it does."""
    upper, lower = np.concatenate(over), np.concatenate(under)
    if not len(lower) or not (scale := lower.mean()):
        return None
    centre, runs = upper.mean() / scale, []
    for x, y in zip(top.runs, bottom.runs, strict=True):
        gaps = x - centre * y
        gaps[np.abs(gaps) <= 1e-14 * np.abs(x)] = 0  # rounding is no spread
        runs.append(centre + gaps / scale)
    return replace(top, runs=runs, replicated=top.replicated or bottom.replicated)


def _fieller(
    result: Interval, under: Interval, linear: list[np.ndarray], bottom: list[np.ndarray]
) -> Interval:
    """Stretch the arms for the error of the denominator, which the linear series leaves out.

    The ends are the ratios r at which the mean of numerator - r x denominator is just told from 0.
    """
    if math.isnan(result.low) or not under.standard_error > 0:
        return result
    spread = float(t_quantile(result.level, result.df)) * under.standard_error
    if not spread < abs(under.estimate):
        return _unbounded(result)
    doubt, rho = spread / under.estimate, _correlation(linear, bottom)
    root = math.sqrt(1 - doubt**2 * (1 - rho**2))
    down, up = ((root + side * rho * doubt) / (1 - doubt**2) for side in (1, -1))
    estimate = result.estimate
    return result._with(
        low=estimate - down * (estimate - result.low), high=estimate + up * (result.high - estimate)
    )


def _correlation(first: list[np.ndarray], second: list[np.ndarray]) -> float:
    """That of two means, from their batch means."""
    x, y = np.concatenate(first), np.concatenate(second)
    size = max(len(x) // _BATCHES, 1)
    gaps = []
    for values in (x, y):
        means = values[: len(x) // size * size].reshape(-1, size).mean(axis=1)
        if not (unit := np.ptp(means)):
            return 0.0
        gaps.append((means - means.mean()) / unit)
    return float(np.corrcoef(gaps)[0, 1])


def _unbounded(result: Interval) -> Interval:
    return result._with(
        low=math.nan, high=math.nan, needed=math.nan, status="near_zero", _said=_NEAR_ZERO
    )


def _is_count(run: np.ndarray) -> bool:
    return bool(((run >= 0) & (run == np.floor(run))).all())


def _counts(sample: Sample) -> str:
    runs = f" in {len(sample.runs):,} runs" * sample.several
    return f"{sum(sample.lengths):,} values{runs}"
