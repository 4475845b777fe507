"""Threads, devices, chunks and the kernel cache change how a study runs, and not its table."""

import errno
import json
import math
import os
import threading
from concurrent.futures import Future
from pathlib import Path
from types import SimpleNamespace

import jax
import polars as pl
import pytest

import vsim
from vsim.core.kernel_cache import Store
from vsim.notices import Notice
from vsim.studies.engine.executors import dispatch, runner
from vsim.studies.engine.executors.base import Prepared
from vsim.studies.engine.executors.devices import Hardware
from vsim.studies.engine.job import Cost
from vsim.studies.engine.plan import Plan


def test_several_threads_give_the_very_same_table(study, plain):
    assert study(threads=5).equals(plain)


def test_four_devices_all_work_and_give_the_same_table(python, plain, same, tmp_path):
    done = python(
        """
        import vsim
        from vsim.studies.engine.executors import runner

        used, widened = set(), runner.widened
        runner.widened = lambda sums: used.update(sums["covered"].devices()) or widened(sums)
        vsim.study(**SETTINGS).write_parquet("table.parquet")
        print(sorted(device.id for device in used))
        """,
        XLA_FLAGS="--xla_force_host_platform_device_count=4",
        JAX_PLATFORMS="cpu",
    )
    assert done.stdout == "[0, 1, 2, 3]\n", done.stderr
    same(pl.read_parquet(tmp_path / "table.parquet"), plain)


def test_a_grid_of_100_compiles_once_and_a_second_process_not_at_all(python, tmp_path):
    script = """
        import collections, json, jax, vsim

        seen = collections.Counter()
        jax.monitoring.register_event_listener(lambda event, **_: seen.update([event]))
        jax.monitoring.register_event_duration_secs_listener(lambda e, _, **__: seen.update([e]))
        grid = "mm1(rho=linspace(0.005, 0.995, 100))"
        table = vsim.study(grid, 64, "nobm(2)", reps=64, threads=4)
        kernels = seen["/jax/core/compile/backend_compile_duration"]
        read = seen["/jax/compilation_cache/cache_hits"]
        print(json.dumps({"rows": len(table), "compiled": kernels - read, "read": read}))
    """
    first, second = (python(script, VSIM_CACHE=str(tmp_path / "cache")) for _ in range(2))
    assert json.loads(first.stdout) == {"rows": 100, "compiled": 1, "read": 0}
    assert json.loads(second.stdout) == {"rows": 100, "compiled": 0, "read": 1}
    assert first.stderr == second.stderr == ""
    assert [path.suffix for path in (tmp_path / "cache").iterdir()] == [".kernel"]


def test_a_torn_kernel_is_a_miss_and_is_mended(tmp_path):
    store = Store(tmp_path)
    store.put("key", b"machine code")
    for torn in (b"", b"\0\0\0\0", (tmp_path / "key.kernel").read_bytes()[:-1]):
        (tmp_path / "key.kernel").write_bytes(torn)
        assert store.get("key") is None
    store.put("key", b"machine code")
    assert store.get("key") == b"machine code"


def test_a_full_disk_leaves_the_kernel_cache_clean(tmp_path, monkeypatch):
    def full(path, data):
        path.touch()
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(Path, "write_bytes", full)
    Store(tmp_path).put("key", b"machine code")
    assert list(tmp_path.iterdir()) == []


def test_the_kernel_cache_drops_only_its_own_least_used_and_abandoned_files(tmp_path):
    store = Store(tmp_path, most_bytes=250)
    store.put("used", bytes(100))
    store.put("unused", bytes(100))
    for name in ("killed.kernel-part", "theirs.txt"):
        (tmp_path / name).write_bytes(bytes(1000))
    for path in tmp_path.iterdir():
        os.utime(path, (0, 0))
    store.get("used")
    store.put("new", bytes(100))
    assert {path.name for path in tmp_path.iterdir()} == {"used.kernel", "new.kernel", "theirs.txt"}


def test_each_kernel_starts_before_any_gets_a_second_task():
    """The slow kernel's first task ends only once the quick one's work is all done."""
    started, slow = [], Future()

    def job(name, code):
        def submit(first, count):
            started.append((name, first))
            if (name, first) == ("slow", 0):
                return slow
            future = Future()
            threading.Thread(target=future.set_result, args=[first]).start()
            return future

        return Prepared(10, submit, code), [range(30)]

    executor = SimpleNamespace(slots=1, backlog=3, tend=lambda: None, result=Future.result)
    work = dict(enumerate([job("slow", "A"), job("twin", "A"), job("quick", "B")]))
    arrived = []
    for index, span, first in dispatch.results(executor, work):
        arrived.append((index, span.start, first))
        if len(arrived) == 3:
            slow.set_result(0)
    assert started[:4] == [("slow", 0), ("quick", 0), ("quick", 10), ("quick", 20)]
    assert sorted(arrived, key=lambda x: x[0]) == [(j, a, a) for j in range(3) for a in (0, 10, 20)]


