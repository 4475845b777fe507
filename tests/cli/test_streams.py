"""A command keeps its files, and gives no traceback, when its output closes or fills up."""

import errno
import io
import sys

import pytest

from vsim.cli import main

STUDY = ["study", "--process", "normal", "--n", "8", "--estimator", "nobm(2)", "--reps", "8"]
STUDY += ["--backend", "numpy"]
FULL = "vsim: cannot write to standard output: Gone\n"


class Failing(io.StringIO):
    def __init__(self, code, when):
        super().__init__()

        def fail(*_):
            raise OSError(code, "Gone")

        setattr(self, when, fail)


@pytest.mark.parametrize("when", ["write", "flush"])
@pytest.mark.parametrize(("code", "ending"), [(errno.EPIPE, (0, "")), (errno.ENOSPC, (2, FULL))])
@pytest.mark.parametrize("command", [STUDY, ["list"], ["--help"]], ids=lambda x: x[0])
def test_output_that_is_lost(command, code, ending, when, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("vsim.reports.write_study", lambda table, path: path.write_text("report"))
    report = ["--report", str(tmp_path / "report.html")] * (command is STUDY)
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", Failing(code, when))
        exit_code = main(command + report)
    assert (exit_code, capsys.readouterr().err) == ending
    assert (tmp_path / "report.html").exists() == bool(report)
