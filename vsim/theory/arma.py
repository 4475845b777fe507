"""The stationary law and autocovariances of an ARMA process with unit shocks."""

import numpy as np


def state_space(ar: tuple[float, ...], ma: tuple[float, ...]) -> tuple[np.ndarray, np.ndarray]:
    """T and R of a' = T a + R e, whose first component is the process (Harvey's form)."""
    order = max(len(ar), len(ma) + 1)
    transition = np.eye(order, k=1)
    transition[: len(ar), 0] = ar
    return transition, np.pad((1.0, *ma), (0, order - len(ma) - 1))


def largest_root(ar: tuple[float, ...]) -> float:
    """The process is stationary when this is below 1."""
    return float(np.abs(np.linalg.eigvals(state_space(ar, ())[0])).max())


def state_covariance(ar: tuple[float, ...], ma: tuple[float, ...]) -> np.ndarray:
    """The solution of P = T P T' + R R'."""
    transition, loading = state_space(ar, ma)
    if len(loading) == 1:
        return 1 / (1 - transition**2)
    from scipy.linalg import solve_discrete_lyapunov

    return solve_discrete_lyapunov(transition, np.outer(loading, loading))


def state_root(ar: tuple[float, ...], ma: tuple[float, ...]) -> np.ndarray:
    """The symmetric square root of the state's covariance, which may be singular."""
    values, vectors = np.linalg.eigh(state_covariance(ar, ma))
    return vectors * np.sqrt(np.maximum(values, 0)) @ vectors.T


def autocovariance(ar: tuple[float, ...], ma: tuple[float, ...], n: int) -> np.ndarray:
    """Lags 0 to n - 1: the first entry of T^lag P."""
    power, columns = state_space(ar, ma)[0], state_covariance(ar, ma)[:, :1]
    while columns.shape[1] < n:
        columns, power = np.hstack([columns, power @ columns]), power @ power
    return columns[0, :n]
