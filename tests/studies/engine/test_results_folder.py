"""Checkpoints: a study resumes, extends, and never takes or harms another's work."""

import csv
import errno
import json
import shutil
import signal
import subprocess
import sys
import textwrap
from pathlib import Path

import filelock
import polars as pl
import pytest

import vsim
from vsim.notices import Notice
from vsim.processes import PROCESSES
from vsim.studies.coverage.job import CoverageJob
from vsim.studies.engine.store import checkpoints, layout

FIXTURE = Path(__file__).parents[2] / "released" / "format_1"
FIXTURE_STUDY = {"processes": "mm1(rho=[0.5, 0.8])", "n": 256, "estimators": "nobm(4)", "seed": 7}


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.name != ".lock")
    return {path: (path.read_bytes(), path.stat().st_mtime_ns) for path in files}


def total(spans):
    return sum(map(len, spans))


@pytest.fixture
def out(tmp_path):
    return tmp_path / "results"


def test_a_finished_folder_holds_the_study_and_needs_no_more_work(
    study, plain, same, out, computed
):
    same(study(out=out), plain)
    result = vsim.open_result(out)
    same(result.table, plain)
    assert (result.kind, result.finished, result.format) == ("coverage", True, 1)
    assert result.settings["processes"] == ["mm1(rho=0.5)", "mm1(rho=0.8)"]
    assert (result.settings["seed"], result.settings["reps"]) == (0, 150_000)
    assert result.versions["vsim"] == vsim.__version__
    assert pl.read_csv(out / "table.csv")["coverage"].to_list() == plain["coverage"].to_list()
    computed.clear()
    same(study(out=out, threads=1, chunk=100), plain)
    assert computed == []


def test_more_reps_extend_and_fewer_lose_nothing(study, plain, same, out, computed):
    study(out=out, reps=50_001)
    computed.clear()
    same(study(out=out), plain)
    assert total(computed) == 2 * 99_999
    same(study(out=out, reps=60_000), study(reps=60_000))
    computed.clear()
    same(study(out=out), plain)
    assert computed == []


def test_the_same_study_in_another_spelling_resumes(study, cli, flags, out, computed):
    study(out=out)
    computed.clear()
    processes = iter([PROCESSES.one("mm1(rho=0.5)"), "mm1(0.8, output=delay)"])
    study(out=str(out), processes=processes, n=[256.0], warmups="none", levels=(0.95,))
    assert len(cli(*flags, "--out", out).json["cells"]) == 2
    assert computed == []


def test_a_run_killed_three_times_gives_the_same_table(study, plain, same, out, python, computed):
    """Killed before a checkpoint is renamed into place, just after, and half-way through one."""
    script = """
        import os, pathlib, signal, vsim
        from vsim.studies.engine.executors import devices
        from vsim.studies.engine.store import checkpoints

        devices._CPU_STEP_WORK = 2**22
        checkpoints.FIRST_SECONDS = checkpoints.MOST_SECONDS = 0
        rename, written = pathlib.Path.replace, []

        def replace(scratch, target):
            written.extend([target] * (target.parent.name == "tallies"))
            if len(written) == 3:
                if os.environ["MOMENT"] == "after":
                    rename(scratch, target)
                if os.environ["MOMENT"] == "during":
                    os.truncate(scratch, 100)
                os.kill(os.getpid(), signal.SIGKILL)
            return rename(scratch, target)

        pathlib.Path.replace = replace
        vsim.study(**SETTINGS, out="results")
    """
    for moment, files in (("before", 2), ("after", 5), ("during", 7)):
        assert python(script, MOMENT=moment).returncode == -signal.SIGKILL
        assert len(list(out.glob("tallies/*.parquet"))) == files
    unfinished = vsim.open_result(out)
    assert (unfinished.finished, unfinished.table) == (False, None)
    same(study(out=out), plain)
    assert 0 < total(computed) < 2 * 150_000
    assert not list(out.rglob("*.part"))


