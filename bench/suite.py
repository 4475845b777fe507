"""The time of `vsim suite` on every estimator, with nothing compiled beforehand."""

import os
import subprocess
import sys
import tempfile

from bench.common import Target, say, timed


def run(quick: bool) -> list[Target]:
    few = ["classical", "--alone", "--reps", "8", "--no-cost"] if quick else []
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-m", "vsim", "suite", *few]
        settings = os.environ | {"VSIM_CACHE": cache}
        seconds, text = timed(lambda: subprocess.check_output(command, env=settings, text=True), 1)
    say(text)
    return [Target("vsim suite, with no kernel compiled: seconds", seconds, most=300)]
