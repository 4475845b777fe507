"""A study keeps its work, and says what happened in one line, whatever befalls it."""

import json
import os
import signal
import time

import psutil
import pytest

STUDY = ["-m", "vsim", "study", "--estimator", "nobm(4)", "--json"]
SMALL = [*STUDY, "--process", "normal", "--n", 8, "--reps", 8, "--backend", "numpy"]


def until(ready, process):
    while not (found := ready()):
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)
    return found


def test_a_checkpoint_that_cannot_be_read_just_now_is_not_deleted(printed, tmp_path):
    said = printed("""
        import pathlib

        def failing(path, read=pathlib.Path.read_bytes):
            if path.parent.name == "tallies":
                raise OSError(116, "Stale file handle")
            return read(path)

        vsim.study("normal", 8, "nobm(2)", reps=8, backend="numpy", out="out")
        pathlib.Path.read_bytes = failing
        vsim.study("normal", 8, "nobm(2)", reps=8, backend="numpy", out="out")
    """)
    assert "Stale file handle" in said and list(tmp_path.glob("out/tallies/*"))


def test_a_closed_pipe_loses_no_report(run, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    with open(writing, "w") as pipe:
        _, _, said = run("-u", *SMALL, "--report", "report.html", stdout=pipe)
    assert (tmp_path / "report.html").exists() and not said


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_output_is_named(run):
    with open("/dev/full", "w") as full:
        status, _, said = run(*SMALL, stdout=full)
    assert status == 2 and said.count("\n") == 1 and "No space left" in said


def test_a_killed_worker_is_replaced_in_silence(start, tmp_path):
    flags = ["--process", "mm1(0.8)", "--n", 4096, "--reps", 2**18, "--workers", 2]
    study = start(*STUDY, *flags, "--out", "out")
    until(lambda: list(tmp_path.glob("out/tallies/*.parquet")), study)
    for worker in psutil.Process(study.pid).children():
        worker.kill()
    table, said = study.communicate(timeout=300)
    assert (json.loads(table)["cells"][0]["reps"], said) == (2**18, "")


def test_ctrl_c_does_not_wait_for_a_task_of_many_minutes(start):
    """`python -m bench interrupt` times it."""
    flags = ["--process", "tandem(1, (2, 2, 2, 2))", "--n", 2**26, "--reps", 1024]
    study = start(*STUDY, *flags, "--out", "out")
    until(lambda: psutil.Process(study.pid).cpu_times().user > 20, study)
    study.send_signal(signal.SIGINT)
    _, said = study.communicate(timeout=60)
    assert (study.returncode, said) == (130, "vsim: interrupted; the same command resumes\n")
