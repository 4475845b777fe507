"""One estimate from several independent runs of one system."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from vsim.analysis.estimates import Estimates
from vsim.core.rows import Rows

if TYPE_CHECKING:
    from vsim.estimators import Estimator

DISAGREEMENT = 0.01
"""Runs disagree when their means lie so far apart with less than this probability."""
ENOUGH_RUNS = 10
"""The spread between so many runs carries an interval, however short each run is."""

_PADDED = 2**22  # values
_MOST_DF = 1e6  # stands for infinity
_TRUSTED_DF, _DOUBTED_DF = 24.0, 2.0  # the most that variances from within runs count for


def pooled(runs: Sequence[np.ndarray], method: Estimator, backend: str) -> Estimates:
    """The mean of all the values, with a variance from both within and between the runs."""
    runs = _longest_first(runs)
    parts = [Estimates.of(rows, method, backend) for rows in _in_rows(runs)]
    if len(runs) == 1:
        return parts[0]
    with np.errstate(all="ignore"):
        return _combined(Estimates.stacked(parts), np.array([[len(run)] for run in runs]))


def replicated(runs: Sequence[np.ndarray], method: Estimator, backend: str) -> Estimates:
    """The method of replications: `method` on the means of the runs."""
    runs = _longest_first(runs)
    together = Rows.of(np.concatenate(runs)[None])
    lengths = np.array([len(run) for run in runs if len(run)], int)
    with np.errstate(all="ignore"):
        sums = np.add.reduceat(together.values[0], np.cumsum(lengths) - lengths)
        between = Estimates.of(Rows.of((sums / lengths)[None]), method, backend)
        shift, scale = together.shift[:, None], together.scale[:, None]
        return dataclasses.replace(
            between,
            estimate=shift + scale * between.estimate,
            error=scale * between.error,
            deviation=scale * together.values.std(ddof=int(together.values.size > 1)),
        )


def _longest_first(runs: Sequence[np.ndarray]) -> list[np.ndarray]:
    """Without those that a cut has emptied, unless it has emptied them all."""
    return sorted((run for run in runs if len(run)), key=len, reverse=True) or [runs[0]]


def _in_rows(runs: list[np.ndarray]) -> Iterator[Rows]:
    """Runs of like length together, so that padding never takes much memory."""
    while runs:
        longest = len(runs[0])
        small = longest * len(runs) <= _PADDED
        count = sum(small or 2 * len(run) >= longest for run in runs)
        yield Rows.ragged(runs[:count])
        runs = runs[count:]


def _total(x: np.ndarray) -> np.ndarray:
    return x.sum(axis=0, keepdims=True)


def _combined(each: Estimates, lengths: np.ndarray) -> Estimates:
    count, share = len(lengths), lengths / lengths.sum()
    estimate = each.estimate[:1] + _total(share * (each.estimate - each.estimate[:1]))
    unit = np.maximum(np.abs(each.estimate - estimate), each.deviation).max(axis=0, keepdims=True)
    gaps, error = (each.estimate - estimate) / unit, each.error / unit

    # Two estimates of the variance of the pooled mean. The runs that have no interval of their
    # own are taken to be like those that have.
    between, between_df = _total(share * gaps**2) / (count - 1), count - 1.0
    known = np.where(np.isnan(error), 0.0, share)
    within = _total(np.nan_to_num(known * share * error**2)) / _total(known)
    each_df = np.minimum(each.df, _MOST_DF)
    within_df = np.nan_to_num(_total(known) ** 2 / _total(np.nan_to_num(known**2 / each_df)))
    p_value = special.fdtrc(between_df, within_df, between / within)

    # Short runs understate their own variance, so theirs may only widen the interval.
    short = _total(share * (each.status != "ok")) > 0.5
    trust = within_df / (1 + within_df / np.where(short, _DOUBTED_DF, _TRUSTED_DF))
    inside = np.where(short, np.fmax(within, between), within)
    if count >= ENOUGH_RUNS:  # so many runs bound the variance by themselves
        inside = np.clip(inside, between / 1.5, between * 1.5)
    variance = (between_df * between + trust * np.nan_to_num(inside)) / (between_df + trust)
    df = between_df + trust

    # Runs that truly differ are one observation each, however long they are.
    disagree = _disagree(p_value, short, between / within)
    apart = np.maximum(_total((share * gaps) ** 2 / (1 - share)), between)
    variance, df = np.where(disagree, apart, variance), np.where(disagree, between_df, df)

    skew = _total(share**1.5 * each.skew)
    if count >= ENOUGH_RUNS:
        skew = _skew_of_many(skew, share * gaps)
    squares = _total((lengths - 1) * (each.deviation / unit) ** 2 + lengths * gaps**2)
    broken = (each.status == "not_finite").any(axis=0, keepdims=True)
    status = np.select(
        [broken, unit == 0, ~(variance > 0), disagree, short & (count < ENOUGH_RUNS)],
        ["not_finite", "constant", "no_variance", "runs_disagree", "too_short"],
        "ok",
    )
    given = ~broken & (variance > 0)
    judged = np.where(np.isnan(each.shortfall), 0.0, share)
    shortfall = np.exp(_total(np.nan_to_num(judged * np.log(each.shortfall))) / _total(judged))
    return Estimates(
        estimate=np.where(broken, np.nan, estimate),
        error=np.where(given, unit * np.sqrt(variance), np.nan),
        df=np.where(given, df, np.nan),
        skew=skew,
        status=status,
        deviation=unit * np.sqrt(squares / (lengths.sum() - 1)),
        shortfall=shortfall,
        details={"agreement": p_value, "short_runs": _total(each.status == "too_short")},
    )


def _skew_of_many(within: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The arm of one run has stopped growing with its skew, so that of many falls more slowly.

    Rare events skew the runs' means more than any one run shows.
    """
    skewness = _total(parts**3) / _total(parts**2) ** 1.5
    between = 0.75 * skewness / (1 + 2 * skewness**2)
    return np.where((abs(between) > 1.5 * abs(within)) & (within != 0), between, 1.5 * within)


def _disagree(p_value: np.ndarray, short: np.ndarray, ratio: np.ndarray) -> np.ndarray:
    """Among many runs a slight bias of the estimator is significant, so the gap must be large."""
    return np.where(
        short, (p_value < DISAGREEMENT / 10) & (ratio > 8), (p_value < DISAGREEMENT) & (ratio > 2)
    )
