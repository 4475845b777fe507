"""Selection studies against the NumPy reference, and the cost of a thousand systems."""

import math
from typing import Any

import vsim
from bench.common import Target, agree, peak_memory, print_table, say, timed

NORMAL = {"systems": "normal(mean=[0, 0, 0, 0, 0.2])", "delta": 0.2, "best": "max"}
AR = {"systems": "ar1(phi=0.85, mean=[0, 0, 0, 0, 0.5])", "delta": 0.5, "best": "max"}
QUEUES = {"systems": "mm1(rho=[0.75, 0.8, 0.8])", "delta": 0.95, "best": "min"}
CASES = (
    ("dudewicz_dalal", NORMAL, 1024),
    ("kn", NORMAL, 256),
    ("dickinson", AR, 128),
    ("auto", QUEUES, 64),
)
"""A procedure, its systems, and the selections that the reference makes."""

THOUSAND = (
    "import vsim\n"
    "vsim.selection_study('normal(mean=linspace(0, 99.9, 1000))', {procedure!r}, delta=0.1,\n"
    "    pstar=0.9, best='max', reps={reps})"
)


def speed(procedure: str, settings: dict[str, Any], few: int, many: int) -> tuple[float, float]:
    """Selections a second on each path. Both must make the same decisions."""

    def study(reps: int, **options: str) -> dict[str, Any]:
        return vsim.selection_study(
            procedures=procedure, pstar=0.9, start="empty", reps=reps, **settings, **options
        ).row(0, named=True)

    study(many)
    fast, ours = timed(lambda: study(many))
    slow, theirs = timed(lambda: study(few, backend="numpy"), repeats=1)
    pcs_sd = math.sqrt(ours["pcs"] * (1 - ours["pcs"]))
    agree(f"{procedure}, pcs", ours["pcs"] - theirs["pcs"], pcs_sd / math.sqrt(few))
    gap = ours["mean_observations"] - theirs["mean_observations"]
    agree(f"{procedure}, observations", gap, ours["sd_observations"] / math.sqrt(few))
    return many / fast, few / slow


def run(quick: bool) -> list[Target]:
    rows, targets = [], []
    for procedure, settings, few in CASES[:1] if quick else CASES:
        ours, theirs = speed(procedure, settings, *((32, 1024) if quick else (few, 4096)))
        rows.append([procedure, settings["systems"], ours, theirs, ours / theirs])
        name = f"selection study of {procedure}, over the NumPy reference"
        targets.append(Target(name, ours / theirs, least=20))
    say("Selections a second")
    print_table(["procedure", "systems", "vsim", "NumPy reference", "ratio"], rows, left=2)

    sizes = {"auto": 8} if quick else {"auto": 200, "kn": 8}
    for procedure, reps in sizes.items():
        peak = peak_memory(THOUSAND.format(procedure=procedure, reps=reps))
        targets.append(Target(f"1,000 systems, {procedure}: peak memory in MB", peak, most=1000))
    return targets
