"""Record what the installed vsim promises: `python -m tests.released.record COMMIT`.

Run it once for each release, on that release's code, and never again for the same one.
"""

import json
import sys
from pathlib import Path

import vsim
from tests.released import interface
from vsim.processes import PROCESSES

HERE = Path(__file__).parent
PLUGIN = HERE / "plugin.py"

_GRID = {"processes": "mm1(rho=0.7)", "n": 128, "start": "empty", "seed": 3}
_GOAL = {"systems": "normal(mean=[0, 0.5])", "delta": 0.5, "pstar": 0.9, "best": "max"}
STUDIES = {
    "coverage": ("study", _GRID | {"estimators": "area([2, 4])", "warmups": ["none", "mser"]}),
    "auto": ("study", _GRID | {"estimators": "auto", "warmups": "auto"}),
    "selection": ("selection_study", _GOAL | {"procedures": "kn"}),
    "start": ("start_study", {"processes": "mm1(0.5, sojourn)", "rules": "fishman_moore(0.1)"}),
    "sequential": ("sequential_study", {"processes": "normal(mean=10)", "targets": 0.02}),
    "search": ("search", _GRID | {"estimators": "nobm([2, 4, 8])", "fresh": 64}),
    "plugin": (
        "study",
        {
            "processes": ["md1(rho=0.5)", "noise"],
            "n": 64,
            "estimators": ["padded_batches", "lag_one"],
            "warmups": ["first_above", "first_tenth"],
        },
    ),
    "plugin_selection": ("selection_study", _GOAL | {"procedures": ["equal_shares", "twice"]}),
}
REPS = 256
KEPT = [0, 1, 2, 68, 69]


def paths():
    """The first and last values of two replications, which end in a second block of time."""
    for member in PROCESSES:
        for spec, _ in PROCESSES.labelled(member.examples or member.name):
            for start in ("steady", "empty"):
                values = vsim.simulate(spec, 70, 2, seed=1990, start=start, backend="numpy")
                yield {"process": spec, "start": start, "values": values[:, KEPT].tolist()}


def main(commit):
    folder = HERE / commit
    folder.mkdir()
    for name, part in interface.PARTS.items():
        (folder / f"{name}.txt").write_text("".join(f"{x}\n" for x in sorted(set(part()))))
    (folder / "paths.jsonl").write_text("".join(f"{json.dumps(x)}\n" for x in paths()))
    for name, (function, settings) in STUDIES.items():
        if name.startswith("plugin"):
            interface.run("list", "--plugin", str(PLUGIN))
        # In double precision, so that every processor counts the same.
        settings = settings | {"reps": REPS, "precision": "double"}
        getattr(vsim, function)(**settings, out=folder / name)
        (folder / f"{name}.json").write_text(json.dumps([function, settings]) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
