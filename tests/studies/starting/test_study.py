"""Starting rules and their study."""

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import vsim

RULE = "adlakha_fishman(0.0001, 5000)"
QUEUE = "mm1(rho=0.8, output=sojourn)"


@pytest.fixture(scope="module")
def table():
    return vsim.start_study("mm1(rho=[0.7, 0.8, 0.9], output=sojourn)", RULE, reps=8192)


def test_known_first_values(table):
    error = (table["var_first"] * (1 / 8192 + 1 / 20_000)).sqrt()
    assert ((table["mean_first"] - np.array([3.28, 5.39, 10.42])).abs() < 4 * error).all()
    assert table["failed"].to_list() == [0, 0, 0]


def test_the_papers_starting_times_and_congestion(table):
    error = table["sd_start"] * (1 / 8192 + 1 / 1000) ** 0.5
    assert ((table["mean_start"] - np.array([2906, 2850, 3188])).abs() < 4 * error).all()
    assert table["steady_mean"].to_list() == pytest.approx([7 / 3, 4, 9])
    assert (table["p_d_minus"] < 1e-6).all()
    assert (table["p_d_plus"] > 0.05).all()


def test_the_table_sums_up_the_replications():
    settings = {"reps": 8192, "seed": 7, "budget": 4000, "precision": "mixed"}
    row = vsim.start_study(QUEUE, RULE, **settings).row(0, named=True)
    start, first = vsim.starts(QUEUE, RULE, **settings)
    good = start >= 0
    assert 0 < row["failed"] == (~good).sum() == np.isnan(first).sum()
    assert start.max() <= 4000
    assert row["mean_start"] == pytest.approx(start[good].mean())
    assert row["var_first"] == pytest.approx(first[good].var(ddof=1))
    assert row["correlation"] == pytest.approx(np.corrcoef(start[good], first[good])[0, 1])
    assert row["median_start"] == pytest.approx(np.sort(start[good])[4095], rel=2**-9)
    assert row["start_99"] is None
    assert row["first_distribution"][39] == pytest.approx((first[good] < 4 * np.log(2)).mean())


def test_the_first_value_is_that_of_the_simulated_queue():
    start, first = vsim.starts(QUEUE, "adlakha_fishman(0.01, 100)", 30, seed=3, backend="numpy")
    paths = vsim.simulate(QUEUE, start.max() + 1, 30, seed=3, start="empty", backend="numpy")
    assert first == pytest.approx(paths[np.arange(30), start])


def test_the_rules_differ_only_after_the_first_window():
    reset, plain = (
        vsim.starts(QUEUE, rule, 8192, budget=3000, precision="mixed").start
        for rule in ("adlakha_fishman(0.002, 200)", "fishman_moore(0.002)")
    )
    early = (plain > 0) & (plain <= 200)
    assert (reset[early] == plain[early]).all()
    assert (reset[~early] != plain[~early]).mean() > 0.9
    assert not (reset % 200 == 1).any()
    assert (reset < 0).sum() < (plain < 0).sum()


def test_backends_and_chunks_give_one_table():
    queues = "mmc(rho=[0.5, 0.9], servers=2, output=[delay, sojourn])"
    settings = {"reps": 50, "budget": 300, "precision": "double"}
    ours, theirs = (
        vsim.start_study(queues, "adlakha_fishman(0.005, 64)", **settings, **how)
        for how in ({"chunk": 16}, {"backend": "numpy"})
    )
    assert ours["failed"].sum() > 0
    assert_frame_equal(ours, theirs, rel_tol=1e-9)


def test_runs_that_all_fail_leave_no_figures(cli):
    flags = ["--process", QUEUE, "--rule", "fishman_moore(1e-12)", "--reps", 8192, "--budget", 10]
    (row,) = cli("start-study", *flags, "--json").json["cells"]
    assert row["failed"] == 8192
    assert row["mean_first"] is row["p_d"] is row["median_start"] is None
    assert "had not started within the budget" in cli("start-study", *flags).out


def test_the_command_marks_what_is_significant(cli):
    outcome = cli("start-study", "--process", QUEUE, "--rule", "fishman_moore(0.5)", "--reps", 8192)
    assert outcome.code == 0
    d, d_plus, d_minus = outcome.out.splitlines()[7].split()[1:4]
    assert d == d_plus
    assert (d[-1], "*" in d_minus) == ("*", False)


@pytest.mark.parametrize(
    ("process", "rule", "words"),
    [
        ("ar1(0.5)", RULE, "must be a stable mm1 or mmc"),
        ("mm1(0.5, output=jobs)", RULE, "must be a stable mm1 or mmc"),
        ("mm1(0.5, service_law=deterministic)", RULE, "exponential times"),
        (QUEUE, "adlakha_fishman(0, 100)", "delta must be"),
        (QUEUE, "adlakha_fishman(0.1, 1)", "m must be"),
        (QUEUE, "fishman", "Did you mean 'fishman_moore'"),
    ],
)
def test_bad_settings(process, rule, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.start_study(process, rule, reps=10)
