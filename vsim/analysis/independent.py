"""Intervals from one value of each of several independent runs."""

import math
from typing import Any

import numpy as np
from scipy import special

from vsim.analysis.result import Interval, rounded_up
from vsim.analysis.screening import events
from vsim.theory.intervals import arms, t_quantile

FEW = 64
"""Fewer values than this are too few to measure a correlation with."""

_SUSPECT = 0.01  # the share of independent samples that are taken for a correlated series


def seem_independent(x: np.ndarray) -> bool:
    """Whether there are only a few values, and neighbours are no more alike than by chance.

    This is von Neumann's test on successive differences, one-sided.
    """
    n = len(x)
    if n >= FEW:
        return False
    if n < 4 or not np.isfinite(x).all() or x.min() == x.max():
        return True
    gaps = _standard(x)[2]
    likeness = 1 - np.sum(np.diff(gaps) ** 2) / (2 * np.sum(gaps**2))
    return bool(likeness < -special.ndtri(_SUSPECT) * math.sqrt((n - 2) / (n * n - 1)))


def mean_of(x: np.ndarray, level: float) -> Interval:
    """Student's interval, with the arm on the side of the longer tail stretched as `auto`'s is."""
    n = len(x)
    if not np.isfinite(x).all():
        return without_ends(math.nan, "not_finite", n, level)
    if n < 2 or x.min() == x.max():
        estimate = float(x[0]) if n else math.nan
        return without_ends(estimate, "too_short" if n < 2 else "constant", n, level)
    mean, unit, gaps = _standard(x)
    squares = float(gaps @ gaps)
    skewness = float(np.mean(gaps**3)) / (squares / n) ** 1.5
    skew = skewness / math.sqrt(n) / math.cbrt(1 + skewness**2)
    error = unit * math.sqrt(squares / (n - 1) / n)
    result = around(mean, error, n - 1.0, skew, level, observations=n, effective_size=float(n))
    lack = events.LEAST_EVENTS / events.count([x], independent=True)
    if lack <= 1:
        return result
    needed = float(rounded_up(np.array(2 * n * lack)))
    return result._with(status="too_short", needed=needed, _why="rare_events")


def share_of(x: np.ndarray, level: float) -> Interval:
    """Clopper and Pearson's exact interval, for values that are all 0 or 1."""
    n, ones, tail = len(x), float(x.sum()), (1 - level) / 2
    share = ones / n
    return without_ends(share, "ok" if 0 < ones < n else "constant", n, level)._with(
        low=float(special.betaincinv(ones, n - ones + 1, tail)) if ones else 0.0,
        high=float(special.betaincinv(ones + 1, n - ones, 1 - tail)) if ones < n else 1.0,
        standard_error=math.sqrt(share * (1 - share) / (n - 1)),
        df=n - 1.0,
        effective_size=float(n),
    )


def around(
    estimate: float, error: float, df: float, skew: float, level: float, **counts: Any
) -> Interval:
    """The interval that a standard error, its degrees of freedom and a skew make."""
    down, up = map(float, arms(t_quantile(level, df), skew))
    return without_ends(estimate, "ok", 0, level)._with(
        low=estimate - down * error,
        high=estimate + up * error,
        standard_error=error,
        df=df,
        _skew=skew,
        **counts,
    )


def without_ends(estimate: float, status: str, count: int, level: float) -> Interval:
    unknown = ("low", "high", "standard_error", "df", "effective_size", "needed")
    figures: dict[str, Any] = dict.fromkeys(unknown, math.nan)
    return Interval(
        **figures,
        estimate=estimate,
        status=status,
        observations=count,
        truncated=0,
        level=level,
        _adaptive=True,
        _counted="replications",
    )


def _standard(x: np.ndarray) -> tuple[float, float, np.ndarray]:
    """The mean, a unit, and the deviations in that unit, whose powers cannot overflow."""
    halves = x / 2 - x[0] / 2
    unit = float(np.abs(halves).max())
    centre = float(np.mean(halves / unit))
    return float(x[0]) + unit * centre + unit * centre, 2 * unit, halves / unit - centre
