"""`vsim study`, `simulate`, `list` and `validate`."""

import io
import subprocess
import sys

import jax
import numpy as np
import polars as pl
import pytest

import vsim
from vsim.families import FAMILIES
from vsim.studies.engine.progress import progress_bar
from vsim.validation.checks import _tasks
from vsim_kernels.estimators import batches

STUDY = """
processes = ["ar1(phi=0.5)"]
n = 16
estimator = "nobm(batches=[2, 4])"
reps = 20
backend = "numpy"
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_flags_and_python_give_one_table(cli, tmp_path, encoding):
    file = tmp_path / "study.toml"
    file.write_text(STUDY, encoding=encoding, newline="\r\n")
    table = vsim.study("ar1(phi=0.5)", 16, "nobm(batches=[2, 4])", reps=30, backend="numpy")
    assert cli("study", file, "--reps", 30, "--json").json == {"cells": table.to_dicts()}


def test_the_built_in_study_has_five_methods_on_three_processes(cli):
    cells = pl.DataFrame(cli("study", "--reps", 4, "--backend", "numpy", "--json").json["cells"])
    assert cells["process"].n_unique() == 3
    assert set(cells["estimator"]) == {"nobm", "area", "area_nobm", "spectral", "obm"}


def test_a_long_sweep_is_thinned_for_reading_and_whole_in_json(cli):
    flags = ["--process", "normal", "--estimator", "obm(all)", "--reps", 3, "--backend", "numpy"]
    shown = cli("study", *flags).out
    assert len(shown.splitlines()) < 20
    assert "of 510 cells" in shown
    assert cli("study", *flags, "--all-rows").out.count("obm(size=") == 510
    cells = cli("study", *flags, "--json").json["cells"]
    assert len(cells) == 510
    assert cells[-1]["mean_half_length"] is None  # beyond the largest float


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rep = 3\nreps = 4", "given twice"),
        ("estimaters = 'classical'", "Did you mean 'estimators'?"),
        ("n = [", "not a TOML study file"),
        ("n = 'many'", "n must be an integer"),
        ("kind = 'selektion'", "Did you mean 'selection'?"),
    ],
)
def test_a_bad_study_file_gets_one_message(cli, tmp_path, text, message):
    (tmp_path / "study.toml").write_text(text)
    outcome = cli("study", tmp_path / "study.toml")
    assert (outcome.code, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert message in outcome.err


def test_bad_flags_exit_2(cli, tmp_path):
    for arguments in (["study", tmp_path / "absent.toml"], ["study", "--n", "x"], ["studdy"]):
        assert cli(*arguments).code == 2


def test_simulate_writes_what_the_library_gives(cli, tmp_path):
    expected = vsim.simulate("ear1(0.5)", 5, 2, seed=3, backend="numpy")
    flags = ["ear1(0.5)", "--n", 5, "--reps", 2, "--seed", 3, "--backend", "numpy"]
    table = pl.read_csv(io.StringIO(cli("simulate", *flags).out))
    assert table["run"].to_list() == [1] * 5 + [2] * 5
    assert np.array_equal(table["value"], expected.ravel())
    assert cli("simulate", *flags, "--out", tmp_path / "x.npy").code == 0
    assert np.array_equal(np.load(tmp_path / "x.npy"), expected)
    assert cli("simulate", *flags, "--out", tmp_path / "x.doc").code == 2
    assert [path.name for path in tmp_path.iterdir()] == ["x.npy"]


def test_validate_covers_all_that_list_names(cli):
    listed = cli("list", "--json").json
    names = {(family, entry["name"]) for family in listed for entry in listed[family]}
    assert set(listed) == set(FAMILIES)
    assert ("processes", "mm1") in names
    assert names <= {task[:2] for task in _tasks()}
    assert "degrees of freedom" in " ".join(cli("list", "nobm").out.split())


def test_validate_fails_when_a_kernel_is_wrong(cli, monkeypatch):
    assert cli("validate", "classical").code == 0
    right = batches.classical
    monkeypatch.setattr(batches, "classical", lambda series: right(series.drop(1)))
    jax.clear_caches()
    try:
        outcome = cli("validate", "classical")
    finally:
        jax.clear_caches()
    assert outcome.code == 1
    assert "FAILED" in outcome.out


def test_progress_shows_the_time_left_on_a_terminal_only(capsys, monkeypatch):
    def written():
        with progress_bar(10, True) as advance:
            advance(5)
        return capsys.readouterr()

    assert written() == ("", "")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    out, err = written()
    assert not out
    assert "left" in err


def test_help_loads_nothing_slow():
    program = (
        "import sys, vsim.cli; vsim.cli.main(['--help']);"
        "assert not {'jax', 'numpy', 'polars', 'scipy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program], check=True, capture_output=True)
