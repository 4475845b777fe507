"""Intervals for a quantile, from an interval for the share of values that lie beyond it."""

import dataclasses
import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import special

from vsim.analysis.estimates import Estimates, Fields

LEAST_IN_TAIL = 10
LEAST_EFFECTIVE = 9
"""Values in a burst beyond the quantile are worth far fewer independent ones."""

_LEAN = 1.5  # the share that is marked is fixed, so no large excursion can show in it


def fields(
    series: Sequence[np.ndarray],
    p: float,
    level: float,
    fit: Callable[[list[np.ndarray]], Estimates],
) -> Fields:
    """The `p` quantile of each series. `fit` estimates the means of series shaped like these.

    This is Woodruff's method on the logit scale: the error of the share above the sample quantile
    gives a range of shares around `p`, and the sample quantiles at those are the interval's ends.
    """
    points = np.array([[_sample_quantile(x, p)] for x in series])
    marks = [_above(x, point, p) for x, (point,) in zip(series, points, strict=True)]
    tail, lengths = fit(marks), np.array([[len(x)] for x in series])
    tail = dataclasses.replace(tail, skew=_LEAN * tail.skew)
    with np.errstate(all="ignore"):
        # Ties can leave the marked share far from 1 - p, which changes its standard deviation.
        marked = np.array([[mark.sum()] for mark in marks]) / lengths
        slope = 1 / np.sqrt(p * (1 - p) * marked * (1 - marked))
        down, up = tail.reach(level)
        shares = special.expit(special.logit(p) + slope * np.array([-down, up]))
        in_tail = lengths * min(p, 1 - p)
        shares[:, in_tail[:, 0] < 1 - 1e-9] = np.nan
        ends = [_sample_quantile(x, shares[:, row]) for row, x in enumerate(series)]
        low, high = np.stack(ends, axis=1)
        error = (high / 2 - low / 2) * (2 * tail.error / (down + up))
        bunching = lengths / tail.effective_size - 1
        lack = np.fmax(LEAST_IN_TAIL, LEAST_EFFECTIVE * bunching) / in_tail

    # An end at the least or the greatest value may fall short of where it should be.
    capped = (shares[0] * lengths <= 1) | ((1 - shares[1]) * lengths < 1)
    few = np.isin(tail.status, ("ok", "too_short")) & (lengths > 1) & (lack > 1 + 1e-9)
    few |= (tail.status == "ok") & capped
    return tail.fields(level) | {
        "estimate": points,
        "low": low,
        "high": high,
        "standard_error": error,
        "status": np.where(few, "few_in_tail", tail.status),
        "shortfall": np.where(few, np.fmax(lack, tail.shortfall), tail.shortfall),
    }


def _sample_quantile(x: np.ndarray, share: float | np.ndarray) -> np.ndarray:
    """The least value that `share` of the values do not exceed. It is NaN for a share of NaN."""
    known = ~np.isnan(share)
    if not (len(x) and known.any() and np.isfinite(x).all()):
        return np.full(np.shape(share), np.nan)
    ranks = np.ceil(np.nan_to_num(share, nan=0.5) * len(x) * (1 - 1e-14)).astype(int)
    places = np.maximum(ranks - 1, 0)
    return np.where(known, np.sort(x)[places], np.nan)


def _above(x: np.ndarray, point: float, p: float) -> np.ndarray:
    """1 for each value above `point`, and else 0. Ties go whichever way splits `x` nearer `p`."""
    if math.isnan(point):
        return np.full(len(x), np.nan)

    def miss(marks: np.ndarray) -> float:
        return abs(marks.mean() - (1 - p)) if marks.any() and not marks.all() else math.inf

    return min(x > point, x >= point, key=miss)
