"""One small study, which the tests run in every way that should make no difference."""

import os
import subprocess
import sys
import textwrap

import pytest

from tests.conftest import SETTINGS
from vsim.studies.engine.store import checkpoints


@pytest.fixture(scope="session")
def flags():
    process = ["--process", SETTINGS["processes"]]
    return ["study", *process, "--n", 256, "--estimator", "nobm(4)", "--reps", 150_000, "--json"]


@pytest.fixture
def eager_checkpoints(monkeypatch):
    """A checkpoint after every task."""
    monkeypatch.setattr(checkpoints, "FIRST_SECONDS", 0)
    monkeypatch.setattr(checkpoints, "MOST_SECONDS", 0)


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
