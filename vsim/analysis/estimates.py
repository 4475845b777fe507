"""An estimator's fits in the user's own units, on their way to an interval."""

from dataclasses import dataclass, field

import numpy as np

from vsim.core.rows import Rows
from vsim.estimators import Estimator
from vsim.reference.results import arms, t_quantile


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

    @property
    def effective_size(self) -> np.ndarray:
        with np.errstate(all="ignore"):
            return (self.deviation / self.error) ** 2

    def ends(self, level: float) -> tuple[np.ndarray, np.ndarray]:
        with np.errstate(over="ignore", invalid="ignore"):
            down, up = (arm * self.error for arm in arms(t_quantile(level, self.df), self.skew))
            return self.estimate - down, self.estimate + up


def _deviations(rows: Rows) -> np.ndarray:
    """Standardised rows are near zero, and are zero outside their range, so one pass will do."""
    n = rows.stop - rows.start
    with np.errstate(all="ignore"):
        squares = np.einsum("ij,ij->i", rows.values, rows.values) - rows.values.sum(axis=1) ** 2 / n
        return np.sqrt(np.maximum(squares, 0) / np.maximum(n - 1, 1))
