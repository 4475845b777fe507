"""What the NumPy twins return, the checks that they share, and the ends of an interval."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


class Units(NamedTuple):
    """The user's own numbers are `shift + scale * x`."""

    shift: float = 0.0
    scale: float = 1.0


@dataclass(frozen=True)
class Fit:
    """One setting's estimate and its variance; NaN for the variance means no interval."""

    estimate: float
    variance: float
    df: float
    status: str = "ok"
    skew: float = 0.0
    details: dict[str, float] = field(default_factory=dict)


@dataclass(frozen=True)
class Cut:
    point: int
    status: str = "ok"
    statistic: float = np.nan
    p_value: float = np.nan


def too_short(x: np.ndarray) -> Fit:
    return Fit(x.mean(), np.nan, np.nan, "too_short")


def series_status(x: np.ndarray, least: int = 2) -> str:
    if not np.isfinite(x).all():
        return "not_finite"
    if len(x) < least:
        return "too_short"
    return "constant" if x.min() == x.max() else "ok"


def unusable(x: np.ndarray, status: str) -> Fit:
    """The fit of a series that `series_status` turned down."""
    return Fit(x.mean() if len(x) and status != "not_finite" else np.nan, np.nan, np.nan, status)


def screen(x: np.ndarray, fit: Fit) -> Fit:
    """Withdraw an interval whose variance is negative or mere rounding error."""
    if (8 * np.finfo(float).eps * np.ptp(x)) ** 2 < fit.variance < np.inf:
        return fit
    estimate = fit.estimate if np.isfinite(fit.estimate) else x.mean()
    status = "no_variance" if fit.status == "ok" else fit.status
    return replace(fit, estimate=estimate, variance=np.nan, status=status)


def t_quantile(level: ArrayLike, df: ArrayLike) -> np.ndarray:
    """t such that P(|T| <= t) = level. It is infinite where it exceeds the largest float."""
    alpha, df = 1 - np.asarray(level), np.asarray(df, float)
    with np.errstate(all="ignore"):
        # For large t, P(|T| > t) = (df / t^2)^(df / 2) / (df / 2 x B(df / 2, 1 / 2)).
        far = np.sqrt(df) * (alpha * df / 2 * special.beta(df / 2, 0.5)) ** (-1 / df)
        return np.where((df < 1) & (far > 1e9), far, -special.stdtrit(df, alpha / 2))


def arms(t: np.ndarray, skew: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """Standard errors from the estimate down to the low end and up to the high end."""

    def arm(lean: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            h = 1 / (1 + 1 / (np.abs(lean) * t))
            return t * np.select([lean > 0, lean < 0], [1 + 7 * h**2, 1 - 0.55 * h], 1.0)

    return arm(-np.asarray(skew)), arm(np.asarray(skew))
