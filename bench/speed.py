"""Three coverage studies of M/M/1 at 0.8: vsim beside Numba, plain JAX, NumPy and SimPy."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import jax
import jax.numpy as jnp
import numpy as np
import polars as pl

import vsim
from bench.baselines import mm1
from bench.baselines.mm1_numba import with_numba
from bench.common import Target, agree, print_table, say, timed
from vsim.core import runtime
from vsim_kernels.paths import BLOCK
from vsim_kernels.random import Stream, exponential, seed_words

# The work, vsim's and Numba's replications, and the least ratio of their speeds.
STUDIES = [
    (mm1.Work(16_384, sweep=False), 32_768, 1.5),
    (mm1.Work(512, sweep=True), 131_072, 2.5),
    (mm1.Work(2_048, sweep=True), 16_384, 7.0),
]
# Slower programs do a share of the replications.
PEERS = {
    "Numba": (with_numba, 1),
    "plain JAX": (mm1.with_plain_jax, 16),
    "NumPy": (mm1.with_numpy, 16),
    "SimPy": (mm1.with_simpy, 1024),
}


def run(quick: bool) -> list[Target]:
    targets = []
    for work, full, least in STUDIES:
        reps = 1024 if quick else full
        title = f"n = {work.n:,}, {' and '.join(work.estimators)}"
        study = functools.partial(vsim.study, f"mm1({mm1.RHO})", work.n, work.estimators)
        with mock.patch.dict(os.environ, VSIM_CACHE="off"):
            first, ours, table = _cold_and_warm(functools.partial(study, reps=reps))
        rows = [["vsim", reps, max(first - ours, 0.0), 1e6 * ours / reps, 1.0]]
        for name, (program, share) in PEERS.items():
            count = max(reps // share, 8)
            first, seconds, tally = _cold_and_warm(
                functools.partial(program, work, count), repeats=3 if name == "Numba" else 1
            )
            _compare(name, work, table, tally, count)
            compiling = max(first - seconds, 0.0) if name in ("Numba", "plain JAX") else None
            rows.append(
                [name, count, compiling, 1e6 * seconds / count, seconds / count * reps / ours]
            )
        say(f"\n{title}")
        print_table(["program", "replications", "compile s", "µs each", "time / vsim's"], rows)
        targets.append(Target(f"speed over Numba's, {title}", rows[1][-1], least=least))
        if not work.sweep:
            floor = _cold_and_warm(functools.partial(_variates_alone, work.n, reps))[1]
            say(f"The study takes {ours / floor:.2f} times as long as its random numbers alone.")
    return targets


def _cold_and_warm(work: Callable[[], object], repeats: int = 3) -> tuple:
    return timed(work, 1)[0], *timed(work, repeats)


def _compare(name: str, work: mm1.Work, table: pl.DataFrame, tally: np.ndarray, reps: int) -> None:
    """Coverage and mean variance estimate, at cells spread over the sweep."""
    for cell in np.unique(np.linspace(0, 0.9 * len(table), 7).astype(int)):
        ours = table.row(int(cell), named=True)
        weight = np.sqrt(1 / reps + 1 / ours["reps"])
        p, what = ours["coverage"], f"{name}, n = {work.n}, {ours['spec']}"
        spread = np.sqrt(max(p * (1 - p), 1 / reps))
        agree(f"coverage of {what}", tally[mm1.COVERED, cell] / reps - p, spread * weight)
        gap = tally[mm1.VARIANCE, cell] / reps - ours["mean_variance"]
        agree(f"variance of {what}", gap, ours["sd_variance"] * weight, limit=6)  # it is skewed


@runtime.compiled_for_one_core
def _draw(replications: jax.Array, n: int) -> jax.Array:
    stream = Stream.open(seed_words(0), 0, replications, double=False)

    def add(block: jax.Array, total: jax.Array) -> jax.Array:
        service, gap = map(exponential, stream.block(block * BLOCK, BLOCK, 2))
        return total + service - gap

    return jax.lax.fori_loop(0, n // BLOCK, add, jnp.zeros((BLOCK, stream.reps), jnp.float32)).sum()


def _variates_alone(n: int, reps: int) -> float:
    """Two exponentials an observation, with no queue and no estimator."""
    with ThreadPoolExecutor(os.cpu_count()) as pool:
        chunks = np.arange(reps, dtype=np.uint32).reshape(-1, 256)
        return sum(pool.map(lambda chunk: float(_draw(chunk, n)), chunks))
