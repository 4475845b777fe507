"""Known answers for the estimators of Kevork 1.4. Contract tests tie each kernel to its twin."""

import numpy as np
import pytest
from scipy import linalg, signal, stats

import vsim
from vsim.reference import autoregression
from vsim.reference.estimators.periodogram import stepwise_powers

ADAPTIVE = ["heidelberger_welch", "autoregressive", "regenerative", "von_neumann", "kevork"]


def twin(x, estimator, **options):
    return vsim.interval(x, estimator, backend="numpy", **options)


def filtered(ar, shape, seed=0):
    shocks = np.random.default_rng(seed).normal(size=shape)
    return signal.lfilter([1], [1, *(-np.array(ar))], shocks)


@pytest.fixture(scope="module")
def delays():
    """400 runs of M/M/1 at 0.4, whose mean delay is 4 / 15."""
    generator, shape = np.random.default_rng(4), (400, 8192)
    walk = np.cumsum(0.4 * generator.exponential(size=shape) - generator.exponential(size=shape), 1)
    return walk - np.minimum.accumulate(np.minimum(walk, 0), axis=1)


@pytest.mark.parametrize(
    "estimator",
    [
        *ADAPTIVE,
        'heidelberger_welch(degree="stepwise")',
        'regenerative(method="jackknife")',
        "maximum(batches=2)",
        "maximum_nobm(batches=2)",
    ],
)
def test_covers_on_a_light_queue(delays, estimator):
    result = twin(delays[:, :4096] if estimator == "kevork" else delays, estimator, level=0.9)
    coverage = np.mean((result.low <= 4 / 15) & (result.high >= 4 / 15))
    assert coverage == pytest.approx(0.9, abs=4 * 0.015)


def test_maximum_by_hand():
    # The bridges are 2, 3, 3 and -1, 2, 1: peaks of 3 and 2, each first reached at l = 2.
    x = [99, 1, 2, 3, 6, 5, 1, 5, 5]
    result = twin(x, "maximum(batches=2)")
    assert (result.estimate, result.df) == (3.5, 6)
    assert result.standard_error**2 == pytest.approx(4 * (9 / 4 + 4 / 4) / (3 * 2 * 8))
    assert twin(x, "maximum_nobm(batches=2)").standard_error ** 2 == pytest.approx(15 / (7 * 8))


def test_heidelberger_welch_has_the_published_degrees_of_freedom():
    x = filtered([0.5], 4000)
    assert round(twin(x, "heidelberger_welch").df) == 7
    assert round(twin(x, "heidelberger_welch(points=50)").df) == 16


def test_heidelberger_welch_is_unbiased_for_white_noise():
    ratios = twin(filtered([], (1000, 200)), "heidelberger_welch").standard_error ** 2 * 200
    assert ratios.mean() == pytest.approx(1, abs=4 * stats.sem(ratios))


def test_stepwise_regression_finds_the_power_that_is_there():
    frequencies = (4 * np.arange(1, 41) - 1) / 160
    assert stepwise_powers(1 + 3 * frequencies**3 + 1e-4 * (-1) ** np.arange(40)) == {3}


def test_the_autoregression_solves_yule_and_walker_and_finds_its_order():
    x = filtered([0.75, -0.5], (200, 2000))
    scheme = autoregression.fit(x)
    assert scheme.order.min() == 2
    assert np.mean(scheme.order == 2) > 0.95 - 4 * 0.0154
    row = int(np.argmax(scheme.order == 2))
    gamma = scheme.autocovariance[row]
    first, second = linalg.solve_toeplitz(gamma[:2], gamma[1:3])
    assert -scheme.coefficients[row, 1:4] == pytest.approx([first, second, 0])
    process = f"arma(ar=({first}, {second}), sd={scheme.shock_variance[row] ** 0.5})"
    implied = autoregression.autocovariance(scheme, 30)[row]
    assert implied == pytest.approx(vsim.process(process).autocovariance(30))


def test_autoregressive_recovers_the_variance_and_df_of_ar1():
    n = 200_000
    result = twin(filtered([0.5], n), "autoregressive(max_order=1)")
    assert result.standard_error**2 * n == pytest.approx(4, rel=4 * (12 / n) ** 0.5)
    assert result.df == pytest.approx(n / 6, rel=0.02)


