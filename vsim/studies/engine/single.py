"""Refuse single precision where its range or its 24 bits would spoil a study's figures."""

import math
from collections.abc import Iterable

import numpy as np

from vsim.errors import InputError
from vsim.processes import Process
from vsim.reference.random import Variates
from vsim.studies.engine.job import Sample

_RUNS, _LENGTH, _MOST_BURN_IN = 4, 256, 4096
_ROUNDING = 2.0**-24
_MOST_ERROR = 0.1  # of the standard error of a mean, which moves a coverage by about 0.001
# Tallies hold fourth powers of errors, and estimators squares of sums of sums.
_LEAST_ERROR, _MOST_SPREAD, _MOST_AREA, _MOST_VALUE = 1e-9, 1e7, 1e18, 1e30


def check(samples: Iterable[Sample]) -> None:
    """Judge each process by a few short runs in double precision."""
    scales: dict[str, tuple[float, float]] = {}
    for process, n, unit in samples:
        if process.spec not in scales:
            scales[process.spec] = _scale(process, min(n, _LENGTH))
        level, spread = scales[process.spec]
        if fault := _fault(level, spread, n, unit):
            raise InputError(
                f"precision single cannot serve {process.spec}, whose values lie about "
                f"{level:.3g} from zero with a spread of {spread:.3g}: {fault}. Use precision "
                "mixed, or shift and rescale the process to values near 1"
            )


def _scale(process: Process, length: int) -> tuple[float, float]:
    start = "steady" if process.burn_in <= _MOST_BURN_IN else "empty"
    backend = "numpy" if getattr(process, "has_twin", True) else "jax"
    try:
        runs = process.sample(Variates(0, 0, np.arange(_RUNS)), length, start, backend)
    except InputError:  # as from a data set with fewer runs: the study will say what matters
        return 0.0, 0.0
    values = runs[:, length // 2 :]
    values = values[np.isfinite(values)]
    if not (top := float(np.abs(values).max(initial=0))):
        return 0.0, 0.0
    return top * abs(float((values / top).mean())), top * float((values / top).std())


def _fault(level: float, spread: float, n: int, unit: float) -> str | None:
    """A spread of zero says nothing: the events that vary the output may be rare."""
    error = spread / math.sqrt(n)
    if max(level, spread) > _MOST_VALUE or spread / unit > min(_MOST_SPREAD, _MOST_AREA / n**1.5):
        return "their powers would overflow"
    if spread and (error / unit < _LEAST_ERROR or spread < 1 / _MOST_VALUE):
        return "their powers would underflow"
    # A long sum takes a rounding for each block that is added to it.
    if spread and _ROUNDING * level * max(math.sqrt(n) / 32, 1) > _MOST_ERROR * error:
        return f"a mean of {n:,} of them would be lost in rounding"
    return None
