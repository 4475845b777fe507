"""How often `replicate`, `difference`, `ratio` and time averages cover, and a first call's time.

The data is made here, without vsim. Every answer counts, whatever its status. Only the time of
the first call depends on the machine.
"""

import subprocess
import sys
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal

import vsim
from bench.common import Target, print_table, say, timed

N, RUNS, Z = 4096, 20, 1.959964

Rng = np.random.Generator

# name: how to draw, the mean, the standard deviation, the precisions, whether they are relative
_OUTPUTS: dict[str, tuple[Callable[[Rng, int], np.ndarray], float, float, list[float], bool]] = {
    "normal(10, 2)": (lambda rng, n: rng.normal(10, 2, n), 10, 2, [0.1, 0.055, 0.02], True),
    "exponential": (lambda rng, n: rng.exponential(1, n), 1, 1, [0.5, 0.277, 0.1, 0.05], True),
    "exponential, absolute": (lambda rng, n: rng.exponential(1, n), 1, 1, [0.277], False),
    "0/1, p = 0.1": (lambda rng, n: rng.random(n) < 0.1, 0.1, 0.3, [0.3], True),
    "0/1, p = 0.5": (lambda rng, n: rng.random(n) < 0.5, 0.5, 0.5, [0.277, 0.1], True),
    "0/1, p = 0.9": (lambda rng, n: rng.random(n) < 0.9, 0.9, 0.3, [0.092, 0.05], True),
    "0/1, p = 0.95": (lambda rng, n: rng.random(n) < 0.95, 0.95, 0.0475**0.5, [0.05], True),
}
_HARD = {  # shown, but held to no target
    "lognormal(0, 1)": (lambda rng, n: rng.lognormal(0, 1, n), np.exp(0.5), 2.1612, [0.25], True),
    "0/1, p = 0.98": (lambda rng, n: rng.random(n) < 0.98, 0.98, 0.14, [0.039, 0.02], True),
}


def run(quick: bool) -> list[Target]:
    counts = (10, 10) if quick else (2000, 1000)
    return [*replications(counts[0]), *intervals(counts[1]), first_call()]


def replications(count: int) -> list[Target]:
    rows = [row for name, x in _OUTPUTS.items() for row in _replicated(name, count, *x)]
    hard = [row for name, x in _HARD.items() for row in _replicated(name, count, *x)]
    say(f"replicate at 95%, {count:,} times each")
    header = ["output", "precision", "known variance", "mean runs", "ratio", "coverage"]
    print_table(header, rows + hard)
    return [
        Target("replicate: least coverage", min(row[-1] for row in rows), least=0.93),
        Target(
            "replicate: most runs over a known variance's, from 50",
            max(row[-2] for row in rows if row[2] >= 50),
            most=1.4,
        ),
    ]


def _replicated(
    name: str,
    count: int,
    draw: Any,
    mean: float,
    sd: float,
    precisions: list[float],
    relative: bool,
) -> list[list[Any]]:
    rng, rows = np.random.default_rng(0), []
    for precision in precisions:
        ideal = (Z * sd / precision / (mean if relative else 1)) ** 2
        hits = runs = 0
        for _ in range(count):
            values = iter(draw(rng, 5 * int(ideal) + 1000).astype(float).tolist())
            x = vsim.replicate(
                lambda _, v=values: next(v), precision, relative=relative, progress=False
            )
            hits, runs = hits + (x.low <= mean <= x.high), runs + x.observations
        rows.append(
            [name, precision, round(ideal), runs / count, runs / count / ideal, hits / count]
        )
    return rows


def _ar1(rng: Rng, *shape: int) -> np.ndarray:
    """Correlation 0.9, mean 0 and variance 1."""
    shocks = rng.normal(size=shape)
    shocks[..., 1:] *= np.sqrt(1 - 0.9**2)
    return signal.lfilter([1], [1, -0.9], shocks)


def _reflected(steps: np.ndarray) -> np.ndarray:
    walk = steps.cumsum(axis=-1)
    return walk - np.minimum(np.minimum.accumulate(walk, axis=-1), 0)


def _delays(rho: float, draws: np.ndarray) -> np.ndarray:
    """Steady M/M/1 with arrival rate 1, from two exponentials for each customer."""
    steps = rho * draws[0] - draws[1]
    steps[..., 0] = np.maximum(draws[0, ..., 0] + np.log(rho), 0) * rho / (1 - rho)
    return _reflected(steps)


def _lengths(rng: Rng, rho: float, n: int) -> tuple[np.ndarray, np.ndarray]:
    """The number in a steady M/M/1 at `n` changes, and their times."""
    steps = np.where(rng.random(3 * n) < rho / (1 + rho), 1, -1)
    steps[0] = rng.geometric(1 - rho) - 1
    state, clock = _reflected(steps), np.cumsum(rng.exponential(size=3 * n))
    changes = np.flatnonzero(np.diff(state, prepend=-1))[:n]
    return state[changes], clock[changes]


def _queues(paired: bool, *shape: int, means: bool = False) -> Callable[[Rng], vsim.Interval]:
    def one(rng: Rng) -> vsim.Interval:
        first, second = rng.exponential(size=(2, 2, *shape))
        a, b = _delays(0.8, first), _delays(0.7, first if paired else second)
        return vsim.difference(*((a.mean(1), b.mean(1)) if means else (a, b)), paired)

    return one


