"""Saleh's two-machine line: a study in vsim beside a SimPy model of the same runs."""

import functools
import math

import numpy as np

import vsim
from bench.baselines import lines
from bench.common import Target, agree, print_table, say, timed

EVERY = 1.0
OBSERVATIONS = {"sojourn": 4096, "jobs": 1024}  # about as many jobs in each


def run(quick: bool) -> list[Target]:
    reps, peer_reps = (2048, 16) if quick else (32_768, 100)
    rows = [_compare(output, n, reps, peer_reps) for output, n in OBSERVATIONS.items()]
    say("\nTwo machines with 15 waiting places each, from empty. SimPy has one core, vsim all.")
    columns = ["output", "vsim's mean", "SimPy's mean", "vsim ns each", "SimPy ns each", "ratio"]
    print_table(columns, rows)
    return [Target(f"speed over SimPy's, two machines, {r[0]}", r[-1], least=50) for r in rows]


def _compare(output: str, n: int, reps: int, peer_reps: int) -> list:
    service = (lines.SERVICE,) * lines.MACHINES
    spec = (
        f"tandem({lines.ARRIVAL}, {service}, queue={lines.PLACES}, every={EVERY}, output={output})"
    )
    study = functools.partial(vsim.study, spec, n, "nobm(batches=16)", start="empty")
    study(reps=reps)
    seconds, table = timed(lambda: study(reps=reps))
    cell = table.row(0, named=True)
    ours, variance = vsim.process(spec).mean + cell["bias"], cell["var_estimate"]

    def peer() -> list[float]:
        return [np.mean(lines.with_simpy(output, n, EVERY, seed)) for seed in range(peer_reps)]

    peer_seconds, means = timed(peer, repeats=1)
    theirs = float(np.mean(means))
    agree(f"SimPy's mean {output}", theirs - ours, math.sqrt(variance * (1 / reps + 1 / peer_reps)))
    each, peer_each = 1e9 * seconds / (reps * n), 1e9 * peer_seconds / (peer_reps * n)
    return [output, ours, theirs, each, peer_each, peer_each / each]
