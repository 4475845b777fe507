"""Intervals for a quantile, from an interval for the share of values beyond it."""

import math

import numpy as np

from vsim.analysis.estimates import Estimates
from vsim.reference.results import t_quantile

LEAST_IN_TAIL = 10


def point(values: np.ndarray, p: float) -> float:
    """The least value that a share `p` of the values do not exceed."""
    if not len(values) or not np.isfinite(values).all():
        return math.nan
    return float(np.quantile(values, p, method="inverted_cdf"))


def beyond(values: np.ndarray, threshold: float, p: float) -> np.ndarray:
    """1 for each value in the tail that `threshold` cuts off, and else 0."""
    return np.where(np.isnan(threshold), np.nan, values > threshold)


def ends(
    values: np.ndarray, p: float, tail: Estimates, row: int, level: float
) -> tuple[np.ndarray, np.ndarray]:
    reach = t_quantile(level, tail.df[row]) * tail.error[row]
    shares = np.clip(np.nan_to_num([p - reach, p + reach]), 0, 1)
    if np.isnan(reach).all():
        return reach, reach
    return tuple(np.where(np.isnan(reach), np.nan, np.quantile(values, shares)))
