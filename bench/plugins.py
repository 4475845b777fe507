"""A Python estimator on one core and on all, and the memory of a study of a large file."""

import functools
import tempfile
from pathlib import Path

import numpy as np

import vsim
from bench.common import Disagreement, Target, peak_memory, print_table, timed
from vsim.core.resources import cores

N = 4096
RECORDED = "import vsim; vsim.study(vsim.dataset({path!r}, mean=0), {n}, 'nobm(8)')"


def looped_batches(x: np.ndarray, batches: int = 8) -> tuple[float, float, float]:
    """Batch means by a Python loop, which holds the GIL throughout."""
    size, means = len(x) // batches, np.zeros(batches)
    for time, value in enumerate(x):
        means[time // size] += value / size
    return means.mean(), means.var(ddof=1) / batches, batches - 1


def run(quick: bool) -> list[Target]:
    return [_on_all_cores(256 if quick else 16_384), _in_pieces(256 if quick else 4096)]


def _on_all_cores(reps: int) -> Target:
    vsim.register("estimator", backend="numpy")(looped_batches)
    study = functools.partial(vsim.study, "mm1(rho=0.8)", N, ["looped_batches", "nobm(8)"])
    study(reps=256, threads=1)
    seconds = {}
    for threads in (1, cores()):
        seconds[threads], table = timed(functools.partial(study, reps=reps, threads=threads), 1)
        if table["coverage"].n_unique() > 1:
            raise Disagreement(
                f"batch means in Python and nobm cover {table['coverage'].to_list()}"
            )
    print_table(["cores", "seconds"], seconds.items(), left=0)
    share = seconds[1] / seconds[cores()] / cores()
    return Target("speed-up of a Python estimator, for each core", share, least=0.8)


def _in_pieces(runs: int) -> Target:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.npy")
        for count in (runs, runs, 8 * runs):  # the first compiles
            np.save(path, np.random.default_rng(0).normal(size=(count, N)))
            peak = peak_memory(RECORDED.format(path=str(path), n=N))
            rows.append((path.stat().st_size / 1e6, peak))
    print_table(["file MB", "peak MB"], rows[1:], left=0)
    return Target("peak at eight times the data set, as a ratio", rows[2][1] / rows[1][1], most=1.2)
