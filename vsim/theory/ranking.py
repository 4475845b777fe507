"""The constants of ranking procedures, by quadrature, for any number of systems and any P*.

Each solves for the h at which a probability of error is 1 - P*. The error is integrated, not its
complement, so that P* may be as near to 1 as a float allows. With `top` = m, the error is that any
of the k - m worse systems passes the least of the m better ones, which is the same for m and k - m.
"""

import functools
import math
from collections.abc import Callable

import numpy as np
from scipy import special

_TAIL = 1e-22  # the mass that an integral may leave out
_PANEL = 0.25
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
_EXACT_DF, _SMOOTH_NODES = 48, 8


def _solve(error: Callable[[float], float], pstar: float) -> float:
    """The h at which `error`, which falls as h grows, is 1 - `pstar`. It is never below 0."""
    from scipy.optimize import brentq

    def excess(h: float) -> float:
        return math.log(max(error(h), 1e-300) / (1 - pstar))

    if excess(0.0) <= 0:
        return 0.0
    low, high = 0.0, 4.0
    while excess(high) > 0:
        low, high = high, 2 * high
    return float(brentq(excess, low, high, xtol=1e-13, rtol=1e-13))


def _any_of(chance: np.ndarray, count: int) -> np.ndarray:
    """The probability of at least one of `count` independent events."""
    with np.errstate(divide="ignore"):
        return -np.expm1(count * np.log1p(-np.minimum(chance, 1)))


def _rule(low: float, high: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights that are dense near 0 and reach far out: Gauss-Legendre in asinh z."""
    first, last = math.asinh(low), math.asinh(high)
    edges = np.linspace(first, last, math.ceil((last - first) / _PANEL) + 1)
    half = (edges[1] - edges[0]) / 2
    u = (edges[:-1, None] + half * (_NODES + 1)).ravel()
    return np.sinh(u), np.cosh(u) * np.tile(half * _WEIGHTS, len(edges) - 1)


def _chi_square_rule(df: float) -> tuple[np.ndarray, np.ndarray]:
    """Nodes and weights for an expectation over chi-square / df: the trapezoid rule in logs."""
    shape = df / 2
    low, high = special.gammaincinv(shape, _TAIL), special.gammainccinv(shape, _TAIL)
    u = np.arange(math.log(low / shape), math.log(high / shape), 0.2 / math.sqrt(shape + 1))
    weights = np.exp(shape * (u - np.expm1(u)))
    return np.exp(u), weights / weights.sum()


def _normal_error(k: int, h: np.ndarray | float, top: int) -> np.ndarray:
    """P(the best of k - `top` standard normal values exceeds the least of the rest by over h)."""
    z, m = np.arange(-12, 10, 0.05), min(top, k - top)
    weights = 0.05 * np.exp(-z * z / 2) / math.sqrt(2 * math.pi) * m * special.ndtr(-z) ** (m - 1)
    return _any_of(special.ndtr(-np.add.outer(h, z)), k - m) @ weights


@functools.lru_cache(maxsize=1024)
def bechhofer(k: int, pstar: float, df: float = math.inf, top: int = 1) -> float:
    """h with the integral of Phi(z + h s)^(k - 1) dPhi(z) equal to P* (Dickinson, eq. 2.1.2).

    s is 1 for a known variance. For one pooled on `df` degrees of freedom it is the root of
    chi-square / df, and h is sqrt(2) times the multivariate t quantile of Dunnett and Sobel.
    Gupta's d is the same number.
    """
    ratio, weights = (np.ones(1), np.ones(1)) if df == math.inf else _chi_square_rule(df)
    return _solve(lambda h: float(_normal_error(k, h * np.sqrt(ratio), top) @ weights), pstar)


@functools.lru_cache(maxsize=8192)
def dudewicz_dalal(k: int, pstar: float, df: float, top: int = 1) -> float:
    """h with the integral of F(z + h)^(k - 1) dF(z) equal to P*, where F is Student's law on
    `df` = n0 - 1 degrees of freedom (Dickinson, eq. 2.1.10)."""
    reach, m = -float(special.stdtrit(df, _TAIL)), min(top, k - top)
    scale = 1 / (math.sqrt(df) * special.beta(df / 2, 0.5))

    def integrand(z: np.ndarray, shifted: np.ndarray) -> np.ndarray:
        density = scale * np.exp(-(df + 1) / 2 * np.log1p(z * z / df))
        if m > 1:  # of the least of m
            density = density * m * special.stdtr(df, -z) ** (m - 1)
        return _any_of(special.stdtr(df, -shifted), k - m) * density

    def error(h: float) -> float:
        # The integrand bends at 0 and at -h, so each has its own half of the line.
        z, weights = _rule(-h / 2, reach)
        return float((integrand(z, z + h) + integrand(-h - z, -z)) @ weights)

    return _solve(error, pstar)


@functools.lru_cache(maxsize=64)
def dudewicz_dalal_table(k: int, pstar: float, most: int, top: int = 1) -> np.ndarray:
    """h for each df from 0 (a copy of 1) to `most`. Beyond 48 it is a polynomial in 1 / df."""
    h = functools.partial(dudewicz_dalal, k, pstar, top=top)
    table = [h(max(df, 1)) for df in range(min(most, _EXACT_DF) + 1)]
    if most <= _EXACT_DF:
        return np.array(table)
    smooth = np.polynomial.Chebyshev.interpolate(
        np.vectorize(lambda x: h(1 / x)), _SMOOTH_NODES, (0, 1 / _EXACT_DF)
    )
    return np.append(table, smooth(1 / np.arange(_EXACT_DF + 1, most + 1)))


@functools.lru_cache(maxsize=1024)
def rinott(k: int, pstar: float, df: float, top: int = 1) -> float:
    """h with E[E[Phi(h / sqrt(1/X + 1/Y)) | Y]^(k - 1)] equal to P*, where X and Y are
    independent chi-squares over their `df` = n0 - 1.

    That each of m systems beats all of k - m others are associated events, so each may have the
    mth root of P*.
    """
    if (m := min(top, k - top)) > 1:
        return rinott(k - m + 1, min(pstar ** (1 / m), math.nextafter(1, 0)), df)
    ratio, weights = _chi_square_rule(df)
    reach = np.add.outer(1 / ratio, 1 / ratio) ** -0.5
    return _solve(lambda h: _any_of(special.ndtr(-h * reach) @ weights, k - 1) @ weights, pstar)


def kim_nelson(error: float, df: float) -> float:
    """h^2 = 2 eta df, for a triangular region that one pair leaves wrongly with chance `error`."""
    return max(df * math.expm1(-2 / df * math.log(2 * error)), 0.0)


def paulson(k: int, pstar: float, df: float = math.inf) -> float:
    """a (delta - lambda) / sigma^2 of Paulson's procedure (Dickinson, eq. 2.1.31), or its
    counterpart for a variance pooled on `df` degrees of freedom."""
    known = math.log((k - 1) / (1 - pstar))
    return known if df == math.inf else df / 2 * math.expm1(2 * known / df)


def screening(k: int, pstar: float, df: float) -> float:
    """The t quantile that all of k - 1 independent comparisons stay under with chance P*."""
    return -float(special.stdtrit(df, -math.expm1(math.log(pstar) / (k - 1))))


def slippage(sizes: np.ndarray, count: int) -> float:
    """The chance, were all samples from one law, that the largest `count` values share a sample."""
    ranks = np.arange(count)
    shares = np.maximum(np.asarray(sizes)[:, None] - ranks, 0) / (np.sum(sizes) - ranks)
    return min(float(shares.prod(axis=1).sum()), 1.0)
