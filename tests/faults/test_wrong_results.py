"""What would otherwise give a wrong table and no warning."""

import pytest

PLUGIN = """
import vsim
from numpy.linalg import cholesky
from scipy import stats

LAW = stats.expon(scale=1.5)

@vsim.register("estimator")
def mine(series):
    from late import helper

    factor = cholesky([[2.0, 1.0], [1.0, 2.0]])[0].sum()  # SciPy's is the upper one
    return series.mean(), factor * LAW.mean() * helper(), 5
"""
FILES = {"plugin.py": PLUGIN, "late.py": "def helper():\n    return 2.5\n"}


@pytest.mark.parametrize("edit", [("1.5", "1.6"), ("numpy.linalg", "scipy.linalg"), ("2.5", "2.6")])
def test_an_edited_plug_in_does_not_extend_its_old_tallies(edit, run, tmp_path):
    def study(reps, old="", new=""):
        for name, text in FILES.items():
            (tmp_path / name).write_text(text.replace(old, new))
        flags = ["--plugin", "plugin.py", "--process", "normal", "--n", 8, "--estimator", "mine"]
        return run("-m", "vsim", "study", *flags, "--reps", reps, "--out", "out")

    assert study(8)[0] == 0
    status, _, said = study(16, *edit)
    assert status == 2 and "mine" in said


@pytest.mark.parametrize("scale", [1e20, 1e-22])
def test_single_precision_at_a_far_scale_is_right_or_refused(scale, printed):
    said = printed(f"""
        table = vsim.study("normal(sd={scale})", 256, "nobm(4)", reps=4096, precision="single")
        print(table["coverage"][0])
    """)
    assert "precision single" in said or float(said) == pytest.approx(0.95, abs=4 * 0.0034)


def test_a_worker_with_other_code_under_the_same_version_is_refused(printed):
    said = printed("""
        import os, pathlib, shutil, subprocess, sys
        import distributed

        copy = shutil.copytree(pathlib.Path(vsim.__file__).parent, "edited/vsim")
        with open(f"{copy}/estimators/batches.py", "a") as source:
            source.write("EDITED = True\\n")
        local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_port": 0}
        with distributed.LocalCluster(n_workers=0, **local) as cluster:
            command = [sys.executable, "-m", "dask", "worker", cluster.scheduler_address]
            command += ["--host=127.0.0.1", "--dashboard-address=127.0.0.1:0", "--no-nanny"]
            worker = subprocess.Popen(command, cwd="edited")
            try:
                vsim.study("normal", 8, "nobm(2)", reps=8, scheduler=cluster.scheduler_address)
            finally:
                worker.kill()
    """)
    assert "install the same" in said
