"""Real Dask workers, in processes of their own, on loopback."""

import socket
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import polars as pl
import psutil
import pytest

import vsim
from vsim import extend
from vsim.extend import registration
from vsim.studies import engine
from vsim.studies.engine.executors import cluster, local_cluster, shipping
from vsim.studies.engine.executors.runner import code_of

distributed = pytest.importorskip("distributed")


PLUGIN = Path(__file__).parents[2] / "extend" / "my_methods.py"


@pytest.fixture(scope="module")
def two_workers():
    with cluster.local_scheduler() as scheduler:
        workers = cluster.LocalWorkers(scheduler.scheduler_address, 2, 1)
        try:
            with distributed.Client(scheduler, set_as_default=False) as client:
                client.wait_for_workers(2, timeout=300)
                yield client, workers
        finally:
            workers.stop()


@pytest.fixture
def client(two_workers):
    return two_workers[0]


def test_two_workers_give_the_same_table(client, study, plain, same, computed):
    same(study(client=client), plain)
    assert computed == []
    assert client.status == "running"
    assert all(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
    same(*(study(reps=None, coverage_se=0.003, **where) for where in ({"client": client}, {})))


def test_a_command_joins_a_scheduler_and_keeps_checkpoints(
    client, cli, flags, plain, same, tmp_path
):
    assert cli(*flags, "--scheduler", client.scheduler.address, "--out", tmp_path).code == 0
    same(vsim.open_result(tmp_path).table, plain)


def test_the_users_own_methods_travel_by_value(client, same):
    registration.load(PLUGIN)
    inflation = np.array(4.0)

    class Textbook(extend.Estimator):
        df: int = 63

        def fit(self, series):
            return extend.Fit.of(series.mean(), self.variance(series), self.df)

        def variance(self, series):
            return (series.centred() ** 2).sum() / series.length**2

    class Wider(Textbook):
        def variance(self, series):
            return inflation * super().variance(series)

    settings = {"processes": "my_queue([0.3, 0.6])", "n": 64, "reps": 256}
    settings["estimators"] = ["my_batches(2)", Textbook(), Wider()]
    remote = vsim.study(**settings, client=client)
    same(remote, vsim.study(**settings))
    assert remote["mean_half_length"][2] == pytest.approx(2 * remote["mean_half_length"][1])


def test_a_grid_of_the_users_process_is_one_kernel_on_a_worker(client):
    registration.load(PLUGIN)
    parcels = [shipping.pack(vsim.process(f"my_queue({rho})"), "my_queue") for rho in (0.3, 0.6)]

    def kernels():
        return len({code_of(shipping.unpack(parcel).sampler("steady")) for parcel in parcels})

    assert client.submit(kernels).result() == 1


@pytest.mark.parametrize(
    ("asked", "shares"), [(1, ["4,GPU-b,7"]), (2, ["4,7", "GPU-b"]), (8, ["4", "GPU-b", "7"])]
)
@pytest.mark.filterwarnings("ignore:workers is lowered to 3")
def test_no_two_local_workers_share_a_gpu(asked, shares, monkeypatch):
    gpus = [SimpleNamespace(platform="gpu", local_hardware_id=index) for index in range(3)]
    monkeypatch.setattr(local_cluster, "local_devices", lambda: gpus)
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "4,GPU-b, 7")
    _, environments = local_cluster.placement(engine.Plan(), asked)
    assert [own["CUDA_VISIBLE_DEVICES"] for own in environments] == shares
    _, environments = local_cluster.placement(engine.Plan("numpy"), asked)
    assert environments == [{"JAX_PLATFORMS": "cpu"}] * asked


def test_a_worker_killed_in_mid_study_loses_and_repeats_nothing(
    two_workers, study, same, monkeypatch
):
    client, workers = two_workers
    results, arrived, lost = engine.results, [], []

    def killing(executor, work):
        for index, span, tally in results(executor, work):
            arrived.append((index, span))
            if len(arrived) == 2:
                busy = client.processing()
                address = max(busy, key=lambda worker: len(busy[worker]))
                pid = client.run(lambda: psutil.Process().pid, workers=[address])[address]
                next(process for process in workers.processes if process.pid == pid).kill()
                lost.append(address)
            yield index, span, tally

    expected = study(reps=400_000)
    monkeypatch.setattr(engine, "results", killing)
    same(study(reps=400_000, client=client), expected)
    assert len(client.nthreads()) == 1 and lost[0] not in client.nthreads()
    for job in (0, 1):
        spans = [span for index, span in arrived if index == job]
        assert [number for span in spans for number in span] == list(range(400_000))


@pytest.mark.skipif(sys.platform != "linux", reason="needs to list its own sockets")
def test_a_local_cluster_stays_on_loopback_and_ends_with_its_study(python, plain, same, tmp_path):
    """The script has no `__main__` guard, which Dask's own workers would need."""
    done = python(
        """
        import psutil, vsim
        from vsim.studies.engine.store.folder import Folder

        def finish(folder, table):
            processes = [psutil.Process(), *psutil.Process().children(recursive=True)]
            sockets = [c for process in processes for c in process.net_connections()]
            print(len(processes), *{end.ip for c in sockets for end in (c.laddr, c.raddr) if end})

        Folder.finish = finish
        vsim.study(**SETTINGS, workers=1, out="results").write_parquet("table.parquet")
        print(len(psutil.Process().children()))
        """
    )
    assert (done.stdout, done.stderr) == ("2 127.0.0.1\n0\n", "")
    same(pl.read_parquet(tmp_path / "table.parquet"), plain)


def test_a_scheduler_that_is_not_there_gives_one_message(cli, flags, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        outcome = cli(*flags, "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert outcome.code == 2
    assert "cannot join the Dask scheduler" in outcome.err


def test_workers_without_dask_say_what_to_install(cli, flags, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    outcome = cli(*flags, "--workers", 2)
    assert outcome.code == 2 and "dask[distributed]" in outcome.err


def test_a_local_worker_that_dies_is_replaced_but_not_for_ever(monkeypatch):
    started = []

    def dying(self, index):
        started.append(index)
        process = subprocess.Popen([sys.executable, "-S", "-c", "raise SystemExit(7)"])
        process.wait()
        return process

    monkeypatch.setattr(cluster.LocalWorkers, "_start", dying)
    workers = cluster.LocalWorkers("unused", 1, 1)
    with pytest.raises(vsim.InputError, match="keep dying, the last with exit code 7"):
        for _ in range(10):
            workers.revive()
    assert started == [0] * 4
