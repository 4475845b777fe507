"""What the NumPy twins return, and the checks that they share."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np


class Units(NamedTuple):
    """The user's own numbers are `shift + scale * x`."""

    shift: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True)
class TwinFit:
    """One setting's estimate and its variance; NaN for the variance means no interval."""

    estimate: float
    variance: float
    df: float
    status: str = "ok"
    skew: float = 0.0
    details: dict[str, float] = field(default_factory=dict)


Fit = TwinFit  # the name under which plug-ins that have a twin know it


@dataclass(frozen=True)
class Cut:
    point: int
    status: str = "ok"
    statistic: float = np.nan
    p_value: float = np.nan


def too_short(x: np.ndarray) -> TwinFit:
    return TwinFit(x.mean(), np.nan, np.nan, "too_short")


def series_status(x: np.ndarray, least: int = 2) -> str:
    if not np.isfinite(x).all():
        return "not_finite"
    if len(x) < least:
        return "too_short"
    return "constant" if x.min() == x.max() else "ok"


def unusable(x: np.ndarray, status: str) -> TwinFit:
    """The fit of a series that `series_status` turned down."""
    return TwinFit(
        x.mean() if len(x) and status != "not_finite" else np.nan, np.nan, np.nan, status
    )


def screen(x: np.ndarray, fit: TwinFit) -> TwinFit:
    """Withdraw an interval whose variance is negative or mere rounding error."""
    if (8 * np.finfo(float).eps * np.ptp(x)) ** 2 < fit.variance < np.inf:
        return fit
    estimate = fit.estimate if np.isfinite(fit.estimate) else x.mean()
    status = "no_variance" if fit.status == "ok" else fit.status
    return replace(fit, estimate=estimate, variance=np.nan, status=status)
