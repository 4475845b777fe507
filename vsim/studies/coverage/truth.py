"""The steady-state mean that a study measures coverage of."""

import dataclasses
import math

from vsim.errors import InputError
from vsim.estimators.batches import Nobm
from vsim.processes import Process
from vsim.studies import engine
from vsim.studies.coverage.job import CoverageJob
from vsim.studies.coverage.methods import RUN_STREAMS, Methods
from vsim.studies.engine.context import rehearsing
from vsim.studies.engine.job import Cost

_RUNS = 1024
_STREAM = RUN_STREAMS - 1  # no cell of a study draws on it


class _LongRuns(CoverageJob):
    @property
    def cost(self) -> Cost:
        return dataclasses.replace(super().cost, lanes=_RUNS // 4)  # so that threads share them


def truth(process: Process, n: int, seed: int, plan: engine.Plan) -> tuple[float, float]:
    """The mean and its standard error: exact and 0, or else from separate long runs.

    Those hold 4,096 times `n` observations, between 2^22 and 2^27 in all, which makes the error
    about 1/64 of that of one mean of `n`: too little to move a coverage by more than 0.0001.
    """
    if (exact := process.mean) is not None:
        return exact, 0.0
    length = min(max(4 * n, 2**12), 2**17)
    methods = Methods(length, (None,), (Nobm(2),), (0.95,))
    job = _LongRuns(process, methods, 0.0, "steady", seed, _STREAM)
    precision = "single" if plan.precision == "single" else "mixed"
    own = engine.Plan(
        plan.backend, None, precision, plan.threads, plan.progress, shapes=plan.shapes
    )
    if rehearsing(job, _RUNS, own):
        return 0.0, 0.0
    (tally,) = engine.run([job], _RUNS, own)
    if (finished := int(tally["estimates"][0])) < _RUNS:
        raise InputError(
            f"cannot estimate the mean of {process.spec}: {_RUNS - finished} of {_RUNS} long runs "
            "gave values that are not finite, as when a buffer overflows"
        )
    mean = float(tally["error"][0]) / _RUNS
    return mean, math.sqrt(max(tally["error_squared"][0] / _RUNS - mean**2, 0) / (_RUNS - 1))
