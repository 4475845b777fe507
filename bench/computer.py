"""`time_shared` beside two SimPy models of it. vsim uses every core, and SimPy can use one."""

import functools
import math

import numpy as np

import vsim
from bench.baselines import computer as peer
from bench.common import Target, agree, print_table, timed

_SPEC = 'time_shared(order="completed")'  # the order in which the SimPy models give them
_BATCHES = 40


def run(quick: bool) -> list[Target]:
    n, reps, jobs = (1024, 256, 20_000) if quick else (4096, 2048, 80_000)
    study = functools.partial(vsim.study, _SPEC, n, "nobm(batches=8)", reps=reps)
    study()
    seconds, table = timed(study)
    cell, each = table.row(0, named=True), seconds / (n * reps)
    mean = cell["truth"] + cell["bias"]
    agree("vsim and the exact mean", cell["bias"], cell["bias_se"])

    rows, ratios = [["vsim", 1e9 * each, 1.0, mean, cell["bias_se"]]], []
    models = {"a Resource": peer.with_a_resource, "a tuned scheduler": peer.with_a_scheduler}
    for name, model in models.items():
        seconds, responses = timed(
            functools.partial(model, jobs, seed=1), repeats=1 if quick else 2
        )
        batches = np.reshape(responses, (_BATCHES, -1)).mean(axis=1)[1:]  # the first is warm-up
        se = batches.std(ddof=1) / math.sqrt(len(batches))
        agree(f"SimPy with {name}", batches.mean() - mean, math.hypot(se, cell["bias_se"]))
        ratios.append(seconds / jobs / each)
        rows.append([f"SimPy, {name}", 1e9 * seconds / jobs, ratios[-1], batches.mean(), se])
    print_table(["time_shared", "ns a job", "times vsim's", "mean response", "s.e."], rows)
    return [
        Target(f"time_shared, times as fast as SimPy with {name}", ratio, least=50)
        for name, ratio in zip(models, ratios, strict=True)
    ]
