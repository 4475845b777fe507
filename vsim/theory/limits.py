"""Coverage and half-lengths in the limit of a long run (Kevork 1990, chapters 1 and 4)."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vsim.errors import InputError, unknown
from vsim.theory import bias
from vsim.theory.bias import Floats

_DEGREES = {"nobm": (1, -1), "area": (1, 0), "area_nobm": (2, -1)}  # a k + b for k batches


def _upper_probability(level: float) -> float:
    if not 0 < level < 1:
        raise InputError(f"level must lie strictly between 0 and 1, got {level!r}")
    return (1 + level) / 2


def variance_parameter(autocovariance: ArrayLike) -> float:
    """The limit of n Var[mean]: the sum over all lags, which must have died out by the last."""
    values = np.asarray(autocovariance, dtype=float)
    return float(2 * values.sum() - values[0])


def has_died_out(autocovariance: ArrayLike) -> bool:
    """Whether the later half of the lags adds under 1e-9 of the variance parameter."""
    values = np.asarray(autocovariance, dtype=float)
    return bool(np.abs(values[len(values) // 2 :]).sum() <= 1e-9 * variance_parameter(values))


def limiting_indicator(estimator: str, autocovariance: ArrayLike, size: ArrayLike) -> Floats:
    """The bias indicator as n grows and the batch size or window stays at `size` (eq. 4.6).

    `size` is the length of a batch, not their number. Lags beyond those given count as zero.
    """
    bias.check_estimator(estimator)
    sizes = np.asarray(size)
    least = 2 if estimator.startswith("area") else 1
    if sizes.dtype.kind not in "iu" or not sizes.size or sizes.min() < least:
        raise InputError(f"size must be a whole number of at least {least}, got {size!r}")
    rho = bias.correlations(autocovariance)
    total = variance_parameter(rho)
    if not total > 1e-12:
        raise InputError("autocovariance must sum to a positive variance parameter")
    longest = int(sizes.max())
    rho = np.pad(rho[:longest], (0, max(0, longest - len(rho))))
    if estimator == "spectral":
        return bias.tukey_sums(rho, sizes.ravel()).reshape(sizes.shape) / total
    batch_means = bias.sum_variances(rho)[sizes] / sizes / total
    if estimator in ("nobm", "obm"):
        return batch_means
    areas = bias.area_means(rho, sizes.ravel()).reshape(sizes.shape) / total
    return areas if estimator == "area" else (areas + batch_means) / 2


def limiting_coverage(indicator: ArrayLike, level: float) -> Floats:
    """The coverage once the variance estimate has settled at `indicator` times the truth (4.3)."""
    z = special.ndtri(_upper_probability(level))
    return special.erf(z * np.sqrt(np.maximum(indicator, 0) / 2))


def sufficient_size(estimator: str, autocovariance: ArrayLike, tolerance: float) -> int:
    """The batch size or window from which on the limiting indicator is within `tolerance` of 1.

    An indicator that has stayed there while the size grew fourfold is taken to stay for ever.
    """
    if not 0 < tolerance < 1:
        raise InputError(f"tolerance must lie strictly between 0 and 1, got {tolerance!r}")
    for power in range(10, 23, 2):
        sizes = np.arange(2, 2**power)
        far = np.abs(limiting_indicator(estimator, autocovariance, sizes) - 1) > tolerance
        least = int(sizes[far].max(initial=1)) + 1
        if 4 * least <= 2**power:
            return least
    raise InputError(f"tolerance must be larger: no size under {2**20:,} comes within {tolerance}")


def classical_coverage(autocovariance: ArrayLike, level: float) -> float:
    """Kevork's approximation (eq. 1.4) to the coverage of the classical interval on n values.

    It takes the sample variance to be unbiased, and so flatters short, strongly correlated runs.
    """
    rho = bias.correlations(autocovariance)
    n = len(rho)
    t = special.stdtrit(n - 1, _upper_probability(level))
    return float(2 * special.stdtr(n - 1, t * np.sqrt(n / bias.sum_variances(rho)[n])) - 1)


def half_length_moments(df: float, level: float) -> tuple[float, float]:
    """The mean and variance of the half-length when the variance estimate is a scaled chi-square.

    The unit is the true standard deviation of the mean (sections 4.4 and 4.5).
    """
    if not df > 0:
        raise InputError(f"df must be positive, got {df!r}")
    t = special.stdtrit(df, _upper_probability(level))
    root = np.sqrt(2 / df) * special.poch(df / 2, 0.5)
    return float(t * root), float(t**2 * (1 - root**2))


def half_length_ratios(first: str, second: str, batches: int, level: float) -> tuple[float, float]:
    """Mean and variance of one method's half-length over another's, as the batches lengthen."""
    moments = []
    for estimator in (first, second):
        if estimator not in _DEGREES:
            raise unknown("batching estimator", estimator, _DEGREES)
        slope, offset = _DEGREES[estimator]
        if slope * batches + offset < 1:
            raise InputError(f"batches must be larger for {estimator}, got {batches!r}")
        moments.append(half_length_moments(slope * batches + offset, level))
    return moments[0][0] / moments[1][0], moments[0][1] / moments[1][1]
