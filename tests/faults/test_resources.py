"""A study uses what it is given, and no more."""

import sys

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="sets Linux's limits")


def test_nested_grids_are_counted_before_they_are_built(printed):
    said = printed("""
        import resource

        resource.setrlimit(resource.RLIMIT_DATA, (2**31, 2**31))
        vsim.study("normal", 64, f"nobm([{'range(2, 999999), ' * 300}])", reps=8)
    """)
    assert "at most" in said


def test_a_sweep_of_maximum_stays_within_a_batch_jobs_memory(printed):
    code = """
        import resource

        vsim.study("normal", 16384, "maximum(range(1, 41))", warmups="mser", reps=128, threads=2)
        print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
    """
    assert int(printed(code, SLURM_MEM_PER_NODE="2048")) < 2048


def test_a_batch_jobs_memory_is_the_limit(printed):
    code = 'vsim.study("normal", 2**16, "obm(9)", reps=256, backend="numpy", chunk=256)'
    assert "GB of memory" in printed(code, SLURM_MEM_PER_NODE="256")


def test_an_adaptive_cluster_grows(printed):
    said = printed("""
        import distributed

        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp://"}
        cluster = distributed.LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, **local
        )
        with cluster, distributed.Client(cluster) as client:
            vsim.study("normal", 1024, "nobm(4)", reps=2**16, client=client)  # compiles
            adaptive = cluster.adapt(minimum=1, maximum=2)
            vsim.study("normal", 1024, "nobm(4)", reps=2**21, client=client)
            print(any(change["status"] == "up" for _, change in adaptive.log))
    """)
    assert said == "True"


def test_a_jax_that_has_moved_its_private_modules_still_runs_a_study(printed):
    said = printed("""
        import builtins

        def moved(name, scope=None, *more, real=builtins.__import__, **named):
            if name.startswith("jax._src") and scope["__name__"].startswith("vsim"):
                raise ImportError(name)
            return real(name, scope, *more, **named)

        builtins.__import__ = moved
        print(vsim.study("normal", 8, "nobm(2)", reps=8)["reps"][0])
    """)
    assert said == "8"
