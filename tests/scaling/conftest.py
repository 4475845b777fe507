"""One small study, which the tests run in every way that should make no difference."""

import os
import subprocess
import sys
import textwrap

import numpy as np
import pytest

import vsim
from vsim.studies import plugins
from vsim.studies.executors.runner import Runner
from vsim.studies.families import FAMILIES
from vsim.studies.store import checkpoints

SETTINGS = {"processes": "mm1(rho=[0.5, 0.8])", "n": 256, "estimators": "nobm(4)", "reps": 150_000}


@pytest.fixture(scope="session")
def settings():
    return SETTINGS


@pytest.fixture(scope="session")
def study():
    return lambda **changes: vsim.study(**SETTINGS | changes)


@pytest.fixture(scope="session")
def flags():
    process = ["--process", SETTINGS["processes"]]
    return ["study", *process, "--n", 256, "--estimator", "nobm(4)", "--reps", 150_000, "--json"]


@pytest.fixture(scope="session")
def plain(study):
    """The table from one thread."""
    return study(threads=1)


@pytest.fixture(scope="session")
def same():
    """The same counts, and the same sums to 1e-9."""

    def check(ours, theirs):
        assert ours.columns == theirs.columns
        for name, kind in theirs.schema.items():
            if kind.is_float() and name not in ("coverage", "miss_below", "miss_above", "pcs"):
                a, b = (table[name].cast(float).to_numpy() for table in (ours, theirs))
                np.testing.assert_allclose(a, b, rtol=1e-9, atol=1e-14, err_msg=name)
            else:
                assert ours[name].to_list() == theirs[name].to_list(), name

    return check


@pytest.fixture
def computed(monkeypatch):
    """The ranges of replications that this process has computed."""
    spans, tally = [], Runner.tally

    def noted(self, first, count):
        spans.append(range(first, first + count))
        return tally(self, first, count)

    monkeypatch.setattr(Runner, "tally", noted)
    return spans


@pytest.fixture
def eager_checkpoints(monkeypatch):
    """A checkpoint after every task."""
    monkeypatch.setattr(checkpoints, "FIRST_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "MOST_SECONDS", 0)


@pytest.fixture(autouse=True)
def _plug_ins_are_forgotten(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", {})
    monkeypatch.setattr(sys, "path", list(sys.path))
    for registry in FAMILIES.values():
        monkeypatch.setattr(registry, "_members", dict(registry._members))


@pytest.fixture
def python(tmp_path):
    """Run a script, with the study's `SETTINGS`, in a new process."""

    def run(code, **environment):
        script = tmp_path / "script.py"
        script.write_text(f"SETTINGS = {SETTINGS!r}\n{textwrap.dedent(code)}")
        return subprocess.run(
            [sys.executable, script],
            capture_output=True,
            text=True,
            cwd=tmp_path,
            env=os.environ | environment,
            timeout=600,
        )

    return run
