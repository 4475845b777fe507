import numpy as np
import pytest
from scipy import signal

import vsim
from vsim.estimators import ESTIMATORS
from vsim.theory import bias


@pytest.mark.parametrize(
    ("phi", "estimator", "expected"),
    [
        (0.4074, "nobm(2)", 0.9690),
        (0.4074, "area(1)", 0.9690),
        (0.4074, "spectral(15)", 0.9875),
        (0.4074, "obm(24)", 0.5888),
        (0.963, "nobm(2)", 0.3466),
        (0.963, "area(1)", 0.3832),
        (0.963, "spectral(37)", 0.3835),
        (0.963, "obm(41)", 0.0738),
    ],
)
def test_known_answers(phi, estimator, expected):
    assert vsim.bias_indicator(f"ar1(phi={phi})", 64, estimator) == pytest.approx(
        expected, abs=5e-5
    )


def test_exact_indicators_agree_with_monte_carlo():
    process, n, reps = "mm1(rho=0.6)", 48, 40_000
    methods = [
        "classical",
        "nobm([2, 6])",
        "area([1, 4])",
        "area_nobm(3)",
        "spectral(9)",
        "obm(20)",
    ]
    table = vsim.study(process, n, methods, reps=reps)
    truth = bias.sum_variances(vsim.process(process).autocovariance(n))[n] / n**2
    for row in table.iter_rows(named=True):
        assert row["failed"] < reps / 100
        error = row["sd_variance"] / reps**0.5
        exact = vsim.bias_indicator(process, n, row["spec"])
        assert row["mean_variance"] == pytest.approx(exact * truth, abs=4 * error), row["spec"]


def test_a_sweep_gives_every_value_and_min_bias_the_best_of_them():
    curve = vsim.bias_indicator("mm1(rho=0.8)", 4096, "spectral(window=all)")
    assert curve.shape == (4094,)
    best = vsim.bias_indicator("mm1(rho=0.8)", 4096, "spectral(window=min_bias)")
    assert abs(best - 1) == pytest.approx(np.abs(curve - 1).min())


def test_a_study_takes_min_bias_from_the_truth_unless_asked_to_fit():
    methods = ["spectral(window=min_bias)", "area_nobm(min_bias)", "nobm(batches=fitted)"]
    table = vsim.study("arma(ar=(0.75, -0.5))", 64, methods, reps=5, backend="numpy")
    window = bias.minimum_bias("spectral", vsim.process("arma((0.75, -0.5))").autocovariance(64))
    assert table["parameter"].to_list() == [window.parameter, 32, None]  # 32 as in table 6.2


def test_min_bias_fits_where_the_truth_is_unknown():
    ready = ESTIMATORS.one("obm(size=min_bias)").at(64, vsim.process("time_shared"))
    assert ready.spec == "obm(size=fitted)"


def test_the_fitted_window_of_a_long_series_is_near_the_true_one():
    x = signal.lfilter([1], [1, -0.6], np.random.default_rng(0).normal(size=20_000))
    chosen = vsim.interval(x, "spectral(window=min_bias)", backend="numpy").details["window"]
    true = bias.minimum_bias("spectral", 0.6 ** np.arange(len(x))).parameter
    assert chosen == pytest.approx(true, rel=0.1)


@pytest.mark.parametrize(
    ("process", "estimator", "message"),
    [
        ("time_shared", "nobm(2)", "exact autocovariance"),
        ("ar1(0.5)", "von_neumann", "no exact bias"),
        ("ar1(0.5)", "obm(fitted)", "no exact bias"),
        ("ar1(0.5)", "spectral(64)", "at most 63"),
    ],
)
def test_what_has_no_exact_bias_is_refused(process, estimator, message):
    with pytest.raises(vsim.InputError, match=message):
        vsim.bias_indicator(process, 64, estimator)


def test_the_command_gives_tables_3_1_4_1_and_4_5(cli):
    arguments = ["theory", "ar1(phi=0.4074)", "--n", 64, "--level", 0.9]
    cells = {cell["estimator"]: cell for cell in cli(*arguments, "--json").json["cells"]}
    assert cells["nobm"]["bias_indicator"] == pytest.approx(0.9690, abs=5e-5)
    assert cells["nobm"]["limiting_coverage"] == pytest.approx(0.8948, abs=2e-4)
    assert cells["area"]["limiting_coverage"] == pytest.approx(0.8920, abs=2e-4)
    (cell,) = cli(*arguments, "--estimator", "area_nobm(2)", "--json").json["cells"]
    assert cell["half_length_ratio"] == pytest.approx(0.4303, abs=2e-4)
    assert "--all-rows" in cli(*arguments, "--estimator", "spectral(all)").out
    assert cli("theory").code == 2
