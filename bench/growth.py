"""How long a grid takes to start, and how time and memory grow with n."""

import functools
import os
import subprocess
import sys

import vsim
from bench.common import Target, peak_memory, print_table, timed

_QUEUE = "mm1(rho=0.8)"
_GRID = f"""
import vsim
vsim.study("{_QUEUE}", [256, 512, 1024, 2048, 4096, 8192], "auto", warmups="auto", reps=256)
"""
_CELLS = [(None, "nobm(32)"), ("mser", "nobm(32)"), ("auto", "auto")]


def _study(n: int, rule: str | None, estimator: str, reps: int) -> object:
    return vsim.study(_QUEUE, n, estimator, warmups=rule, start="empty", reps=reps)


def run(quick: bool) -> list[Target]:
    cold = functools.partial(
        subprocess.run, [sys.executable, "-c", _GRID], env=os.environ | {"VSIM_CACHE": "off"}
    )
    seconds, done = timed(cold, 1)
    done.check_returncode()
    targets = [Target("s for a grid of six n, from starting Python with no cache", seconds, most=8)]

    rows = []
    for rule, estimator in _CELLS[: 1 if quick else None]:
        ratios = []
        for n in (4096, 40_960):
            reps = 2 ** (18 if quick else 24) // n
            short, long = (functools.partial(_study, m, rule, estimator, reps) for m in (n, 10 * n))
            ratios.append(timed(long, 2)[0] / timed(short, 4)[0])
        rows.append([rule or "none", estimator, *ratios])
    print_table(["rule", "estimator", "40,960 over 4,096", "409,600 over 40,960"], rows, left=2)
    worst = max(ratio for row in rows for ratio in row[2:])
    targets.append(Target("time for ten times the n, at worst", worst, most=12))

    for n in (4096,) if quick else (4096, 10**6):
        code = f'import vsim; vsim.study("{_QUEUE}", {n}, "auto", warmups="auto", reps={{}})'
        few, many = (peak_memory(code.format(max(work // n, 1))) for work in (2**25, 2**28))
        targets += [
            Target(f"peak MB with rule auto at n = {n:,}", max(few, many), most=1000),
            Target("and at eight times the replications, as a ratio", many / few, most=1.1),
        ]
    return targets
