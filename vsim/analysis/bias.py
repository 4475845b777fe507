"""The exact bias of an estimator on a process whose autocovariance is known."""

from typing import Any

import numpy as np

from vsim.core import checks
from vsim.core.method import Trait, has
from vsim.errors import InputError
from vsim.estimators import ESTIMATORS, Estimator
from vsim.estimators.min_bias import LeastBiased
from vsim.processes import PROCESSES, Process
from vsim.theory import bias, limits

_MOST_LAGS = 2**20


def exact_autocovariance(process: Process, n: int) -> np.ndarray:
    checks.fits_in_memory(f"the theory of n = {n:,}", 100 * n, "Lower n.")
    gamma = process.autocovariance(n)
    if gamma is None:
        raise InputError(
            f"process must have an exact autocovariance, and {process.spec} has none. In a study, "
            "mean_variance / var_estimate measures its bias indicator"
        )
    return gamma


def whole_autocovariance(process: Process) -> np.ndarray | None:
    """Every lag that matters, or None if there are too many or they sum to zero."""
    lags = 1024
    while lags <= _MOST_LAGS:
        gamma = exact_autocovariance(process, lags)
        if limits.has_died_out(gamma):
            return gamma if limits.variance_parameter(gamma) > 1e-12 * gamma[0] else None
        lags *= 4
    return None


def indicators(process: Process, n: int, estimator: Estimator) -> tuple[Estimator, np.ndarray]:
    """The estimator with its words resolved, and its bias indicator at each of its settings."""
    gamma = exact_autocovariance(process, n)
    ready = estimator.at(n, process)
    if ready.replicated:  # from steady starts, the means of the runs are independent and alike
        return ready, np.ones(1)
    if has(ready, Trait.INDEPENDENT):
        return ready, np.atleast_1d(bias.indicator("classical", gamma))
    if not isinstance(ready, LeastBiased) or ready.fitted:
        raise InputError(
            f"estimator must be classical, replications, {', '.join(bias.PARAMETERS)} with a "
            f"parameter that does not depend on the data: {estimator.spec} has no exact bias"
        )
    if not ready._has_theory:
        raise InputError(f"{estimator.spec} has no exact bias in vsim: only the default weight has")
    return ready, bias.indicator(ready.name, gamma, ready.values)


def bias_indicator(process: str | Process, n: int, estimator: str | Estimator) -> Any:
    """E[variance estimate] / Var[mean] on `n` steady-state values, exactly. 1 is unbiased.

    The result is a float, or an array with an entry for each value of a swept parameter.

    >>> round(vsim.bias_indicator("ar1(phi=0.9)", 1000, "classical"), 3)
    0.052
    """
    n = checks.integer("n", n, 2, checks.MOST_OBSERVATIONS)
    values = indicators(PROCESSES.one(process), n, ESTIMATORS.one(estimator))[1]
    return values if len(values) > 1 else float(values[0])
