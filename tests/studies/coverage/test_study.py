"""Coverage studies against theory and Kevork's figures, and what must not change a table."""

import subprocess
import sys

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy import special, stats

import vsim
from vsim.processes.linear import Ar1
from vsim.studies.coverage.methods import CURVE


def test_every_criterion_on_normal_data():
    n, reps = 10, 100_000
    cell = vsim.study("normal(mean=5, sd=2)", n, "classical", levels=0.9, reps=reps).row(
        0, named=True
    )

    def share(p):
        return pytest.approx(p, abs=4 * np.sqrt(p * (1 - p) / reps))

    assert cell["coverage"] == share(0.9)
    assert cell["coverage_se"] == pytest.approx(np.sqrt(0.09 / reps), rel=0.02)
    assert [cell["miss_below"], cell["miss_above"]] == [share(0.05)] * 2
    assert cell["coverage_function"] == [share(level) for level in CURVE]
    variance = 4 / n  # of the mean; its estimate is a scaled chi-square
    c4 = np.sqrt(2 / (n - 1)) * special.gamma(n / 2) / special.gamma((n - 1) / 2)
    t, tolerance = stats.t.ppf(0.95, n - 1), 4 * np.sqrt(2.7 / reps)
    expected = {
        "mean_half_length": t * c4 * np.sqrt(variance),
        "var_half_length": t**2 * variance * (1 - c4**2),
        "cv_half_length": np.sqrt(1 - c4**2) / c4,
        "mean_variance": variance,
        "sd_variance": variance * np.sqrt(2 / (n - 1)),
        "mse": variance,
        "var_estimate": variance,
    }
    assert {name: cell[name] for name in expected} == pytest.approx(expected, rel=tolerance)
    assert abs(cell["bias"]) < 4 * cell["bias_se"]
    assert (cell["failed"], cell["truth"], cell["truth_se"]) == (0, 5, 0)


def test_known_coverages_of_the_queue():
    # Coverage and mean half-length, each from 10,000 replications.
    known = {
        "nobm(2)": (0.844, 5.57),
        "area(1)": (0.835, 5.43),
        "spectral(199)": (0.767, 2.24),
        "obm(237)": (0.754, 2.18),
        "obm(237, df=refined)": (0.660, 1.568),
    }
    table = vsim.study("mm1(rho=0.8)", 512, known, levels=0.9, reps=40_000)
    weight = np.sqrt(1 / 10_000 + 1 / 40_000)
    for cell, (coverage, half) in zip(table.to_dicts(), known.values(), strict=True):
        assert abs(cell["coverage"] - coverage) < 3.5 * weight * np.sqrt(coverage * (1 - coverage))
        assert abs(cell["mean_half_length"] - half) < 3.5 * weight * cell["var_half_length"] ** 0.5
        assert cell["miss_below"] > cell["miss_above"]


SMALL = {"processes": "mm1(0.8)", "n": 100, "estimators": ["nobm(7)", "obm(9)"], "reps": 1000}


def test_chunks_and_threads_change_nothing():
    one, other = vsim.study(**SMALL, threads=1), vsim.study(**SMALL, chunk=37, threads=3)
    assert_frame_equal(one, other, rel_tol=1e-10, abs_tol=1e-13)


def test_a_study_analyses_the_paths_that_simulate_gives():
    cell = vsim.study(**SMALL, seed=4, precision="double").row(0, named=True)
    result = vsim.interval(vsim.simulate("mm1(0.8)", 100, 1000, seed=4), "nobm(7)")
    truth = cell["truth"]
    assert cell["coverage"] == np.mean((result.low <= truth) & (truth <= result.high))
    assert cell["miss_above"] == np.mean(result.low > truth)
    assert cell["var_half_length"] == pytest.approx(np.var(result.high - result.estimate, ddof=1))


def test_streamed_batch_means_equal_those_of_whole_paths():
    settings = {"processes": "ar1(0.9)", "n": 1003, "reps": 200}
    streamed = vsim.study(estimators="nobm([5, 10])", **settings)
    held = vsim.study(estimators=["nobm([5, 10])", "classical"], **settings)
    assert_frame_equal(streamed, held.head(2), rel_tol=1e-10, abs_tol=1e-13)


def test_a_replication_without_an_interval_is_a_failure_and_a_miss():
    # Nobody waits if each of the first three services ends before the next arrival.
    reps, idle = 20_000, (1 / 1.2) ** 3
    cell = vsim.study("mm1(0.2)", 4, "classical", start="empty", reps=reps).row(0, named=True)
    assert abs(cell["failed"] / reps - idle) < 4 * np.sqrt(0.25 / reps)
    shares = cell["coverage"] + cell["miss_below"] + cell["miss_above"] + cell["failed"] / reps
    assert shares == pytest.approx(1)


def test_the_grid_and_what_all_means():
    table = vsim.study(
        "ar1(phi=[0, 0.5])", [12, 6], ["nobm(all)", "area(all)", "obm(all)"],
        levels=[0.9, 0.95], reps=3, backend="numpy",
    )  # fmt: skip
    block = table.filter(process="ar1(phi=0.5)", n=12, level=0.9)
    swept = dict(block.group_by("estimator").agg("parameter").rows())
    assert swept == {"nobm": [2, 3, 4, 6], "area": [1, 2, 3, 4, 6], "obm": list(range(2, 12))}
    assert len(table) == 2 * 2 * (19 + 9)


