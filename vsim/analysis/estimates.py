"""An estimator's fits in the user's own units, on their way to an interval."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim.core.rows import Rows
from vsim.reference.estimators.auto import skew_after_cut
from vsim.theory.intervals import arms, t_quantile

if TYPE_CHECKING:
    from vsim.estimators import Estimator

Fields = dict[str, Any]
"""What goes into an `Interval` and varies with the data, each [series, settings]."""


@dataclass(frozen=True, kw_only=True)
class Estimates:
    """Each field is [series, settings]. Nothing is squared, so that any units fit in a float."""

    estimate: np.ndarray
    error: np.ndarray
    """The standard error; NaN where there is no interval."""
    df: np.ndarray
    skew: np.ndarray
    status: np.ndarray
    deviation: np.ndarray
    """The standard deviation of one value."""
    shortfall: np.ndarray
    """How many times as long the data should be, where the estimator can tell; else NaN."""
    details: dict[str, np.ndarray] = field(default_factory=dict)

    @classmethod
    def of(cls, rows: Rows, method: Estimator, backend: str) -> "Estimates":
        fits, scale = method.apply(rows, backend), rows.scale[:, None]
        shape, details = fits.variance.shape, dict(fits.details)
        with np.errstate(over="ignore"):
            return cls(
                estimate=rows.shift[:, None] + scale * fits.estimate,
                error=scale * np.sqrt(fits.variance),
                df=fits.df,
                skew=fits.skew,
                status=fits.status,
                deviation=np.broadcast_to(scale * _deviations(rows)[:, None], shape),
                shortfall=details.pop("shortfall", np.full(shape, np.nan)),
                details=details,
            )

    @classmethod
    def stacked(cls, parts: Sequence["Estimates"]) -> "Estimates":
        """The series of all the parts, without their details."""
        names = [field.name for field in fields(cls) if field.name != "details"]
        arrays: Fields = {name: np.concatenate([getattr(p, name) for p in parts]) for name in names}
        return cls(**arrays)

    def after_cut(self, moved: np.ndarray) -> "Estimates":
        """Fits of `auto`, where a cut chosen from the data has lowered each mean by `moved`."""
        floor = self.details.get("floor", np.nan)
        return replace(self, skew=skew_after_cut(self.skew, floor, moved / self.error))

    @property
    def effective_size(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (self.deviation / self.error) ** 2

    def reach(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        """How far the interval runs below and above the estimate."""
        most, least = np.fmax.reduce(self.df), np.fmin.reduce(self.df)
        shared = not (most > least).any()  # as in most sweeps, where t is the main cost
        t = t_quantile(level, most if shared else self.df)
        down, up = arms(t, self.skew) if self.skew.any() else (t, t)
        with np.errstate(over="ignore", invalid="ignore"):
            return down * self.error, up * self.error

    def fields(self, level: float) -> Fields:
        down, up = self.reach(level)
        with np.errstate(over="ignore", invalid="ignore"):
            low, high = self.estimate - down, self.estimate + up
        return {
            "estimate": self.estimate,
            "low": low,
            "high": high,
            "standard_error": self.error,
            "df": self.df,
            "status": self.status,
            "effective_size": self.effective_size,
            "_skew": self.skew,
            "shortfall": self.shortfall,
            "details": self.details,
        }


def _deviations(rows: Rows) -> np.ndarray:
    """Standardised rows are near zero, and are zero outside their range, so one pass will do."""
    n = rows.stop - rows.start
    with np.errstate(all="ignore"):
        squares = np.einsum("ij,ij->i", rows.values, rows.values) - rows.values.sum(axis=1) ** 2 / n
        return np.sqrt(np.maximum(squares, 0) / np.maximum(n - 1, 1))
