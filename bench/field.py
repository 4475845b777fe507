"""Other fields' estimators as multiples of batch means, and their rules beside red and pymbar.

It needs the extra `peers`.
"""

import functools
import logging
from collections.abc import Callable

import numpy as np

import vsim
from bench.common import Disagreement, Target, print_table, say, timed
from bench.multiples import multiple

N = 4096
LIMITS = {
    "initial_sequence(kind=positive)": 4,
    "initial_sequence(kind=monotone)": 4,
    "initial_sequence(kind=convex)": 4,
    "bartlett(window=64)": 4,
    "gamma": 4,
    "blocking": 4,
    "lugsail": 4,
    "cosine": 4,
    "area(batches=8, weight=quadratic)": 4,
    "area(batches=8, weight=cosine)": 4,
    "cramer_von_mises": 4,
    "n_skart": 10,
}
_PROCESSES = ("mm1(rho=0.8)", "ar1(phi=0.8, initial=20)")


def _programs() -> dict[str, Callable[[np.ndarray], int]]:
    logging.getLogger("pymbar").setLevel(logging.ERROR)
    import red
    from pymbar import timeseries

    return {
        "red": lambda x: int(red.detect_equilibration_window(x)[0]),
        "chodera": lambda x: int(timeseries.detect_equilibration(x, fast=False)[0]),
    }


def _estimators(quick: bool) -> list[Target]:
    specs = list(LIMITS)[-3:-2] if quick else list(LIMITS)
    ratios = {spec: multiple(N, None, spec, 256 if quick else 8192) for spec in specs}
    say(f"In a study at n = {N:,}, over the time of plain batch means on the same paths.")
    print_table(["estimator", "multiple"], ratios.items())
    return [Target(f"{spec} / batch means", x, most=LIMITS[spec]) for spec, x in ratios.items()]


def _rules(quick: bool) -> list[Target]:
    n, reps, few = (256, 32, 4) if quick else (N, 512, 4)
    rows, targets = [], []
    for rule, program in _programs().items():
        for process in _PROCESSES[: 1 if quick else None]:
            x = vsim.simulate(process, n, few, start="empty", backend="numpy")
            program(x[0, :64])  # red compiles on its first call
            theirs, cuts = timed(lambda x=x, program=program: list(map(program, x)), 1)
            if (points := vsim.truncate(x, rule, backend="numpy").point.tolist()) != cuts:
                raise Disagreement(f"{rule} on {process} cuts {points}, and its program {cuts}")
            settings = {"warmups": rule, "start": "empty", "reps": reps, "threads": 1}
            ours = timed(functools.partial(vsim.study, process, n, "nobm(32)", **settings))[0]
            ratio = theirs / few / (ours / reps)
            rows.append([rule, process, 1e3 * theirs / few, 1e3 * ours / reps, ratio])
            targets.append(Target(f"{rule} on {process}: times its program", ratio, least=100))
    say(f"\nMilliseconds for a run of {n:,}, on one thread. vsim's include making the run.")
    print_table(["rule", "process", "program", "vsim", "ratio"], rows, left=2)
    return targets


def run(quick: bool) -> list[Target]:
    return _estimators(quick) + _rules(quick)
