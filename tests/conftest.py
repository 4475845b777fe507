"""Fixtures that every area shares."""

import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest

# Compiled kernels stay with the checkout, not in the user's cache.
os.environ.setdefault("VSIM_CACHE", str(Path(__file__).parents[1] / ".pytest_cache" / "kernels"))


@dataclass
class Outcome:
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
        return Outcome(code, *capsys.readouterr())

    return run
