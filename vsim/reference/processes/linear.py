"""ARMA and exponential AR(1) paths."""

import numpy as np
from scipy.special import ndtri

from vsim.reference.random import Variates


def arma(
    variates: Variates,
    n: int,
    ar: tuple[float, ...],
    ma: tuple[float, ...],
    sd: float,
    centre: np.ndarray,
    root: np.ndarray,
) -> np.ndarray:
    """x[t] = sum ar[i] x[t-1-i] + e[t] + sum ma[j] e[t-1-j], about a mean of zero.

    `centre` plus `root` times a normal vector is the state at the start: the last value, then
    what all earlier values and shocks still add to the first, second, ... value.
    """
    state = centre[:, None] + root @ ndtri(variates.start(len(root)))
    shocks = sd * ndtri(variates.steps(n, 1)[0])
    x = np.zeros((n + 1, variates.reps))
    x[0] = state[0]
    for t in range(n):
        x[t + 1] = shocks[t] + (state[t + 1] if t + 1 < len(state) else 0.0)
        x[t + 1] += sum(a * x[t - i] for i, a in enumerate(ar) if i <= t)
        x[t + 1] += sum(b * shocks[t - 1 - j] for j, b in enumerate(ma) if j < t)
    return x[1:].T


def ear1(variates: Variates, n: int, phi: float, mean: float, steady: bool) -> np.ndarray:
    value = -mean * np.log(variates.start(1)[0]) * steady
    chance, size = variates.steps(n, 2)
    x = np.empty((n, variates.reps))
    for t in range(n):
        x[t] = value = phi * value - mean * np.log(size[t]) * (chance[t] > phi)
    return x.T
