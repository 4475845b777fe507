"""Fixtures that every area shares."""

import json
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from vsim.studies import plugins
from vsim.studies.executors.runner import Runner
from vsim.studies.families import FAMILIES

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


@pytest.fixture(autouse=True)
def _plug_ins_are_forgotten(monkeypatch):
    monkeypatch.setattr(plugins, "_registered", {})
    monkeypatch.setattr(sys, "path", list(sys.path))
    for registry in FAMILIES.values():
        monkeypatch.setattr(registry, "_members", dict(registry._members))
