"""Limits that are set on the process count, and so does the size of what a spec asks for."""

import importlib
import sys
import tracemalloc

import pytest

import vsim
from vsim.core import kernel_cache, resources

GB = 2**30


@pytest.fixture
def groups(tmp_path, monkeypatch):
    for name in ("CPUS_PER_TASK", "CPUS_ON_NODE", "MEM_PER_NODE", "MEM_PER_CPU"):
        monkeypatch.delenv(f"SLURM_{name}", raising=False)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(resources, "_CGROUPS", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


@pytest.mark.parametrize(
    "files",
    [
        {
            "membership": "0::/job/step",
            "job/step/cpu.max": "max 100000",
            "job/step/memory.max": "max",
            "job/cpu.max": "250000 100000",
            "job/memory.max": GB // 2,
            "job/memory.current": GB // 2,
            "job/memory.stat": f"anon 5\ninactive_file {GB // 4}",
        },
        {
            "membership": "3:cpu,cpuacct:/docker/a\n2:memory:/docker/a",
            "cpu/cpu.cfs_quota_us": 300000,
            "cpu/cpu.cfs_period_us": 100000,
            "memory/memory.limit_in_bytes": GB // 2,
            "memory/memory.usage_in_bytes": GB // 4,
        },
    ],
)
def test_control_groups_limit_cores_and_memory(files, groups):
    groups(files)
    assert (resources.cores(), resources.free_memory()) == (3, GB // 4)


def test_slurm_limits_cores_and_memory(groups, monkeypatch):
    assert resources.cores() == 64
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    monkeypatch.setenv("SLURM_MEM_PER_CPU", "64")
    assert resources.cores() == 4
    with pytest.raises(vsim.InputError, match="GB of memory"):
        vsim.study("normal", 2**16, "obm(9)", reps=256, backend="numpy", chunk=256)


@pytest.mark.parametrize(
    "change",
    [
        {"estimators": f"nobm([{'range(2, 999999), ' * 300}])"},
        {"processes": f"mm1(0.5, service_law=erlang([{'linspace(1, 2, 999999), ' * 200}]))"},
        {"processes": "mm1(0.5, service_law=erlang(range(1, 50000)))"},
        {"processes": "ar1(linspace(0, 0.9, 999), mean=range(999))"},
        {"processes": ["normal(range(9000))"] * 200},
        {"estimators": f"obm(range(2, 90000), df=[{'simple, ' * 500}])"},
        {"processes": "normal(range(2000))", "n": range(10, 2000)},
        {"processes": "normal(range(2000))", "warmups": "fixed(range(2000))"},
        {"n": range(10**12)},
    ],
    ids=lambda change: str(change)[:50],
)
def test_a_grid_is_refused_before_it_is_built(change):
    study, settings = vsim.study, {"processes": "normal", "n": 64, "estimators": "nobm(4)"}
    tracemalloc.start()
    try:
        with pytest.raises(vsim.InputError, match=r"at most|grid of"):
            study(**settings | change, reps=8)
        assert tracemalloc.get_traced_memory()[1] < 2e7
    finally:
        tracemalloc.stop()


def test_the_kernel_cache_survives_a_jax_that_has_moved_its_private_module(monkeypatch):
    monkeypatch.setitem(sys.modules, "jax._src.compilation_cache", None)
    monkeypatch.delattr("jax._src.compilation_cache", raising=False)
    spec = importlib.util.find_spec(kernel_cache.__name__)
    spec.loader.exec_module(fresh := importlib.util.module_from_spec(spec))
    with fresh.in_use:
        assert importlib.import_module("jax").config.jax_compilation_cache_dir