def test_regenerative_by_hand():
    # Whole cycles have totals 4, 0, 8 and lengths 3, 1, 2.
    x = np.array([7, 0, 1, 3, 0, 0, 8, 0, 5])
    classical = twin(x, "regenerative")
    assert (classical.estimate, classical.df) == (pytest.approx(2), 2)
    assert classical.standard_error**2 == pytest.approx(12 / (3 * 2**2))
    pseudovalues = 3 * 2 - 2 * np.array([8 / 3, 12 / 5, 4 / 4])
    jackknife = twin(1e9 - x, 'regenerative(method="jackknife", state=1e9)')
    assert jackknife.estimate - 1e9 == pytest.approx(-pseudovalues.mean(), abs=1e-6)
    assert jackknife.standard_error == pytest.approx(stats.sem(pseudovalues))


def test_a_series_that_never_returns_is_too_short_to_regenerate():
    assert twin(filtered([], 500), "regenerative").status == "too_short"


def test_von_neumann_keeps_independent_values_single_and_flags_a_trend():
    single = twin(filtered([], (1000, 64)), "von_neumann").df == 63
    assert single.mean() == pytest.approx(0.95, abs=4 * 0.007)
    trend = twin(np.arange(70.0), "von_neumann")
    assert (trend.status, trend.df) == ("too_short", 7)


@pytest.mark.parametrize(("level", "window"), [(0.9, 870), (0.95, 910)])
def test_kevork_takes_a_wide_window_for_slow_correlation(level, window):
    x = filtered([0.97], 1000)
    wide = twin(x, f"spectral(window={window})", level=level)
    assert twin(x, "kevork", level=level).high == pytest.approx(wide.high)


@pytest.mark.parametrize("ar", [[0.4], [-0.8], [1.9, -0.95]])
def test_kevork_takes_the_least_bias_for_brief_or_oscillating_correlation(ar):
    x = filtered(ar, 1000)
    assert twin(x, "kevork").high == pytest.approx(twin(x, "spectral(window=min_bias)").high)


def test_replications_are_exact_on_normal_runs_however_correlated():
    options = {"levels": 0.9, "reps": 1500, "backend": "numpy"}
    row = vsim.study("ar1(phi=0.95)", 40, "replications(runs=5)", **options).row(0, named=True)
    assert row["coverage"] == pytest.approx(0.9, abs=4 * row["coverage_se"])


@pytest.mark.parametrize(
    "estimator", [*ADAPTIVE, "heidelberger_welch(degree=stepwise)", "maximum(1)", "obm(min_bias)"]
)
def test_awkward_series_get_a_status_or_an_interval(estimator):
    generator = np.random.default_rng(7)
    for n in (2, 3, 7, 8, 9, 16, 61):
        rows = [np.arange(n) % 2, np.arange(n), np.eye(1, n)[0], generator.integers(0, 2, n)]
        result = twin(rows, estimator)
        assert ((result.status != "ok") | (result.low < result.high)).all()
        assert np.isfinite(result.estimate).all()


@pytest.mark.parametrize(
    ("estimator", "message"),
    [
        ("heidelberger_welch(degree=6)", "degree"),
        ("heidelberger_welch(points=3)", "points .* at least 4"),
        ("regenerative(method=jacknife)", "Did you mean 'jackknife'"),
        ("von_neumann(significance=5)", "significance"),
        ("autoregressive(max_order=0)", "max_order"),
        ("replications(runs=1)", "runs"),
        ("kevork(fraction=1)", "fraction"),
        ("maximum(batches=min_bias)", "Choose from: all"),
    ],
)
def test_bad_settings_are_named(estimator, message):
    with pytest.raises(vsim.InputError, match=message):
        twin(np.arange(100.0), estimator)


@pytest.mark.parametrize(("n", "rule"), [(300, "mser"), (6000, None)], ids=["held", "streamed"])
@pytest.mark.usefixtures("unoptimised")
def test_a_sweep_of_many_batch_counts_shares_its_loops(n, rule, same):
    counts = [*range(30, 17, -1), *range(4, 18)]
    settings = {"warmups": rule, "reps": 8, "precision": "double"}
    grid = ("ar1(0.5)", n, f"area_nobm({counts})")
    same(vsim.study(*grid, **settings), vsim.study(*grid, **settings, backend="numpy"))
