"""Estimators that take their batches, cycles or order from the data (Kevork 1990, 1.4)."""

from dataclasses import replace

import numpy as np
from scipy import special

from vsim.reference import autoregression
from vsim.reference.estimators.batches import batched, classical
from vsim.reference.results import TwinFit, too_short


def von_neumann(x: np.ndarray, significance: float) -> TwinFit:
    fit, m = too_short(x), 1
    while (k := len(x) // m) >= 8:
        means = batched(x[len(x) % m :], k).mean(axis=1)
        fit = replace(classical(means), details={"batches": k})
        with np.errstate(invalid="ignore", divide="ignore"):
            ratio = 1 - (np.diff(means) ** 2).sum() / (2 * k * means.var())
        if ratio <= special.ndtri(1 - significance) * np.sqrt((k - 2) / (k**2 - 1)):
            return fit
        m *= 2
    return replace(fit, status="too_short")


def regenerative(x: np.ndarray, state: float, jackknife: bool) -> TwinFit:
    begins = np.flatnonzero(np.abs(x - state) <= 1e-12 * np.ptp(x))
    cycles = len(begins) - 1
    if cycles < 2:
        return too_short(x)
    totals, lengths = np.add.reduceat(x - x.mean(), begins)[:-1], np.diff(begins)
    ratio = totals.sum() / lengths.sum()
    if jackknife:
        without = (totals.sum() - totals) / (lengths.sum() - lengths)
        fit = classical(cycles * ratio - (cycles - 1) * without)
    else:
        spread = (totals - ratio * lengths).var(ddof=1)
        fit = TwinFit(ratio, spread / (cycles * lengths.mean() ** 2), cycles - 1)
    return replace(fit, estimate=x.mean() + fit.estimate, details={"cycles": cycles})


def autoregressive(x: np.ndarray, max_order: int, significance: float) -> TwinFit:
    n = len(x)
    if n < autoregression.LEAST_LENGTH:
        return too_short(x)
    scheme = autoregression.fit(x, max_order, significance)
    p = int(scheme.order)
    phi = scheme.coefficients[: p + 1]
    df = n * phi.sum() / (2 * (p - 2 * np.arange(p + 1)) @ phi)
    variance = float(scheme.shock_variance) / (n * phi.sum() ** 2)
    return TwinFit(x.mean(), variance, np.clip(df, 1, n - 1), details={"order": p})
