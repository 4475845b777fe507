"""Whether `ok` means ok: the default rule and estimator together, on runs that users bring.

The series are made without vsim, and analysed by `vsim.interval(warmup="auto")` at 95%. No figure
here depends on the machine's speed.
"""

import zlib
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

import vsim
from bench.baselines import families
from bench.baselines.warmup import ar, queue
from bench.common import Target, print_table, say

MOST_WRONG, LEAST_OK = 0.08, 0.9


class Case(NamedTuple):
    name: str
    runs: int
    n: int
    make: Callable[[Generator, int, int], np.ndarray]
    """[runs, n] values, shifted so that the right answer is 0."""
    quantile: float | None = None


def _mm1(rho: float, runs: int, n: int) -> Case:
    return Case(f"M/M/1 {rho} from empty", runs, n, lambda rng, k, n: queue(rho, n=n)(rng, k))


def _ar1(phi: float, first: float, runs: int, n: int) -> Case:
    name = f"AR(1) {phi} from {first} sd"
    return Case(name, runs, n, lambda rng, k, n: ar(phi, first=first, n=n)(rng, k))


def _from_rest(name: str, runs: int, n: int) -> Case:
    make = families.UNTUNED[name]
    return Case(name, runs, n, lambda rng, k, n: np.array([make(rng, n) for _ in range(k)]))


def _tail(rho: float, p: float, n: int) -> Case:
    quantile = rho / (1 - rho) * (np.log(rho / (1 - p)) - rho)  # less the mean

    def make(rng: Generator, runs: int, n: int) -> np.ndarray:
        return queue(rho, n=2000 + n)(rng, runs)[:, 2000:] - quantile

    return Case(f"{p} quantile of M/M/1 {rho}", 1, n, make, p)


def _lognormal(rng: Generator, runs: int, n: int) -> np.ndarray:
    return rng.lognormal(0, 2, (runs, n)) - np.exp(2)


def _rare_waits(rho: float, runs: int, n: int) -> Case:
    def make(rng: Generator, runs: int, n: int) -> np.ndarray:
        return queue(rho, n=20 + n)(rng, runs)[:, 20:]

    return Case(f"rare waits, M/M/1 {rho}", runs, n, make)


HARD = (
    *(_mm1(0.9, *layout) for layout in ((200, 200), (30, 300), (100, 500), (30, 1000))),
    _mm1(0.8, 100, 100),
    _mm1(0.8, 30, 300),
    _tail(0.8, 0.95, 1024),
    Case("independent lognormal 2", 1, 1024, _lognormal),
    _rare_waits(0.03, 10, 20),
    _rare_waits(0.03, 20, 20),
    _rare_waits(0.02, 40, 25),
)
AMPLE = (
    _mm1(0.9, 30, 5000),
    _mm1(0.8, 30, 2000),
    _mm1(0.5, 30, 300),
    _ar1(0.9, 0, 30, 300),
    _ar1(0.9, 3, 30, 300),
)
UNTUNED = (
    _from_rest("M/D/1 0.85", 50, 150),
    _from_rest("M/D/1 0.85", 15, 500),
    _from_rest("M/D/1 0.85", 20, 3000),
    _from_rest("M/Lognormal/1 0.7", 60, 100),
    _from_rest("M/Lognormal/1 0.7", 12, 400),
    _from_rest("M/Lognormal/1 0.7", 5, 2000),
    _from_rest("M/Uniform/1 0.6", 40, 50),
    _from_rest("late jobs in M/M/1 0.75", 40, 150),
    _from_rest("late jobs in M/M/1 0.75", 20, 1000),
    _tail(0.6, 0.99, 4096),
    _tail(0.75, 0.8, 1500),
    _tail(0.85, 0.9, 12_000),
)


def run(quick: bool) -> list[Target]:
    count = 8 if quick else 1000
    hard = _table("Hard cases", HARD, count)
    ample = _table("Runs that are long enough", AMPLE, count // 2)
    untuned = _table("Processes and layouts that took no part in tuning", UNTUNED, count // 2)
    return [
        Target("hard cases: greatest share ok and wrong", hard[:, 2].max(), most=MOST_WRONG),
        Target("long enough runs: least share ok", ample[:, 1].min(), least=LEAST_OK),
        Target("untuned cases: greatest share ok and wrong", untuned[:, 2].max(), most=MOST_WRONG),
    ]


def _table(title: str, cases: tuple[Case, ...], count: int) -> np.ndarray:
    counts = [count // 4 if case.runs >= 100 else count for case in cases]
    figures = np.array(list(map(_measured, cases, counts)))
    rows: list[list[Any]] = [
        [case.name, case.runs, case.n, reps, *(f"{x:.3f}" for x in row)]
        for case, reps, row in zip(cases, counts, figures, strict=True)
    ]
    say(f"\n{title}")
    print_table(["data", "runs", "n", "answers", "coverage", "ok", "ok and wrong", "cut"], rows)
    return figures


def _measured(case: Case, count: int) -> np.ndarray:
    rng = np.random.default_rng([case.runs, case.n, zlib.crc32(case.name.encode())])
    rows = []
    for _ in range(count):
        x = case.make(rng, case.runs, case.n)
        found = vsim.interval(x, warmup="auto", pool=True, quantile=case.quantile, backend="numpy")
        covers, ok = found.low <= 0 <= found.high, found.status == "ok"
        rows.append([covers, ok, ok and not covers, found.truncated / x.size])
    return np.mean(rows, axis=0)
