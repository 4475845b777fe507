"""A method's NumPy twin on users' series. Nothing here loads JAX."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from vsim.core.rows import Rows
from vsim.reference import results
from vsim.reference.results import Cut, TwinFit, Units


@dataclass(frozen=True)
class Fits:
    """The fits of standardised `Rows`, each field [rows, settings]."""

    estimate: np.ndarray
    variance: np.ndarray
    df: np.ndarray
    status: np.ndarray
    skew: np.ndarray
    details: dict[str, np.ndarray]

    def masked(self) -> "Fits":
        """Degrees of freedom and details are NaN where there is no interval."""

        def given(values: np.ndarray, otherwise: float = np.nan) -> np.ndarray:
            return np.where(np.isnan(self.variance), otherwise, values)

        shape = self.variance.shape
        estimate, status = (np.broadcast_to(x, shape) for x in (self.estimate, self.status))
        details = {name: given(values) for name, values in self.details.items()}
        return Fits(estimate, self.variance, given(self.df), status, given(self.skew, 0.0), details)


@dataclass(frozen=True)
class Cuts:
    """The cuts of `Rows`, each field [rows]."""

    point: np.ndarray
    status: np.ndarray
    statistic: np.ndarray
    p_value: np.ndarray


def checked_fits(
    reference: Callable[[np.ndarray, Units], TwinFit | Sequence[TwinFit]],
    settings: int,
    x: np.ndarray,
    units: Units,
) -> list[TwinFit]:
    """An estimator's `reference`, with the same checks as its kernel has."""
    if (status := results.series_status(x)) != "ok":
        return [results.unusable(x, status)] * settings
    with np.errstate(all="ignore"):
        fits = reference(x, units)
    return [results.screen(x, fit) for fit in ([fits] if isinstance(fits, TwinFit) else fits)]


def checked_cut(
    reference: Callable[[np.ndarray, Units], Cut], least: int, x: np.ndarray, units: Units
) -> Cut:
    """A rule's `reference`, with the same checks as its kernel has."""
    if (status := results.series_status(x, least)) != "ok":
        return Cut(0, status)
    with np.errstate(all="ignore"):
        return reference(x, units)


def fit_rows(twin: Callable[[np.ndarray, Units], list[TwinFit]], rows: Rows) -> Fits:
    fits = [twin(x, units) for x, units in rows]
    estimate, variance, df, status, skew = (
        np.array([[getattr(fit, name) for fit in row] for row in fits])
        for name in ("estimate", "variance", "df", "status", "skew")
    )
    details = {
        name: np.array([[fit.details.get(name, np.nan) for fit in row] for row in fits])
        for name in sorted({name for row in fits for fit in row for name in fit.details})
    }
    return Fits(estimate, variance, df, status, skew, details).masked()


def cut_rows(twin: Callable[[np.ndarray, Units], Cut], rows: Rows) -> Cuts:
    cuts = [twin(x, units) for x, units in rows]
    names = ("point", "status", "statistic", "p_value")
    return Cuts(*(np.array([getattr(cut, name) for cut in cuts]) for name in names))
