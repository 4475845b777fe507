"""The laws of the tests for initial bias, whose variance is an estimate on `df` degrees of freedom.

A tail is written for NumPy and JAX alike. A test compares its statistic with a critical value from
a table in log df, which costs a thousandth of the tail; the tail serves for a reported p-value.
"""

import functools
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np
from jax.scipy import special as jax_special
from jaxtyping import Array
from scipy import special

from vsim_kernels import student as tables

Tail = Callable[[ModuleType, Any, Any], Any]
"""(NumPy or JAX, statistic, df) to the probability of a larger statistic."""

TERMS, NODES = 40, 24  # of the series and the quadrature
_LOWEST, _HIGHEST = -3.0, 6.5  # log df: an estimate from 512 means has no more


def _incomplete_beta(xp: ModuleType, a: Any, b: Any, x: Any) -> Any:
    return (special if xp is np else jax_special).betainc(a, b, x)


def peak(xp: ModuleType, f: Any, df: Any) -> Any:
    """F on 3 and `df` degrees of freedom."""
    return _incomplete_beta(xp, df / 2, 1.5, df / (df + 3 * f))


def student(xp: ModuleType, t: Any, df: Any) -> Any:
    """Both tails of t."""
    near = 1 - _incomplete_beta(xp, 0.5, df / 2, t**2 / (df + t**2))
    return xp.where(t**2 > 1, _incomplete_beta(xp, df / 2, 0.5, df / (df + t**2)), near)


def _alternating() -> np.ndarray:
    """1, -1, 1, ..., with the last halved, which speeds up a slow alternating sum."""
    return (-1.0) ** np.arange(TERMS) * np.append(np.ones(TERMS - 1), 0.5)


def _decay(xp: ModuleType, x: Any, rates: np.ndarray, weights: np.ndarray, df: Any) -> Any:
    """The sum of weight x exp(-rate x), where x was divided by a chi-square over its df."""
    x, df = x[..., None], df[..., None]
    return (weights * xp.exp(-df / 2 * xp.log1p(2 * x * rates / df))).sum(axis=-1)


def smirnov(xp: ModuleType, s: Any, df: Any) -> Any:
    """The highest point of a Brownian bridge."""
    return _decay(xp, s**2, np.array([2.0]), np.ones(1), df)


def kolmogorov(xp: ModuleType, s: Any, df: Any) -> Any:
    """Its largest excursion."""
    return _decay(xp, s**2, 2.0 * np.arange(1, TERMS + 1) ** 2, 2 * _alternating(), df)


def cramer_von_mises(xp: ModuleType, w: Any, df: Any) -> Any:
    """Its mean square, by Smirnov's integrals over ((2k - 1) pi, 2k pi) and Gauss-Chebyshev."""
    angles = np.pi * (np.arange(NODES) + 0.5) / NODES
    u = np.pi * (2 * np.arange(TERMS)[:, None] + 1.5 + np.cos(angles) / 2)
    weights = _alternating()[:, None] * np.pi / NODES * np.sin(angles) / np.sqrt(-u * np.sin(u))
    return _decay(xp, w, u.ravel() ** 2 / 2, weights.ravel(), df)


@functools.lru_cache(maxsize=64)
def _table(tail: Tail, level: float) -> np.ndarray:
    from scipy.optimize.elementwise import find_root

    def excess(log_x: np.ndarray, df: np.ndarray) -> np.ndarray:
        return np.log(np.maximum(tail(np, np.exp(log_x), df), 1e-300) / level)

    def log_critical(df: np.ndarray) -> np.ndarray:
        ends = (-80.0, 300.0)
        root = find_root(excess, ends, args=(df,), tolerances={"xatol": 1e-14}).x
        return np.where(np.isnan(root), np.where(excess(0 * df, df) > 0, ends[1], ends[0]), root)

    with np.errstate(all="ignore"):
        return tables.tabulated(log_critical, _LOWEST, _HIGHEST)


def critical(tail: Tail, level: float, df: Array) -> Array:
    """The statistic whose tail is `level`."""
    return tables.looked_up(_table(tail, level)[..., None], _LOWEST, df)[0]
