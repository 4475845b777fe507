"""A confidence interval for the steady-state mean of a series."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.analysis.shapes import flattened, shaped
from vsim.analysis.truncation import truncate
from vsim.core import checks
from vsim.core.rows import Rows
from vsim.estimators import ESTIMATORS, Estimator
from vsim.reference.results import arms, t_quantile
from vsim.warmup import Rule


@dataclass(frozen=True, kw_only=True)
class Interval:
    """Each field is a scalar for one series, and otherwise has the data's leading shape.

    A sweep adds a last axis, with an entry for each of `parameter`. Where there is no interval
    its ends are NaN, and `status` says why.
    """

    estimate: Any
    low: Any
    high: Any
    standard_error: Any
    df: Any
    truncated: Any
    """How many values the warm-up rule dropped."""
    status: Any
    level: float
    parameter: Any
    """The estimator's batches, size or window, if it has one."""

    @property
    def half_length(self) -> Any:
        return (self.high - self.low) / 2


def interval(
    x: Any,
    estimator: str | Estimator = "auto",
    *,
    level: float = 0.95,
    warmup: str | Rule | None = None,
    backend: str = "jax",
) -> Interval:
    """An interval for the mean of each series of `x`, whose last axis is time.

    `warmup` names a rule that first cuts the start off each series.
    """
    level, backend = checks.level(level), checks.backend(backend)
    values, shape = flattened(x)
    method = ESTIMATORS.one(estimator).at(values.shape[1])
    point, verdict = np.zeros(len(values), int), np.full(len(values), "ok")
    if warmup is not None and warmup != "none":
        cut = truncate(values, warmup, backend=backend)
        point, verdict = cut.point, cut.status
    rows = Rows.of(values, point)
    fits = method.apply(rows, backend)

    estimate = rows.shift[:, None] + rows.scale[:, None] * fits.estimate
    error = rows.scale[:, None] * np.sqrt(fits.variance)
    with np.errstate(over="ignore"):
        down, up = (arm * error for arm in arms(t_quantile(level, fits.df), fits.skew))
    doubtful = (verdict[:, None] != "ok") & ~np.isnan(error)
    fields = {
        "estimate": estimate,
        "low": estimate - down,
        "high": estimate + up,
        "standard_error": error,
        "df": fits.df,
        "truncated": np.broadcast_to(point[:, None], estimate.shape),
        "status": np.where(doubtful, verdict[:, None], fits.status),
    }
    settings = method.parameters
    if len(settings) > 1:
        shape += (len(settings),)
    return Interval(
        **{name: shaped(field, shape) for name, field in fields.items()},
        level=level,
        parameter=np.array(settings) if len(settings) > 1 else settings[0],
    )
