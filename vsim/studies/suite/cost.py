"""What each method costs in a study, as a multiple of plain batch means."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from vsim.studies.coverage.study import study
from vsim.studies.suite.blocks import side_by_side
from vsim.studies.suite.entrants import Entrant

LENGTH = 4096

_PROCESS, _PLAIN = "mm1(rho=0.8)", "nobm(batches=32)"
_FEWEST = 256  # replications
_SECONDS, _REPEATS = 0.2, 3


def costs(kind: str, entrants: Sequence[Entrant], options: dict[str, Any]) -> pl.DataFrame:
    """Each is compiled first, and then timed alone. The time includes making the paths."""

    def seconds(pair: tuple[Any, Any], reps: int = _FEWEST) -> float:
        began = time.perf_counter()
        study(_PROCESS, LENGTH, pair[0], warmups=[pair[1]], reps=reps, **options)
        return time.perf_counter() - began

    def each(pair: tuple[Any, Any]) -> np.ndarray:
        """More replications can mean a wider chunk, so the first run of each size is not kept."""
        reps = _FEWEST
        while True:
            if (taken := seconds(pair, reps)) >= _SECONDS:
                times = np.array([seconds(pair, reps) for _ in range(_REPEATS)])
                if (taken := times.min()) >= _SECONDS / 2:
                    return times / reps
            reps *= 4 if taken < _SECONDS / 2 else 2

    methods = [entrant.methods[LENGTH] for entrant in entrants]
    pairs = [(_PLAIN, None), *((x, None) if kind == "estimators" else (_PLAIN, x) for x in methods)]
    side_by_side(seconds, pairs, options)
    times = np.log([each(pair) for pair in pairs])
    mean, variance = times.mean(axis=1), times.var(axis=1, ddof=1) / _REPEATS
    cost, labels = np.exp(mean[1:] - mean[0]), [entrant.label for entrant in entrants]
    errors = cost * np.sqrt(variance[1:] + variance[0])
    return pl.DataFrame({"method": labels, "cost": cost, "cost_se": errors})