@pytest.mark.parametrize("gigabytes", [2, 16, 80])
def test_an_accelerators_chunk_follows_its_memory(gigabytes):
    devices = [
        SimpleNamespace(
            platform="gpu", memory_stats=lambda size=size: {"bytes_limit": size * 10**9}
        )
        for size in (100, gigabytes)
    ]
    hardware, cost = Hardware.of(devices), Cost(observations=16384, bytes=10**6, group=3)
    sizes = hardware.sizes(cost, Plan(), 3 * 10**8)
    assert 0.2 < sizes.chunk * cost.bytes / (gigabytes * 1e9) < 0.41  # it holds two at once
    assert sizes.chunk % 3 == sizes.step % sizes.chunk == 0
    assert hardware.sizes(Cost(64, 100), Plan(), 4096).step == 2048  # both devices get some


def test_a_tpu_asks_for_single_precision():
    with pytest.raises(vsim.InputError, match="single"):
        Hardware("tpu").sizes(Cost(64, 100), Plan(), 100)


def running_out_above(monkeypatch, most):
    tally_range, asked = runner.tally_range, []

    def limited(kernel, first, count, chunk):
        asked.append(chunk)
        if chunk > most:
            raise jax.errors.JaxRuntimeError("RESOURCE_EXHAUSTED: Out of memory allocating 9 GB")
        return tally_range(kernel, first, count, chunk)

    monkeypatch.setattr(runner, "tally_range", limited)
    return asked


def test_a_chunk_is_halved_until_it_fits(study, plain, same, monkeypatch):
    asked = running_out_above(monkeypatch, 1024)
    same(study(chunk=8192, threads=3), plain)
    assert set(asked) == {8192, 4096, 2048, 1024}


def test_running_out_on_one_group_is_an_error(study, monkeypatch):
    asked = running_out_above(monkeypatch, 0)
    with pytest.raises(vsim.InputError, match="ran out of memory on 3 replication"):
        study(processes="mm1(0.5)", chunk=21, grouping="stratified", threads=1, reps=21)
    assert asked == [21, 9, 3]


def test_single_precision_covers_as_double_does():
    """The paths are the same up to rounding, so few replications can change sides."""
    estimators, reps = ["nobm(8)", "spectral(window=[9, 40])", "obm(size=20)"], 20_000
    single, double = (
        vsim.study("mm1(rho=[0.5, 0.9])", 128, estimators, reps=reps, precision=precision)
        for precision in ("single", "double")
    )
    assert ((single["coverage"] - double["coverage"]).abs() < double["coverage_se"] / 5).all()
    ratio = single["mean_half_length"] / double["mean_half_length"]
    assert 0 < (ratio - 1).abs().max() < 1e-4


def test_a_study_stops_at_the_precision_asked(study, same, tmp_path, computed):
    table = study(reps=None, coverage_se=0.002, threads=1)
    assert (table["coverage_se"] <= 0.002).all()
    needed = table["coverage"] * (1 - table["coverage"]) / 0.002**2
    assert (table["reps"] < 1.1 * needed + 1024).all()
    assert table["reps"][0] < table["reps"][1]
    same(table[1], study(processes="mm1(rho=0.8)", reps=table["reps"][1]))
    study(reps=None, coverage_se=0.01, out=tmp_path)
    same(study(reps=None, coverage_se=0.002, threads=3, out=tmp_path), table)
    computed.clear()
    same(study(reps=None, coverage_se=0.002, out=tmp_path), table)
    assert computed == []


def test_a_coverage_seen_as_one_is_not_taken_for_exact(study):
    table = study(processes="mm1(0.5)", levels=1 - 1e-12, reps=None, coverage_se=1e-4)
    assert table["coverage"][0] == 1
    assert table["reps"][0] >= math.sqrt(2) / 1e-4


def test_reps_caps_a_study_that_stops_on_precision(study, cli, flags):
    with pytest.warns(Notice, match="reached 5,000 replications"):
        assert study(reps=5000, coverage_se=1e-4)["reps"].to_list() == [5000, 5000]
    cells = cli(*flags, "--coverage-se", 0.01).json["cells"]
    assert all(cell["coverage_se"] <= 0.01 and cell["reps"] <= 2048 for cell in cells)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"reps": None}, "needs reps"),
        ({"coverage_se": 0}, "coverage_se must be"),
        ({"coverage_se": 1e-7, "reps": None}, "needs about"),
        ({"workers": 0}, "workers must be"),
        ({"workers": 2, "scheduler": "tcp://127.0.0.1:1"}, "exclude each other"),
        ({"client": "tcp://127.0.0.1:1"}, "client must be"),
        ({"out": 3}, "out must be"),
        ({"worker": 2}, "Did you mean 'workers'"),
    ],
    ids=str,
)
def test_bad_options_are_named(change, message, study):
    with pytest.raises(vsim.InputError, match=message):
        study(**change)