def _ragged_queues(rng: Rng) -> vsim.Interval:
    draws = rng.exponential(size=(2, RUNS, 550))
    a, b = ([x[: rng.integers(450, 550)] for x in _delays(rho, draws)] for rho in (0.8, 0.7))
    return vsim.difference(a, b, paired=True)


def _shared(paired: bool, draw: Callable[[Rng], np.ndarray]) -> Callable[[Rng], vsim.Interval]:
    """Systems whose correlation is 0.96 if paired, so that the width should fall to a fifth."""

    def one(rng: Rng) -> vsim.Interval:
        a, own = draw(rng), draw(rng)
        return vsim.difference(a + 1, 0.96 * a + 0.28 * own if paired else own, paired)

    return one


def _ar1_ratio(rng: Rng) -> vsim.Interval:
    first, second = _ar1(rng, 2, N)
    return vsim.ratio(3 + first + second / 2, 2 + second)


def _queue_ratio(rng: Rng) -> vsim.Interval:
    """The mean delay of those who wait."""
    delays = _delays(0.8, rng.exponential(size=(2, N)))
    return vsim.ratio(delays, delays > 0)


def _losses(rng: Rng) -> vsim.Interval:
    arrivals = rng.poisson(100, RUNS)
    return vsim.ratio(rng.binomial(arrivals, rng.beta(2, 18, RUNS)), arrivals)


def _held(rng: Rng) -> vsim.Interval:
    return vsim.interval(_ar1(rng, N), time=np.cumsum(rng.exponential(size=N)))


def _length(rho: float) -> Callable[[Rng], vsim.Interval]:
    def one(rng: Rng) -> vsim.Interval:
        state, clock = _lengths(rng, rho, N)
        return vsim.interval(state, time=clock)

    return one


def _pooled_length(rng: Rng) -> vsim.Interval:
    runs = [_lengths(rng, 0.7, 800) for _ in range(RUNS)]
    states = [state[clock < clock[0] + 600] for state, clock in runs]
    clocks = [
        np.append(clock[: len(x)] - clock[0], 600)
        for x, (_, clock) in zip(states, runs, strict=True)
    ]
    return vsim.interval(states, time=clocks, pool=True)


_GAP = 0.8**2 / 0.2 - 0.7**2 / 0.3

CASES: dict[str, tuple[Callable[[Rng], vsim.Interval], float]] = {
    "difference, AR(1)": (_shared(False, lambda rng: _ar1(rng, N)), 1),
    "difference, AR(1), paired": (_shared(True, lambda rng: _ar1(rng, N)), 1),
    "difference, M/M/1": (_queues(False, N), _GAP),
    "difference, M/M/1, paired": (_queues(True, N), _GAP),
    "difference, 20 normal": (_shared(False, lambda rng: rng.normal(size=RUNS)), 1),
    "difference, 20 normal, paired": (_shared(True, lambda rng: rng.normal(size=RUNS)), 1),
    "difference, 20 exponential": (
        lambda rng: vsim.difference(rng.exponential(2, RUNS), rng.exponential(1, RUNS)),
        1,
    ),
    "difference, 20 M/M/1 means": (_queues(False, RUNS, 500, means=True), _GAP),
    "difference, 20 M/M/1 means, paired": (_queues(True, RUNS, 500, means=True), _GAP),
    "difference, 20 M/M/1 runs, paired": (_ragged_queues, _GAP),
    "ratio, AR(1)": (_ar1_ratio, 1.5),
    "ratio, M/M/1": (_queue_ratio, 4),
    "ratio, 20 losses and arrivals": (_losses, 0.1),
    "ratio, 20 exponential": (lambda rng: vsim.ratio(*rng.exponential(size=(2, RUNS))), 1),
    "time average, AR(1)": (_held, 0),
    "time average, M/M/1 0.5": (_length(0.5), 1),
    "time average, M/M/1 0.8": (_length(0.8), 4),
    "time average, 20 M/M/1 runs": (_pooled_length, 0.7 / 0.3),
}


def intervals(count: int) -> list[Target]:
    rows = {}
    for name, (case, truth) in CASES.items():
        rng = np.random.default_rng(0)
        results = [case(rng) for _ in range(count)]
        hits = np.array([x.low <= truth <= x.high for x in results])
        ok = np.array([x.status == "ok" for x in results])
        half = np.nanmedian([x.half_length for x in results])
        rows[name] = [float(x) for x in (hits.mean(), ok.mean(), (ok & ~hits).mean(), half)]
    say(f"95% intervals on {N:,} values or {RUNS} replications, {count:,} times each")
    header = ["case", "coverage", "ok", "ok and wrong", "median half-length"]
    print_table(header, ([name, *row] for name, row in rows.items()))
    coverages = [row[0] for row in rows.values()]
    narrowing = rows["difference, AR(1), paired"][-1] / rows["difference, AR(1)"][-1]
    return [
        Target("difference, ratio, time average: least coverage", min(coverages), least=0.93),
        Target("difference, ratio, time average: most coverage", max(coverages), most=0.98),
        Target("paired width over unpaired, 0.2 in theory", narrowing, least=0.18, most=0.22),
    ]


def first_call() -> Target:
    code = "import numpy, vsim; print(vsim.interval(numpy.random.default_rng(0).random(10_000)))"
    command = [sys.executable, "-c", code]
    seconds, _ = timed(lambda: subprocess.run(command, check=True, capture_output=True))
    return Target("seconds from starting Python to a first interval", seconds, most=1.5)
