"""Kevork's formulas as printed, term by term. They share nothing with `vsim.theory`."""

import math

import numpy as np
from scipy import linalg, stats


def _variance(weights, autocovariance):
    return float(weights @ linalg.toeplitz(autocovariance[: len(weights)]) @ weights)


def _batch_and_area(autocovariance, m):
    """m Var[batch mean], and the expected area estimate of the variance parameter."""
    area = _variance(np.linspace(-(m - 1) / 2, (m - 1) / 2, m), autocovariance)
    return _variance(np.ones(m), autocovariance) / m, 12 * area / (m**3 - m)


def batching_indicator(method, autocovariance, k):
    """Equations 3.23a to 3.23c."""
    n = len(autocovariance)
    truth = _variance(np.ones(n), autocovariance) / n
    batch, area = _batch_and_area(autocovariance, n // k)
    between = k * (batch - truth / k)
    if method == "nobm":
        return between / (k - 1) / truth
    return (area if method == "area" else (k * area + between) / (2 * k - 1)) / truth


def limiting_indicator(method, autocovariance, size):
    """Equations 4.6a to 4.6d, and the classical estimator for a size of 1."""
    total = 2 * math.fsum(autocovariance) - autocovariance[0]
    lags = np.arange(1, size)
    if method == "spectral":
        return (
            autocovariance[0] + (1 + np.cos(np.pi * lags / size)) @ autocovariance[lags]
        ) / total
    if size == 1:
        return autocovariance[0] / total
    batch, area = _batch_and_area(autocovariance, size)
    return {"nobm": batch, "area": area, "area_nobm": (batch + area) / 2}[method] / total


def limiting_coverage(method, autocovariance, size, level):
    """Equation 4.3."""
    reach = (
        stats.norm.isf((1 - level) / 2) * limiting_indicator(method, autocovariance, size) ** 0.5
    )
    return float(1 - 2 * stats.norm.sf(reach))


def half_length_moments(method, k, level):
    """Sections 4.4 and 4.5, from the chi distribution."""
    df = {"nobm": k - 1, "area": k, "area_nobm": 2 * k - 1}[method]
    return stats.chi.stats(df, scale=stats.t.isf((1 - level) / 2, df) / df**0.5)
