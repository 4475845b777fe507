"""How soon Ctrl-C ends each kind of study, while it compiles and while it runs."""

import os
import signal
import subprocess
import sys
import tempfile
import time

from bench.common import Disagreement, Target, print_table

_QUEUE, _MANY = ["--process", "mm1(rho=0.9)"], ["--reps", "1000000000"]
_GOAL = ["--delta", "0.001", "--pstar", "0.95", "--best", "max"]
STUDIES = {
    "n = 2^26": ["study", *_QUEUE, "--n", str(2**26), "--estimator", "nobm(4)", "--reps", "4096"],
    "NumPy": ["study", *_QUEUE, "--n", "65536", "--backend", "numpy", "--estimator", "auto"],
    "a worker": ["study", *_QUEUE, "--n", str(2**24), "--estimator", "nobm(4)", "--workers", "1"],
    "search": ["search", *_QUEUE, "--n", "65536", "--estimator", "nobm([2, 4])", *_MANY],
    "selection": ["selection-study", "--system", "normal([0, 0.001])", *_GOAL, *_MANY],
    "sequential": ["sequential-study", *_QUEUE, "--target", "0.01", *_MANY],
    "start": ["start-study", *_QUEUE, *_MANY],
}
AFTER = (3.0, 10.0)  # seconds from the start, with no kernel in the cache


def run(quick: bool) -> list[Target]:
    studies = list(STUDIES.items())[: 1 if quick else None]
    rows = [[name, *(_ending(flags, after) for after in AFTER)] for name, flags in studies]
    print_table(["study", *(f"seconds to end, from {after:g} s" for after in AFTER)], rows)
    return [Target("seconds from Ctrl-C to the end", max(max(row[1:]) for row in rows), most=3)]


def _ending(flags: list[str], after: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "vsim", *flags, "--out", f"{folder}/out"]
        settings = os.environ | {"VSIM_CACHE": "off"}
        with subprocess.Popen(command, env=settings, stderr=subprocess.PIPE, text=True) as study:
            time.sleep(after)
            began = time.perf_counter()
            study.send_signal(signal.SIGINT)
            said = study.communicate()[1]
        if study.returncode != 130:
            raise Disagreement(f"vsim {flags[0]} ended with status {study.returncode}: {said}")
        return time.perf_counter() - began
