"""`vsim theory`: exact bias, and coverage and half-lengths in the limit."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from vsim.cli import output
from vsim.errors import InputError

if TYPE_CHECKING:
    import numpy as np

    from vsim.estimators import Estimator

_ROWS_A_SWEEP = 12
_COLUMNS = {
    "spec": "estimator",
    "bias_indicator": "bias indicator",
    "limiting_indicator": "in the limit",
    "limiting_coverage": "limiting coverage",
    "half_length_ratio": "length / nobm",
    "half_length_variance_ratio": "variance / nobm",
}
_LEGEND = """\
bias indicator: E[variance estimate] / Var[mean]; 1 is unbiased.
in the limit, limiting coverage: as n grows and the batch size or window stays as it is.
length, variance / nobm: of the half-length, over that of as many batch means, as batches grow."""


def command(
    spec: Annotated[str | None, Argument(help="A process, such as 'ar1(phi=0.9)'.")] = None,
    processes: Annotated[
        list[str] | None, Option("--process", help="A process, as a flag.")
    ] = None,
    n: Annotated[list[int] | None, Option("--n", help="Observations (512).")] = None,
    estimators: Annotated[
        list[str] | None, Option("--estimator", help="Such as 'spectral(window=all)'.")
    ] = None,
    level: Annotated[float, Option(help="Nominal level.")] = 0.95,
    every_row: Annotated[bool, Option("--all-rows", help="Print every value of a sweep.")] = False,
    json: output.Json = False,
) -> None:
    """Compute, without simulating, how biased interval methods are on a process.

    Without --estimator it gives the classical method, and Kevork's five at their minimum bias.
    """
    from vsim.analysis.bias import indicators, whole_autocovariance
    from vsim.core import checks
    from vsim.estimators import ESTIMATORS
    from vsim.processes import PROCESSES
    from vsim.theory.bias import PARAMETERS

    named = [*([spec] if spec else []), *(processes or [])]
    if not named:
        raise InputError("name a process, as in: vsim theory 'ar1(phi=0.9)' --n 512")
    five = [f"{name}({parameter}=min_bias)" for name, parameter in PARAMETERS.items()]
    methods = [method for _, method in ESTIMATORS.labelled(estimators or ["classical", *five])]
    sizes = [checks.integer("n", size, 2, checks.MOST_OBSERVATIONS) for size in n or [512]]
    level = checks.level(level)

    blocks = []
    for label, process in PROCESSES.labelled(named):
        gamma = whole_autocovariance(process)
        for size in sizes:
            sweeps = [_rows(*indicators(process, size, m), size, gamma, level) for m in methods]
            blocks.append(({"process": label, "n": size, "level": level}, list(map(list, sweeps))))
    if json:
        rows = [about | row for about, block in blocks for sweep in block for row in sweep]
        output.print_json({"cells": rows})
        return
    for about, block in blocks:
        output.say(f"{about['process']}: n = {about['n']:,}, nominal {100 * level:g}%")
        shown = [row for sweep in block for row in (sweep if every_row else _thinned(sweep))]
        output.print_table(list(_COLUMNS.values()), ([row[c] for c in _COLUMNS] for row in shown))
        if len(shown) < sum(map(len, block)):
            output.say("Sweeps are thinned, and keep their least biased value. See --all-rows.")
        output.say()
    output.say(_LEGEND)


def _rows(
    estimator: "Estimator", values: "np.ndarray", n: int, gamma: "np.ndarray | None", level: float
) -> Iterator[dict[str, Any]]:
    import numpy as np

    from vsim.theory import limits

    name, batching = estimator.name, estimator.swept == "batches"
    limiting = np.full(len(values), 1.0 if estimator.replicated else np.nan)
    if gamma is not None and name == "classical":
        limiting = limits.limiting_indicator("nobm", gamma, [1])
    elif gamma is not None and estimator.swept:
        parameters = np.array(estimator.parameters)
        sizes = n // parameters if batching else parameters
        limiting = limits.limiting_indicator(name, gamma, sizes)
    coverages = limits.limiting_coverage(limiting, level)
    for i, (parameter, spec) in enumerate(
        zip(estimator.parameters, estimator.cell_specs, strict=True)
    ):
        k = parameter if batching and parameter else 0
        ratios = limits.half_length_ratios(name, "nobm", k, level) if k > 1 else (None, None)
        yield {
            "estimator": name,
            "parameter": parameter,
            "spec": spec,
            "bias_indicator": float(values[i]),
            "limiting_indicator": float(limiting[i]),
            "limiting_coverage": float(coverages[i]),
            "half_length_ratio": ratios[0],
            "half_length_variance_ratio": ratios[1],
        }


def _thinned(sweep: list[dict[str, Any]]) -> list[dict[str, Any]]:
    import numpy as np

    if len(sweep) <= 2 * _ROWS_A_SWEEP:
        return sweep
    best = np.argmin([abs(row["bias_indicator"] - 1) for row in sweep])
    places = np.geomspace(1, len(sweep), _ROWS_A_SWEEP).round().astype(int) - 1
    return [sweep[i] for i in np.union1d(places, [best])]