def test_ctrl_c_keeps_the_work(cli, flags, plain, same, out, computed, monkeypatch):
    add, kept = checkpoints.Checkpoints.add, []

    def interrupted(self, index, key, span, tally):
        if len(kept) == 3:
            raise KeyboardInterrupt
        kept.append(span)
        add(self, index, key, span, tally)

    with monkeypatch.context() as patch:
        patch.setattr(checkpoints.Checkpoints, "add", interrupted)
        outcome = cli(*flags, "--out", out)
    assert (outcome.code, outcome.out) == (130, "")
    assert "resumes" in outcome.err
    computed.clear()
    cli(*flags, "--out", out)
    assert total(computed) == 2 * 150_000 - total(kept)
    same(vsim.open_result(out).table, plain)


@pytest.mark.parametrize("failing", ["tallies", "table.parquet"])
def test_a_full_disk_is_named_and_the_study_resumes(
    failing, cli, flags, plain, same, out, computed, eager_checkpoints, monkeypatch
):
    write = Path.write_bytes

    def full(path, data):
        if failing in str(path.relative_to(out)) and len(list(out.glob("tallies/*.parquet"))) > 1:
            write(path, data[:50])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", full)
        outcome = cli(*flags, "--out", out)
    assert outcome.code == 2
    assert "No space left" in outcome.err and "resumes" in outcome.err
    computed.clear()
    assert cli(*flags, "--out", out).err == ""
    assert total(computed) < 2 * 150_000
    same(vsim.open_result(out).table, plain)


def flipped(data):
    return data[:200] + bytes([data[200] ^ 1]) + data[201:]


@pytest.mark.parametrize("damage", [flipped, lambda data: data[:-9], lambda data: b""])
def test_a_damaged_checkpoint_is_named_and_only_its_work_is_done_again(
    damage, cli, flags, study, plain, same, out, computed, eager_checkpoints
):
    study(out=out)
    victim = min(out.glob("tallies/*"))
    first, stop = pl.read_parquet(victim).select("first", "stop").row(0)
    victim.write_bytes(damage(victim.read_bytes()))
    computed.clear()
    outcome = cli(*flags, "--out", out)
    assert outcome.code == 0
    assert outcome.err == f"vsim: the checkpoint {victim} is damaged, and its work is done again\n"
    assert computed == [range(first, stop)]
    same(vsim.open_result(out).table, plain)


@pytest.mark.parametrize("code", [errno.EACCES, errno.EIO, errno.ESTALE])
def test_a_checkpoint_that_cannot_be_read_just_now_is_kept(code, study, out, computed, monkeypatch):
    study(out=out, reps=8, backend="numpy")
    kept, read = contents(out / "tallies"), Path.read_bytes

    def failing(path):
        if path in kept:
            raise OSError(code, "Not now")
        return read(path)

    with monkeypatch.context() as patch, pytest.raises(vsim.InputError, match="Not now"):
        patch.setattr(Path, "read_bytes", failing)
        study(out=out, reps=8, backend="numpy")
    computed.clear()
    study(out=out, reps=8, backend="numpy")
    assert (contents(out / "tallies"), computed) == (kept, [])


def test_ctrl_c_does_not_wait_for_a_long_task(tmp_path, cli):
    """The first job is short. The second would take an hour, and says when it has begun."""
    script = """
        import sys
        from vsim.cli import main
        from vsim.studies.engine.executors import runner

        def announced(kernel, first, count, chunk, real=runner.tally_range):
            if float(kernel.model.rho) > 0.6:
                print("begun", flush=True)
                count = type(count)(2**31)
            return real(kernel, first, count, chunk)

        runner.tally_range = announced
        raise SystemExit(main(sys.argv[1:]))
    """
    flags = ["study", "--process", "mm1(rho=[0.5, 0.8])", "--n", "256", "--estimator", "nobm(4)"]
    flags += ["--reps", "1024", "--threads", "1", "--out", str(tmp_path / "out")]
    command = [sys.executable, "-c", textwrap.dedent(script), *flags]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as study:
        try:
            assert study.stdout.readline() == b"begun\n"
            study.send_signal(signal.SIGINT)
            _, said = study.communicate(timeout=60)
        finally:
            study.kill()
    assert (study.returncode, said) == (130, b"vsim: interrupted; the same command resumes\n")
    assert len(cli(*flags, "--json").json["cells"]) == 2


