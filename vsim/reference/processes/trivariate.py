"""Independent groups of three correlated normal values."""

import numpy as np
from scipy.special import ndtri

from vsim.reference.random import Variates


def groups(variates: Variates, n: int, covariance: np.ndarray, places: int) -> np.ndarray:
    """A run begins at one of the first `places` of a group; the start holds the shocks before."""
    chance, last, before = variates.start(3)
    shocks = ndtri(np.vstack([before, last, variates.steps(n + 4, 1)[0]]))
    root, count = np.linalg.cholesky(covariance), (n + 4) // 3
    x = np.empty((variates.reps, n))
    for row, place in enumerate(np.floor(chance * places).astype(int)):
        triples = shocks[2 - place :, row][: 3 * count].reshape(count, 3)
        x[row] = (triples @ root.T).ravel()[place : place + n]
    return x