def test_standard_errors_respect_antithetic_pairs():
    # A pair of normal paths mirror each other: both cover or neither, and their errors cancel.
    cell = vsim.study("normal", 10, "classical", reps=4000, grouping="antithetic").row(
        0, named=True
    )
    p = cell["coverage"]
    assert cell["coverage_se"] == pytest.approx(np.sqrt(p * (1 - p) / 1999))
    assert cell["bias_se"] < 1e-7


@pytest.mark.parametrize(
    ("grouping", "efficiency"),
    [
        ("antithetic", 1 / (2 - np.pi**2 / 6)),  # cov(log U, log(1 - U)) = 1 - pi^2 / 6
        ("stratified", None),
    ],
)
def test_efficiency_on_exponentials(grouping, efficiency):
    if efficiency is None:
        u = (np.arange(3_000_000) + 0.5) / 9_000_000
        efficiency = 3 / np.var(np.log(u) + np.log(u + 1 / 3) + np.log(u + 2 / 3))
    groups = 30_000
    table = vsim.study("ear1(0)", 16, "classical", reps=6 * groups, grouping=grouping)
    assert table["efficiency"].item() == pytest.approx(efficiency, rel=4 * np.sqrt(2 / groups))


def test_common_random_numbers_can_be_turned_off():
    settings = {"n": 10, "estimators": "classical", "reps": 4000}
    common, apart = (
        vsim.study("normal(mean=[0, 1])", common=choice, **settings)["bias"]
        for choice in (True, False)
    )
    assert common[0] == pytest.approx(common[1]) == pytest.approx(apart[0])
    assert apart[0] != pytest.approx(apart[1])


class Unsolved(Ar1):
    """An AR(1) whose mean, 7, the study is not told."""

    def __getattribute__(self, name):
        return None if name == "mean" else super().__getattribute__(name)

    def _form(self):
        return (self.phi,), (), 7.0, 1.0


def test_an_unknown_mean_is_estimated_and_its_error_shown():
    cell = vsim.study(Unsolved(0.5), 10, "classical", reps=4000).row(0, named=True)
    assert cell["truth_se"] == pytest.approx(2 / 2**11, rel=0.1)  # 2^22 values, sd 1 / (1 - phi)
    assert abs(cell["truth"] - 7) < 4 * cell["truth_se"]


def test_a_fixed_cut_removes_the_exact_transient_bias():
    spec = "ar1(phi=0.9, initial=30)"
    table = vsim.study(spec, 50, "nobm(2)", warmups=[None, "fixed(20)"], start="empty", reps=4000)
    means = vsim.process(spec).transient_mean(50)
    gaps = (pl.Series([means.mean(), means[20:].mean()]) - table["bias"]).abs()
    assert (gaps < 4 * table["bias_se"]).all()
    assert table.select("warmup", "mean_truncated").rows() == [("none", 0), ("fixed(count=20)", 20)]
    assert table["cut_distribution"].list.arg_max().to_list() == [0, 8]


def test_jax_is_left_as_it_was_found():
    program = """
import sys, vsim
assert "jax" not in sys.modules
import jax
before = dict(jax.config.values)
vsim.study("normal(mean=5, sd=2)", 10, "classical", levels=0.9, reps=1000)
assert dict(jax.config.values) == before
assert jax.numpy.ones(1).dtype == "float32"
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")


def test_width_score_and_ok_of_the_t_interval():
    """On 400 normal values it is all but z, whose mean score is 4 phi(z) / alpha deviations."""
    (row,) = vsim.study("normal", 400, "classical", reps=2000, backend="numpy").to_dicts()
    score = 4 * np.exp(-(1.96**2) / 2) / np.sqrt(2 * np.pi) / 0.05 / 20
    assert row["interval_score"] == pytest.approx(score, abs=4 * row["interval_score_se"])
    assert row["width_ratio"] == pytest.approx(1, abs=4 / np.sqrt(2 * 2000))
    assert (row["ok"], row["ok_and_wrong"]) == pytest.approx((1, 1 - row["coverage"]))


def test_runs_are_an_axis_and_bounds_hold_for_auto():
    settings = {"warmups": "auto", "start": "empty", "reps": 6, "backend": "numpy"}
    table = vsim.study("mm1(0.9)", 60, ["auto", "replications"], runs=[1, 40], **settings)
    assert table.select("n", "runs").rows() == [(60, 1), (60, 1), (60, 40), (60, 40)]
    assert table["ok"].to_list()[2:] == [0, 0]
    x = vsim.simulate("mm1(0.9)", 60, 6, start="empty", backend="numpy")
    direct = vsim.interval(x, warmup="auto", bounds=vsim.process("mm1(0.9)").bounds)
    assert table["mean_half_length"][0] == pytest.approx(direct.half_length.mean())
    with pytest.raises(vsim.InputError, match="runs must be"):
        vsim.study("normal", 60, "auto", runs=0, reps=1)
