"""Saleh's runs, as they should be and as his listing makes them."""

from dataclasses import dataclass

import numpy as np

from vsim.analysis.simulate import simulate
from vsim.analysis.truncation import truncate
from vsim.processes import process

ARRIVAL, SERVICE, PLACES = 4.5, 5.0, 15
OBSERVATIONS = 50
BATCHES = (5, 10)
SPACINGS = {2: (0.25, 0.5, 0.75, 1.0, 1.25), 3: (0.375, 0.5, 0.625)}
"""The times between observations, by the number of machines."""
HIS_MEANS = {2: 10.2631, 3: 14.8333}

Runs = dict[str, np.ndarray]
"""Figures of each run: mean, error, cut, empty, run_bias_squared, run_variance and run_mse."""

Designs = dict[tuple[float, int], Runs]
"""By time between observations and batch size."""


@dataclass(frozen=True)
class Experiment:
    corrected: Designs
    as_listed: Designs


def line(machines: int, queue: int | None, every: float = 1.0, output: str = "jobs") -> str:
    service = (SERVICE,) * machines
    return f"tandem({ARRIVAL}, {service}, queue={queue}, every={every}, output={output})"


def exact_mean(spec: str) -> float:
    mean = process(spec).mean
    assert mean is not None
    return mean


def decomposed_mean(machines: int) -> float:
    """His appendices: each machine alone, with room for 15, fed by what the last let in."""
    total, rate = 0.0, ARRIVAL
    for _ in range(machines):
        alone = f"tandem({rate}, {SERVICE}, queue={PLACES - 1}, output=%s)"
        total, rate = total + exact_mean(alone % "jobs"), rate - exact_mean(alone % "balked")
    return total


def truncated_runs(jobs: np.ndarray, batch: int, truth: float) -> Runs:
    """A run that never settles keeps its last batch, and he gives its cut as the whole run."""
    cut = truncate(jobs, f"schriber(batch={batch})")
    kept = np.arange(OBSERVATIONS) >= np.asarray(cut.point)[:, None]
    mean, variance = jobs.mean(axis=1, where=kept), jobs.var(axis=1, ddof=1, where=kept)
    return {
        "mean": mean,
        "error": mean - truth,
        "cut": np.where(cut.status == "ok", cut.point, OBSERVATIONS),
        "empty": (jobs == 0).sum(axis=1),
        "run_bias_squared": (mean - truth) ** 2,
        "run_variance": variance,
        "run_mse": (mean - truth) ** 2 + variance,
    }


def _as_listed(counted: np.ndarray, batch: int, machines: int) -> Runs:
    """Both listings measure a run's bias from 10.2631, and its thousands are lost in reading."""
    runs = truncated_runs(counted, batch, HIS_MEANS[2])
    runs["error"] = runs["mean"] - HIS_MEANS[machines]
    return runs | {name: runs[name] % 1000 for name in ("run_bias_squared", "run_mse")}


def rerun(machines: int, reps: int, seed: int) -> Experiment:
    """The two batch sizes share their runs, and each time between observations has its own."""
    truth, experiment = exact_mean(line(machines, PLACES)), Experiment({}, {})
    for index, every in enumerate(SPACINGS[machines]):
        own = (64 * seed + 8 * machines + index) % 2**64
        specs = (line(machines, PLACES, every, output) for output in ("jobs", "balked"))
        jobs, balked = (simulate(s, OBSERVATIONS, reps, seed=own, start="empty") for s in specs)
        counted = jobs + np.cumsum(balked, axis=1) - balked
        for batch in BATCHES:
            experiment.corrected[every, batch] = truncated_runs(jobs, batch, truth)
            experiment.as_listed[every, batch] = _as_listed(counted, batch, machines)
    return experiment


def rerun_unlimited(every: float, reps: int, seed: int) -> Designs:
    """Two machines with unlimited queues, where no job balks and his listing is right."""
    spec = line(2, None, every)
    jobs = simulate(spec, OBSERVATIONS, reps, seed=64 * seed % 2**64, start="empty")
    return {(every, batch): truncated_runs(jobs, batch, exact_mean(spec)) for batch in BATCHES}
