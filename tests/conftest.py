"""Fixtures that every area shares."""

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

import vsim
from vsim.extend import registration
from vsim.families import FAMILIES
from vsim.studies.engine.executors.runner import Runner

# Compiled kernels stay with the checkout, not in the user's cache.
os.environ.setdefault("VSIM_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))


@dataclass
class Finished:
    code: int
    out: str
    err: str

    @property
    def json(self):
        assert self.code == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run `vsim ARGUMENTS...` in this process."""
    from vsim.cli import main

    def run(*arguments):
        capsys.readouterr()
        code = main([str(argument) for argument in arguments])
        return Finished(code, *capsys.readouterr())

    return run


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
def unoptimised():
    """For tests on little data, whose time is that of compiling: skip LLVM's optimiser."""
    import jax

    jax.config.update("jax_disable_most_optimizations", True)
    yield
    jax.config.update("jax_disable_most_optimizations", False)


@pytest.fixture(autouse=True)
def _plug_ins_are_forgotten(monkeypatch):
    monkeypatch.setattr(registration, "_registered", {})
    monkeypatch.setattr(sys, "path", list(sys.path))
    for registry in FAMILIES.values():
        monkeypatch.setattr(registry, "_members", dict(registry._members))


SETTINGS = {"processes": "mm1(rho=[0.5, 0.8])", "n": 256, "estimators": "nobm(4)", "reps": 150_000}


@pytest.fixture(scope="session")
def settings():
    return SETTINGS


@pytest.fixture(scope="session")
def study():
    return lambda **changes: vsim.study(**SETTINGS | changes)


@pytest.fixture(scope="session")
def plain(study):
    """The table from one thread."""
    return study(threads=1)


@pytest.fixture
def save(tmp_path):
    """Write text or bytes to a file, and return its path."""

    def write(content, name="output.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write
