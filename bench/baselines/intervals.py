"""The automatic 95% intervals of three other packages, each with its own defaults.

Each takes one series and gives the two ends. ArviZ and pymbar give a standard error, to which
users apply the normal quantile.
"""

import logging
import warnings
from collections.abc import Callable

import numpy as np
from scipy import special

Peer = Callable[[np.ndarray], tuple[float, float]]

_Z = float(special.ndtri(0.975))


def peers() -> dict[str, Peer]:
    logging.getLogger("pymbar").setLevel(logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import arviz
        from kim_convergence import CRError
        from kim_convergence.ucl import HeidelbergerWelch
        from pymbar import timeseries
        from pymbar.utils import ParameterError

    def around(x: np.ndarray, half: float) -> tuple[float, float]:
        return x.mean() - half, x.mean() + half

    def by_arviz(x: np.ndarray) -> tuple[float, float]:
        return around(x, _Z * np.asarray(arviz.mcse(x[None], method="mean")).item())

    def by_pymbar(x: np.ndarray) -> tuple[float, float]:
        try:
            inefficiency = timeseries.statistical_inefficiency(x)
        except ParameterError:  # a constant series
            return np.nan, np.nan
        return around(x, _Z * np.sqrt(inefficiency * x.var(ddof=1) / len(x)))

    spectral = HeidelbergerWelch()

    def by_kim(x: np.ndarray) -> tuple[float, float]:
        try:
            return around(x, spectral.ucl(x, confidence_coefficient=0.95))
        except CRError:
            return np.nan, np.nan

    return {"ArviZ": by_arviz, "pymbar": by_pymbar, "kim-convergence": by_kim}