@pytest.mark.parametrize("text", ["", "[]", '{"format": 1}', None])
def test_a_damaged_manifest_is_recovered_from_the_checkpoints(text, study, out, computed):
    study(out=out, reps=2000)
    manifest = out / "study.json"
    manifest.write_text(manifest.read_text().replace("256", "255") if text is None else text)
    with pytest.raises(vsim.InputError, match=r"study\.json is damaged"):
        vsim.open_result(out)
    with pytest.raises(vsim.InputError, match="another study"):
        study(out=out, n=255)
    computed.clear()
    with pytest.warns(Notice, match=r"study\.json is damaged"):
        study(out=out, reps=2000)
    assert computed == []
    assert vsim.open_result(out).settings["n"] == 256


def test_a_damaged_table_is_not_given_out(study, out):
    study(out=out, reps=2000)
    (out / "table.parquet").write_bytes(flipped((out / "table.parquet").read_bytes()))
    with pytest.raises(vsim.InputError, match=r"table\.parquet is damaged"):
        vsim.open_result(out)
    study(out=out, reps=2000)
    assert len(vsim.open_result(out).table) == 2


@pytest.mark.parametrize(
    "change",
    [
        {"seed": 1},
        {"n": 128},
        {"processes": "mm1(rho=0.5)"},
        {"levels": 0.9},
        {"start": "empty"},
        {"precision": "double"},
        {"backend": "numpy"},
    ],
    ids=str,
)
def test_another_studys_folder_is_refused_untouched(change, study, out):
    study(out=out, reps=2000)
    before = contents(out)
    with pytest.raises(vsim.InputError, match=f"another study: it has {min(change)}"):
        study(out=out, **change)
    assert contents(out) == before


def test_a_folder_in_use_is_refused_untouched(study, out):
    study(out=out, reps=2000)
    before = contents(out)
    with filelock.FileLock(out / ".lock"), pytest.raises(vsim.InputError, match="in use"):
        study(out=out)
    assert contents(out) == before


def test_the_folder_is_locked_while_the_study_runs(study, out, monkeypatch):
    def probe(*_):
        filelock.FileLock(out / ".lock").acquire(timeout=0)

    monkeypatch.setattr(checkpoints.Checkpoints, "add", probe)
    with pytest.raises(filelock.Timeout):
        study(out=out)


@pytest.mark.parametrize("name", ["notes.txt", "study.json", "table.csv"])
def test_a_folder_of_other_files_is_refused_untouched(name, study, out):
    out.mkdir()
    (out / name).write_text("mine")
    with pytest.raises(vsim.InputError, match="other files"):
        study(out=out)
    with pytest.raises(vsim.InputError, match="is a file"):
        study(out=out / name)
    assert [path.read_text() for path in out.iterdir()] == ["mine"]


@pytest.mark.parametrize(
    "change", [{"estimators": "nobn(4)"}, {"n": 2**30, "estimators": "obm(9)"}]
)
def test_a_study_that_cannot_start_leaves_no_folder(change, study, out):
    with pytest.raises(vsim.InputError):
        study(out=out, chunk=2**17, **change)
    assert not out.exists()


def test_a_later_format_is_refused_untouched(study, out):
    out.mkdir()
    (out / "study.json").write_text('{"format": 2}')
    for attempt in (lambda: study(out=out), lambda: vsim.open_result(out)):
        with pytest.raises(vsim.InputError, match="format 2"):
            attempt()
    assert len(list(out.iterdir())) == 1


def test_a_report_may_go_in_the_folder(cli, flags, out, monkeypatch):
    monkeypatch.setattr("vsim.reports.write_study", lambda table, path: path.write_text("report"))
    assert cli(*flags, "--out", out, "--report", out / "table.csv").code == 2
    assert cli(*flags, "--out", out, "--report", out / "report.html").code == 0
    assert (out / "report.html").read_text() == "report"


