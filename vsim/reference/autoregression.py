"""Fishman's autoregressive fit (Kevork 1990, sections 1.4 and 6.1). Time is the last axis."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import special

Floats = NDArray[np.float64]
LEAST_LENGTH = 8


class Scheme(NamedTuple):
    """The scheme sum(coefficients[s] (x[t - s] - mean)) = shock, with coefficients[0] = 1.

    Coefficients beyond the order are zero. `autocovariance` is that of the sample, which the
    scheme shares up to its order.
    """

    order: NDArray[np.int64]
    coefficients: Floats
    shock_variance: Floats
    autocovariance: Floats


def fit(x: Floats, max_order: int = 25, significance: float = 0.05) -> Scheme:
    """The lowest order p >= 1 that a chi-square test cannot tell from the highest order q.

    q is `max_order` or a quarter of the length, whichever is less.
    """
    n = x.shape[-1]
    q = max(min(max_order, n // 4), 1)
    centred = x - x.mean(axis=-1, keepdims=True)
    products = [np.vecdot(centred[..., : n - s], centred[..., s:]) for s in range(q + 1)]
    gamma = np.stack(products, axis=-1) / n

    schemes = np.zeros((*x.shape[:-1], q + 1, q + 1))
    schemes[..., 0] = 1
    for p in range(1, q + 1):  # Durbin's recursion
        last = schemes[..., p - 1, : p + 1]
        reflection = -np.vecdot(last, gamma[..., p::-1]) / np.vecdot(last, gamma[..., : p + 1])
        schemes[..., p, : p + 1] = last + reflection[..., None] * last[..., ::-1]
    variances = np.vecdot(schemes, gamma[..., None, :])

    order = np.full(x.shape[:-1], q)
    for p in range(q - 1, 0, -1):
        statistic = n * (1 - variances[..., q] / variances[..., p])
        order = np.where(statistic < special.chdtri(q - p, significance), p, order)
    coefficients = np.take_along_axis(schemes, order[..., None, None], axis=-2)[..., 0, :]
    return Scheme(order, coefficients, np.vecdot(coefficients, gamma), gamma)


def autocovariance(scheme: Scheme, n: int) -> Floats:
    """The autocovariances of the fitted scheme at lags 0 to n - 1."""
    q = scheme.coefficients.shape[-1] - 1
    gamma = np.zeros((*scheme.order.shape, n))
    gamma[..., 0] = scheme.autocovariance[..., 0]
    for lag in range(1, n):
        reach = min(lag, q)
        earlier = gamma[..., lag - reach : lag]
        gamma[..., lag] = -np.vecdot(scheme.coefficients[..., reach:0:-1], earlier)
        if lag <= q:
            known = scheme.autocovariance[..., lag]
            gamma[..., lag] = np.where(lag <= scheme.order, known, gamma[..., lag])
    return gamma
