"""What each release promised still holds: its interface, its paths and its result folders.

The data in the folders named for commits was written by those commits. Never make it again.
"""

import json
import shutil
import sys

import numpy as np
import pytest

import vsim
from tests.released import interface
from tests.released.record import HERE, KEPT, PLUGIN

RELEASES = sorted(file.parent for file in HERE.glob("*/names.txt"))
PATHS = [
    json.loads(line) for r in RELEASES for line in (r / "paths.jsonl").read_text().splitlines()
]
FOLDERS = [file.with_suffix("") for release in RELEASES for file in sorted(release.glob("*.json"))]
CHANGED = {"0dadbd6/auto", "0dadbd6/sequential"}
"""Folders of methods whose results have changed since: they open, and their work is done again."""


def name(folder):
    return folder.relative_to(HERE).as_posix()


@pytest.mark.parametrize("part", interface.PARTS)
def test_nothing_that_was_offered_has_gone(part):
    offered = list(interface.PARTS[part]())
    for release in RELEASES:
        promised = (release / f"{part}.txt").read_text().splitlines()
        assert interface.broken(promised, offered) == []


@pytest.mark.parametrize(
    ("replacement", "complaint"),
    [
        (lambda x, rule="auto", *, backend="jax": None, "vsim.truncate(pool)"),
        (lambda x, pool=False, rule="auto", backend="jax": None, "vsim.truncate(rule) is at 1"),
        (lambda x, rule="auto", *, pool, backend="jax": None, "vsim.truncate(pool) is required"),
    ],
)
def test_the_guard_sees_a_changed_argument(monkeypatch, replacement, complaint):
    monkeypatch.setattr("vsim.analysis.truncation.truncate", replacement)
    promised = (RELEASES[0] / "names.txt").read_text().splitlines()
    assert complaint in interface.broken(promised, interface.names())


@pytest.mark.parametrize("stored", PATHS, ids=lambda x: f"{x['process']}-{x['start']}")
def test_a_seed_gives_the_paths_that_it_gave(stored):
    """By the twins. The contract tests hold each kernel to its twin, on these specs and seed."""
    values = vsim.simulate(
        stored["process"], 70, 2, seed=1990, start=stored["start"], backend="numpy"
    )
    np.testing.assert_allclose(values[:, KEPT], stored["values"], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("folder", FOLDERS, ids=name)
@pytest.mark.usefixtures("unoptimised")
def test_a_folder_opens_resumes_and_extends(folder, tmp_path, computed, same):
    function, settings = json.loads(folder.with_suffix(".json").read_text())
    stored = vsim.open_result(folder)
    assert stored.finished
    assert stored.settings["reps"] == settings["reps"]
    if folder.name.startswith("plugin"):
        if not stored.versions["python"].startswith("{}.{}.".format(*sys.version_info)):
            pytest.skip("a plug-in's digest is of its instructions, in one minor version of Python")
        interface.run("list", "--plugin", str(PLUGIN))
    study, out = getattr(vsim, function), shutil.copytree(folder, tmp_path / "out")

    resumed = study(**settings, out=out)
    assert bool(computed) == (name(folder) in CHANGED)
    if name(folder) not in CHANGED:
        same(resumed.select(stored.table.columns), stored.table)

    computed.clear()
    more = settings | ({"fresh": 128} if function == "search" else {"reps": 2 * settings["reps"]})
    extended = study(**more, out=out)
    reused = sum(map(len, computed))
    computed.clear()
    same(extended.select(stored.table.columns), study(**more).select(stored.table.columns))
    if function == "study":  # sums that the release did not keep are missing, and never wrong
        assert extended["interval_score"].is_null().all() == (name(folder) not in CHANGED)
    assert 0 < reused <= sum(map(len, computed)) / 2