def test_text_stays_text_in_the_csv():
    texts = ["=1+1", "+A1", "-A1", "@SUM(A1)", "\t=1", "  =1", 'a,"b"\n=c', "mm1(rho=0.8)"]
    table = pl.DataFrame({"name": texts, "x": -1.5}).with_columns(curve=[0.25, 0.5])
    rows = list(csv.reader(layout.csv(table).decode().splitlines(keepends=True)))[1:]
    assert [row[0] for row in rows] == ["'" + text for text in texts[:6]] + texts[6:]
    assert (rows[0][1], json.loads(rows[0][2])) == ("-1.5", [0.25, 0.5])


def test_a_tally_field_that_a_later_release_adds_or_drops(study, same, out, computed, monkeypatch):
    reference, small = CoverageJob.reference, {"reps": 8, "backend": "numpy"}

    def later(self, replications):
        tally = reference(self, replications)
        return tally | {"new": tally["intervals"]}

    expected = study(out=out, **small)
    with monkeypatch.context() as patch, pytest.warns(Notice, match="lack sums"):
        patch.setattr(CoverageJob, "reference", later)
        same(study(out=out, **small), expected)
        study(out=out, **small | {"reps": 16})
    computed.clear()
    extended = study(out=out, **small | {"reps": 24})
    assert computed == [range(16, 24)] * 2
    same(extended, study(**small | {"reps": 24}))


def test_a_setting_that_a_later_release_adds_stood_at_its_default(study, out):
    study(out=out, reps=2000)
    manifest = json.loads((out / "study.json").read_text())
    del manifest["definition"]["settings"]["common"]
    manifest |= layout.header(manifest["definition"]) | {"from the future": 1}
    (out / "study.json").write_text(json.dumps(manifest))
    with pytest.raises(vsim.InputError, match="it has common True, not False"):
        study(out=out, common=False)
    assert len(study(out=out, reps=2000)) == 2


def test_the_folder_of_format_1_opens_and_extends(same, out, computed):
    """Never make this fixture again: it stands for the folders that users already have."""
    result = vsim.open_result(FIXTURE)
    assert (result.format, result.settings["seed"], result.settings["reps"]) == (1, 7, 3000)
    shutil.copytree(FIXTURE, out)
    extended = vsim.study(**FIXTURE_STUDY, reps=5000, out=out)
    assert computed == [range(3000, 5000)] * 2
    fresh = vsim.study(**FIXTURE_STUDY, reps=5000)
    # Another processor may round a float32 logarithm differently.
    for column, tolerance in (("coverage", 1e-3), ("mean_half_length", 1e-5)):
        assert extended[column].to_list() == pytest.approx(fresh[column].to_list(), abs=tolerance)
    assert result.table["coverage"].to_list() == pytest.approx(
        fresh["coverage"].to_list(), abs=0.02
    )


@pytest.mark.parametrize(
    ("function", "arguments"),
    [
        ("start_study", {"processes": "mm1(0.5, sojourn)", "rules": "fishman_moore(0.1)"}),
        ("sequential_study", {"processes": "normal(mean=10)", "targets": 0.1}),
        (
            "selection_study",
            {
                "systems": "normal(mean=[0, 1])",
                "procedures": "bechhofer(sd=1)",
                "delta": 1,
                "pstar": 0.9,
                "best": "max",
            },
        ),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_every_kind_of_study_extends(function, arguments, same, out, computed):
    def run(**more):
        return getattr(vsim, function)(**arguments, backend="numpy", **more)

    run(reps=6, out=out)
    computed.clear()
    extended = run(reps=10, out=out)
    assert computed == [range(6, 10)]
    same(extended, run(reps=10))
    assert vsim.open_result(out).kind == function.removesuffix("_study")
    assert len(pl.read_csv(out / "table.csv")) == 1
