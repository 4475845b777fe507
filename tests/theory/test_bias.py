import numpy as np
import pytest
from scipy import linalg, special, stats

from vsim.errors import InputError
from vsim.theory import bias, limits


def ar1(phi, n):
    return phi ** np.arange(n)


def quadratic_form(estimator, n, parameter):
    """The matrix Q with variance estimate x'Qx, and the weights of the mean, by definition."""
    centre, weights = np.eye(n) - 1 / n, np.full(n, 1 / n)
    if estimator == "spectral":
        lags = np.arange(n)
        window = np.where(lags < parameter, (1 + np.cos(np.pi * lags / parameter)) / 2, 0)
        return centre @ linalg.toeplitz(window) @ centre / (n * (n - parameter)), weights
    if estimator == "obm":
        m = parameter
        means = np.array([np.eye(n)[j : j + m].mean(axis=0) for j in range(n - m + 1)]) @ centre
        return m * means.T @ means / (n * (n - m + 1)), weights
    k, m = parameter, n // parameter
    batches = np.eye(n)[n % k :].reshape(k, m, n)
    means, weights = batches.mean(axis=1), batches.mean(axis=(0, 1))
    between = m * (means - weights).T @ (means - weights)
    if estimator == "nobm":
        return between / ((k - 1) * k * m), weights
    areas = sum(j * (means - batches[:, :j].mean(axis=1)) for j in range(1, m + 1))
    within = 12 * areas.T @ areas / (m**3 - m)
    pooled = within / k if estimator == "area" else (within + between) / (2 * k - 1)
    return pooled / (k * m), weights


@pytest.mark.parametrize("estimator", bias.PARAMETERS)
@pytest.mark.parametrize("n", [6, 17, 24])
def test_every_parameter_matches_the_trace_of_the_quadratic_form(estimator, n):
    taps = np.random.default_rng(n).normal(size=n) + 0.3
    gamma = np.correlate(taps, taps, "full")[n - 1 :]
    covariance = linalg.toeplitz(gamma)
    for parameter in range(2, n if estimator in ("spectral", "obm") else n // 2 + 1):
        form, weights = quadratic_form(estimator, n, parameter)
        expected = np.trace(form @ covariance) / (weights @ covariance @ weights)
        assert bias.indicator(estimator, gamma, parameter) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("window", [2, 3, 77, 4095])
def test_the_cosine_series_holds_on_a_long_run(window):
    values = ar1(0.999, 4096)
    direct = 1 + (1 + np.cos(np.pi * np.arange(1, window) / window)) @ values[1:window]
    assert bias.tukey_sums(values, np.array([window]))[0] == pytest.approx(direct, rel=1e-12)


def test_independent_data_leave_batching_and_classical_estimators_unbiased():
    white = np.eye(1, 60)[0]
    assert bias.indicator("classical", white) == pytest.approx(1)
    for estimator, first in [("nobm", 2), ("area", 1), ("area_nobm", 1)]:
        assert bias.curve(estimator, white)[1] == pytest.approx(1)
        assert bias.minimum_bias(estimator, white).parameter == first


def test_minimum_bias_is_that_of_tables_3_1():
    assert bias.minimum_bias("nobm", ar1(0.963, 512)).bias == pytest.approx(0.1092, abs=5e-5)
    assert bias.minimum_bias("area", ar1(-0.963, 8)).bias == pytest.approx(8.9882, abs=5e-5)
    assert bias.minimum_bias("spectral", ar1(0.4074, 4)) == (3, pytest.approx(0.8675, abs=5e-5))


def test_a_prime_length_takes_two_batches():
    assert bias.minimum_bias("nobm", ar1(0.5, 31)).parameter == 2


@pytest.mark.parametrize("estimator", bias.PARAMETERS)
def test_leading_axes_and_units_carry_through(estimator):
    both = bias.curve(estimator, np.stack([1e-200 * ar1(0.3, 32), 1e200 * ar1(-0.6, 32)]))[1]
    assert both[0] == pytest.approx(bias.curve(estimator, ar1(0.3, 32))[1])
    assert both[1] == pytest.approx(bias.curve(estimator, ar1(-0.6, 32))[1])


@pytest.mark.parametrize("estimator", bias.PARAMETERS)
def test_the_indicator_tends_to_its_limit(estimator):
    n, size = 2**17, 16
    parameter = size if estimator in ("spectral", "obm") else n // size
    limit = limits.limiting_indicator(estimator, ar1(0.8, 400), size)
    assert bias.indicator(estimator, ar1(0.8, n), parameter) == pytest.approx(limit, abs=3e-4)


def test_limiting_coverage_corrects_the_misprint_of_table_4_1():
    indicator = limits.limiting_indicator("nobm", ar1(0.4074, 200), 4)
    assert limits.limiting_coverage(indicator, 0.9) == pytest.approx(0.8491, abs=5e-5)


def test_sufficient_size_is_that_of_table_4_4():
    sizes = [limits.sufficient_size(e, ar1(0.4074, 200), 0.01) for e in bias.PARAMETERS]
    assert sizes == [98, 294, 196, 24, 98]


def test_half_lengths_follow_the_chi_distribution():
    expected = stats.chi.stats(2.5, scale=special.stdtrit(2.5, 0.95) / 2.5**0.5)
    assert limits.half_length_moments(2.5, 0.9) == pytest.approx(expected)
    ratios = limits.half_length_ratios("area_nobm", "nobm", 2, 0.9)
    assert ratios == pytest.approx((0.4303, 0.0577), abs=2e-4)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bias.indicator("spectrl", ar1(0.5, 8), 2), "Did you mean 'spectral'"),
        (lambda: bias.indicator("spectral", ar1(0.5, 8), 8), "window .* from 1 to 7"),
        (lambda: bias.indicator("nobm", ar1(0.5, 8), 2.5), "batches .* whole number"),
        (lambda: bias.indicator("nobm", [1, 2, 0, 0], 2), "stationary"),
        (lambda: bias.indicator("nobm", [0, 0, 0, 0], 2), "positive variance"),
        (lambda: limits.limiting_coverage(1, 90), "level"),
        (lambda: limits.limiting_indicator("area", [1, 0], 1), "size"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
