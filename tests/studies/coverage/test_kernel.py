"""Every way in which a coverage job is laid out gives the tally of the plain NumPy path."""

import dataclasses

import numpy as np
import pytest

import vsim
from vsim.core import runtime
from vsim.studies.coverage.rooms import with_rooms
from vsim.studies.coverage.study import lay_out
from vsim.studies.engine import Plan
from vsim.studies.engine.job import tally_range, widened
from vsim_kernels import shapes

pytestmark = pytest.mark.usefixtures("unoptimised")

QUEUE, PRIME = "mm1(rho=0.8)", 1009
SUMMED = ["auto", "area_nobm(7)", "maximum(5)", "obm(40)", "classical", "heidelberger_welch"]


def jobs(n, estimators, rules=None, process=QUEUE, runs=1):
    entries = lay_out(process, n, estimators, rules, 0.9, 3, "empty", None, True, Plan(), runs)
    return [entry.job for entry in entries]


def check(job, reps=40, chunk=32, shape=shapes.CPU):
    with runtime.scope("double"), shapes.using(shape):
        ours = widened(tally_range(job.kernel("double"), np.uint32(0), np.uint32(reps), chunk))
    theirs = job.reference(np.arange(reps))
    assert ours.keys() == theirs.keys()
    for name, value in theirs.items():
        np.testing.assert_allclose(ours[name], value, rtol=1e-8, atol=1e-8, err_msg=name)
    return theirs


@pytest.mark.parametrize(
    ("shape", "rules"),
    [
        (shapes.CPU, ["auto", "schruben_singh_tierney", "fishman", "schriber"]),
        (shapes.ACCELERATOR, ["mser", "cusum", "crossings"]),
    ],
    ids=["cpu", "accelerator"],
)
def test_rules_across_lanes(shape, rules):
    (job,) = jobs(PRIME, "nobm(7)", rules, "mm1(rho=0.95)")
    assert job.methods.sparse
    assert (check(job, shape=shape)["cut"] > 0).all()


def test_estimators_after_a_rule_with_room_to_spare():
    (job,) = jobs(PRIME, SUMMED, "mser")
    check(dataclasses.replace(job, room=1500))


def test_estimators_on_plain_series_go_by_tiles():
    (job,) = jobs(2503, ["spectral(30)", "regenerative"], "crossings")
    check(job)


@pytest.mark.parametrize("n", [PRIME, 4099])
def test_awkward_sizes_hold_no_path(n):
    (job,) = jobs(n, ["auto"] if n == PRIME else ["auto", "area(7)", "nobm([3, 20])"])
    assert job.methods.streamed
    check(job)


def test_pooled_runs_get_the_answers_of_the_library():
    (job,) = jobs(203, "auto", ["auto", None], runs=12)
    sums = check(job, reps=32, chunk=16)
    assert (sums["ok"] > 0).all() and (sums["ok"] < 32).all() and sums["cut"][0] > 32 * 20


def test_replications_on_pooled_runs():
    check(jobs(40, "replications", runs=3)[0], reps=4, chunk=4)


def test_one_lane_at_a_time():
    check(jobs(37, "nobm(3)", ["mser(1)", "fixed(count=5)"])[0], reps=3, chunk=1)


def test_lanes_that_are_constant_or_end_so():
    (job,) = jobs(200, ["nobm(4)", "classical"], "mser", "mm1(rho=0.01)")
    assert (check(job)["intervals"] > 0).all() and (check(job)["intervals"] < 40).all()


def test_a_short_grid_of_n_shares_a_kernel_and_a_long_one_does_not():
    grid = jobs([256, 1000, 4096, 10**6], "auto", "auto")
    assert [job.room for job in with_rooms(grid, 1000)] == [4096, 4096, 4096, None]
    assert [job.room for job in with_rooms(grid, 10**8)] == [None] * 4
    sweeps = jobs([256, 512], "spectral(all)")
    assert [job.room for job in with_rooms(sweeps, 10)] == [None] * 2


def test_a_grid_of_n_gives_the_reference_table():
    settings = {"warmups": "fixed(fraction=0.1)", "reps": 24, "precision": "double"}
    ours, theirs = (
        vsim.study("ar1(0.5)", [50, 333], "nobm(5)", backend=backend, **settings)
        for backend in ("jax", "numpy")
    )
    for column in ("coverage", "mean_half_length", "mean_truncated", "bias"):
        np.testing.assert_allclose(ours[column], theirs[column], rtol=1e-9)
