"""Autocovariances of successive delays and sojourns in the M/M/1 queue.

Daley (1968) writes the delays' autocorrelation at lag k as the k-th moment of a density on (0, a),
a = 4 rho / (1 + rho)^2, proportional to t^1.5 (a - t)^0.5 / (1 - t)^3. That of the sojourns has
one power of t less. Every term is positive, where the difference equation in Kevork (1990,
eq. 4.7) loses its digits at long lags.
"""

import math

import numpy as np

_LAGS_AT_ONCE = 256
_MOST_NODES = 2**20


def autocovariance(rho: float, sojourn: bool, n: int) -> np.ndarray | None:
    """Lags 0 to n - 1, at arrival rate 1. None if `rho` is too near 1 for the quadrature."""
    gap = ((1 - rho) / (1 + rho)) ** 2  # 1 - a
    if 16 / math.sqrt(gap) > _MOST_NODES:
        return None
    log_a = math.log(4 * rho) - 2 * math.log1p(rho) if rho < 0.5 else math.log1p(-gap)
    lags = min(n, math.ceil(-745 / log_a) + 1)  # later ones underflow

    # With t = a cos^2, the midpoint rule in the angle converges geometrically.
    nodes = math.ceil(16 / math.sqrt(gap) + 4 * math.sqrt(lags)) + 16
    angles = (np.arange(nodes) + 0.5) * np.pi / (2 * nodes)
    sines, cosines = np.sin(angles) ** 2, np.cos(angles) ** 2
    weights = cosines ** (1 if sojourn else 2) * sines / (gap + (1 - gap) * sines) ** 3
    weights /= weights.sum()
    logs = log_a + np.log(cosines)

    within = np.arange(min(lags, _LAGS_AT_ONCE))
    blocks = np.arange(0, lags, _LAGS_AT_ONCE)
    moments = np.zeros((len(blocks), len(within)))
    for first in range(0, nodes, 1024):
        part = slice(first, first + 1024)
        starts = weights[part] * np.exp(np.outer(blocks, logs[part]))
        moments += starts @ np.exp(np.outer(logs[part], within))
    variance = rho**2 * (1 if sojourn else rho * (2 - rho)) / (1 - rho) ** 2
    return np.pad(variance * moments.ravel()[:lags], (0, n - lags))
