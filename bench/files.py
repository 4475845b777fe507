"""Users' files: `vsim analyse` on ten million rows beside Polars reading them, and start-up.

With `VSIM_BASELINE` set to the folder of another checkout, that one is timed on the same files.
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import polars as pl
from scipy.signal import lfilter

from bench.common import Disagreement, Target, agree, peak_memory, print_table, timed

MEAN, PHI = 10.0, 0.9
LAYOUTS = {"one run": (), "ten runs": ("--by", "run"), "with labels": ()}
MAIN = "from vsim.cli import main; raise SystemExit(main())"


def write_output(path: Path, rows: int, layout: str = "one run") -> None:
    """A counter, a clock and an AR(1) output, with every digit; and what the layout adds."""
    random = np.random.default_rng(0)
    frame = pl.DataFrame(
        {
            "customer": np.arange(rows),
            "arrival_time": random.exponential(size=rows).cumsum(),
            "wait": MEAN + lfilter([1], [1, -PHI], random.normal(size=rows)),
        }
    )
    if layout == "ten runs":
        frame = frame.with_columns(run=pl.col("customer") // (rows // 10))
    if layout == "with labels":
        frame = frame.with_columns(ward=pl.Series(["east", "west"])[random.integers(0, 2, rows)])
    frame.write_csv(path)


def cold(*arguments: str, checkout: str | None = None) -> str:
    """What the command prints, from a new process with an empty compilation cache."""
    with tempfile.TemporaryDirectory() as cache:
        command = [sys.executable, "-c", MAIN, *arguments]
        environment = os.environ | {"VSIM_CACHE": cache}
        if checkout is not None:
            environment["PYTHONPATH"] = os.pathsep.join([checkout, f"{checkout}/kernels"])
        return subprocess.check_output(command, env=environment, cwd=checkout, text=True)


def analyse(path: Path, rows: int, *flags: str, checkout: str | None = None) -> float:
    """The time of a cold analysis, whose answer is checked."""
    arguments = ("analyse", str(path), *flags, "--json")
    seconds, printed = timed(lambda: cold(*arguments, checkout=checkout), repeats=2)
    (series,) = json.loads(printed)["series"]
    if (series["name"], series["observations"]) != ("wait", rows):
        raise Disagreement(f"vsim read {series['observations']} values of {series['name']}")
    agree("the mean of the file", series["estimate"] - MEAN, 1 / (1 - PHI) / rows**0.5)
    return seconds


def against(checkout: str, rows: int) -> list[Target]:
    """The same files through this vsim and through another checkout of it."""
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "large.csv")
        for layout, flags in LAYOUTS.items():
            write_output(path, rows, layout)
            here, there = (analyse(path, rows, *flags, checkout=c) for c in (None, checkout))
            times.append((layout, here, there))
    print_table([f"{rows:,} rows", "seconds", "baseline, seconds"], [list(row) for row in times])
    return [Target(f"{name}: time / baseline", here / there, most=1) for name, here, there in times]


def run(quick: bool) -> list[Target]:
    rows, few = (200_000 if quick else 10_000_000), 10_000
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        write_output(large, rows)
        write_output(small, few)
        polars, _ = timed(lambda: pl.read_csv(large).height)
        whole = analyse(large, rows)
        memory = peak_memory(
            "import os; os.environ['VSIM_CACHE'] = 'off'\n"
            f"from vsim.cli import main; assert main(['analyse', {str(large)!r}]) == 0"
        )
        start = analyse(small, few)
        size = large.stat().st_size / 1e6
    usage, _ = timed(lambda: cold("--help"))

    print_table(
        ["work", "seconds"],
        [
            [f"Polars reads {rows:,} rows of 3 columns ({size:,.0f} MB)", polars],
            ["vsim analyse on them, from cold", whole],
            [f"vsim analyse on {few:,} rows, from cold", start],
            ["vsim --help", usage],
        ],
    )
    baseline = os.environ.get("VSIM_BASELINE")
    return [
        *(against(os.path.abspath(baseline), rows) if baseline else ()),
        Target("large CSV: time / (3 x Polars + 5 s)", whole / (3 * polars + 5), most=1),
        Target("large CSV: peak memory, MB", memory, most=2000),
        Target("small CSV from cold, s", start, most=3),
        Target("vsim --help, s", usage, most=0.5),
    ]
