"""From a standard error to the ends of an interval, for the results of either path."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special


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
