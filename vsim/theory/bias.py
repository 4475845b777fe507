"""The exact bias of estimators of the variance of a mean (Kevork 1990, chapter 3).

The *bias indicator* of an estimator is E[variance estimate] / Var[mean]: 1 when it is unbiased,
below 1 when its intervals tend to be too short. Each estimator here is a quadratic form in the
series, so its expectation follows from the autocovariances at lags 0 to n - 1 alone. Everything
is written in terms of V(m), the variance of a sum of m consecutive values, and costs O(n) for
all parameter values together. Lags are the last axis, and leading axes carry through.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from vsim.errors import InputError, unknown

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

#: The name of each estimator's parameter.
PARAMETERS = {
    "nobm": "batches",
    "area": "batches",
    "area_nobm": "batches",
    "spectral": "window",
    "obm": "size",
}
#: Biases closer than this are a tie, which the smallest parameter wins.
TIE = 1e-9
_COSINE_TERMS = 15  # the first term left out, pi^30 / 30!, is 3e-18


class MinimumBias(NamedTuple):
    """The parameter value at which an estimator is least biased."""

    parameter: int
    indicator: float

    @property
    def bias(self) -> float:
        """The distance of the indicator from 1."""
        return abs(self.indicator - 1)


def sum_variances(autocovariance: Floats) -> Floats:
    """V(0), ..., V(n), where V(m) = m g(0) + 2 sum((m - s) g(s) for 0 < s < m)."""
    steps = 2 * np.cumsum(autocovariance, axis=-1) - autocovariance[..., :1]
    return np.concatenate([np.zeros_like(steps[..., :1]), np.cumsum(steps, axis=-1)], axis=-1)


def _sums_below(values: Floats, ends: Integers) -> Floats:
    return np.cumsum(values, axis=-1)[..., ends - 1]


def area_means(autocovariance: Floats, sizes: Integers) -> Floats:
    """E[12 A^2 / (m^3 - m)] for the area A = sum((t - (m + 1) / 2) x[t]) of m values.

    The weights of A, multiplied at distance s, sum to (m^3 - m - (3 m^2 - 1) s + 2 s^3) / 12.
    """
    lags = np.arange(autocovariance.shape[-1], dtype=float)
    plain, linear, cubic = (_sums_below(lags**p * autocovariance, sizes) for p in (0, 1, 3))
    m = sizes.astype(float)
    taper = (2 * cubic - (3 * m**2 - 1) * linear) / (m**3 - m)
    return 2 * (plain + taper) - autocovariance[..., :1]


def tukey_sums(values: Floats, windows: Integers) -> Floats:
    """values[0] + sum((1 + cos(pi s / w)) values[s] for 0 < s < w), for each window w.

    The power series of the cosine separates s from w, so that running sums of s^2j values[s]
    serve every window at once.
    """
    n = values.shape[-1]
    squares = (np.arange(n) / n) ** 2
    total = _sums_below(values, windows) - values[..., :1]
    for j in range(_COSINE_TERMS):
        factor = (-((np.pi * n / windows) ** 2)) ** j / math.factorial(2 * j)
        total += factor * _sums_below(squares**j * values, windows)
    return total


def expected_autocovariances(autocovariance: Floats) -> Floats:
    """The expected sample autocovariances, taken about the sample mean with divisor n."""
    n = autocovariance.shape[-1]
    v, lags = sum_variances(autocovariance), np.arange(n)
    with_mean = (v[..., n - lags] + v[..., n:] - v[..., lags]) / n
    return ((n - lags) * (autocovariance + v[..., n:] / n**2) - with_mean) / n


def _nobm(autocovariance: Floats, batches: Integers) -> Floats:
    v, sizes = sum_variances(autocovariance), autocovariance.shape[-1] // batches
    # One batch has no spread. It is given 0, so that area_nobm can weigh it by k - 1.
    spread = v[..., sizes] * batches.astype(float) ** 2 / v[..., sizes * batches] - 1
    return spread / np.maximum(batches - 1, 1)


def _area(autocovariance: Floats, batches: Integers) -> Floats:
    sizes = autocovariance.shape[-1] // batches
    used = sizes * batches
    return area_means(autocovariance, sizes) * used / sum_variances(autocovariance)[..., used]


def _area_nobm(autocovariance: Floats, batches: Integers) -> Floats:
    area, nobm = _area(autocovariance, batches), _nobm(autocovariance, batches)
    return (batches * area + (batches - 1) * nobm) / (2 * batches - 1)


def _spectral(autocovariance: Floats, windows: Integers) -> Floats:
    n = autocovariance.shape[-1]
    expected = tukey_sums(expected_autocovariances(autocovariance), windows) / (n - windows)
    return expected * n**2 / sum_variances(autocovariance)[..., n:]


def _obm(autocovariance: Floats, sizes: Integers) -> Floats:
    n = autocovariance.shape[-1]
    v, m = sum_variances(autocovariance), sizes.astype(float)
    # The covariances of the n - m + 1 batch sums with the total add up to this.
    running = np.cumsum(v, axis=-1)
    with_total = running[..., n:] - running[..., n - sizes] - running[..., sizes - 1]
    spread = v[..., sizes] / m**2 + v[..., n:] / n**2 - 2 * with_total / (m * n * (n - m + 1))
    return m * n * spread / v[..., n:]


_INDICATORS: dict[str, Callable[[Floats, Integers], Floats]] = {
    "nobm": _nobm,
    "area": _area,
    "area_nobm": _area_nobm,
    "spectral": _spectral,
    "obm": _obm,
}


def check_estimator(estimator: str) -> None:
    """Refuse an estimator that has no parameter with an exact bias."""
    if estimator not in PARAMETERS:
        raise unknown("estimator with an exact bias", estimator, PARAMETERS)


def correlations(autocovariance: ArrayLike) -> Floats:
    """Check autocovariances at lags 0, 1, ... and divide them by the variance."""
    values = np.asarray(autocovariance, dtype=float)
    if values.ndim == 0 or values.shape[-1] < 2:
        raise InputError("autocovariance must list the lags 0 to n - 1, with n at least 2")
    if not np.isfinite(values).all() or not (values[..., 0] > 0).all():
        raise InputError("autocovariance must be finite, with a positive variance at lag 0")
    values = values / values[..., :1]
    if np.abs(values).max() > 1 + 1e-9 or not (sum_variances(values)[..., 1:] > 0).all():
        raise InputError(
            "autocovariance must be that of a stationary process: no lag may exceed lag 0, "
            "and every sum of consecutive values must have a positive variance"
        )
    return values


def parameter_values(estimator: str, n: int) -> Integers:
    """What `all` stands for: each k that divides n into batches of two or more, or 2 to n - 1."""
    check_estimator(estimator)
    if PARAMETERS[estimator] != "batches":
        return np.arange(2, n)
    counts = np.arange(2 if estimator == "nobm" else 1, n // 2 + 1)
    return counts[n % counts == 0]


def indicator(estimator: str, autocovariance: ArrayLike, parameter: ArrayLike = ()) -> Floats:
    """The bias indicator at one parameter value or an array of them. `classical` takes none.

    Batching drops the oldest n mod k values, and the mean is that of the values kept.
    """
    rho = correlations(autocovariance)
    n = rho.shape[-1]
    if estimator == "classical":
        return _nobm(rho, np.array([n]))[..., 0]
    check_estimator(estimator)
    low, high = {"nobm": (2, n), "area": (1, n // 2), "area_nobm": (1, n // 2)}.get(
        estimator, (1, n - 1)
    )
    values = np.asarray(parameter)
    if values.dtype.kind not in "iu" or ((values < low) | (values > high)).any():
        raise InputError(
            f"{PARAMETERS[estimator]} of {estimator} must be a whole number from {low} to {high} "
            f"when n is {n}, got {parameter!r}"
        )
    flat = _INDICATORS[estimator](rho, values.astype(np.int64).ravel())
    return flat.reshape(rho.shape[:-1] + values.shape)


def curve(estimator: str, autocovariance: ArrayLike) -> tuple[Integers, Floats]:
    """Every parameter value, and the bias indicator at each."""
    rho = correlations(autocovariance)
    values = parameter_values(estimator, rho.shape[-1])
    return values, indicator(estimator, rho, values)


def least_biased(indicators: Floats) -> Integers:
    """The first position, along the last axis, of an indicator that is nearest to 1."""
    bias = np.abs(indicators - 1)
    return np.argmax(bias <= bias.min(axis=-1, keepdims=True) + TIE, axis=-1)


def minimum_bias(estimator: str, autocovariance: ArrayLike) -> MinimumBias:
    """The parameter value, among `parameter_values`, whose indicator is nearest to 1.

    Batch means of a prime number of values have no such value, and take two batches.
    """
    rho = correlations(autocovariance)
    values = parameter_values(estimator, rho.shape[-1])
    if not len(values):
        values = np.array([2])
    indicators = indicator(estimator, rho, values)
    best = int(least_biased(indicators))
    return MinimumBias(int(values[best]), float(indicators[best]))
