"""Time series against their formulas."""

import numpy as np
import pytest
from scipy import stats

import vsim

REPS = 20_000


def within_error(samples, expected):
    """Each column's mean is within 4.5 standard errors."""
    error = samples.std(axis=0) / np.sqrt(len(samples))
    return np.all(np.abs(samples.mean(axis=0) - expected) <= 4.5 * error + 1e-12)


def test_autocovariances_by_formula():
    lags = np.arange(6)
    ar1 = vsim.process("ar1(phi=-0.7, sd=2)").autocovariance(6)
    np.testing.assert_allclose(ar1, 4 * (-0.7) ** lags / (1 - 0.49))
    ma2 = vsim.process("arma(ma=(0.5, -0.2))").autocovariance(4)
    np.testing.assert_allclose(ma2, [1.29, 0.4, -0.2, 0], atol=1e-14)
    phi, theta = 0.6, 0.3
    mixed = vsim.process(f"arma(ar=({phi},), ma=({theta},))").autocovariance(3)
    first = (1 + phi * theta) * (phi + theta)
    expected = np.array([1 + 2 * phi * theta + theta**2, first, phi * first]) / (1 - phi**2)
    np.testing.assert_allclose(mixed, expected)


@pytest.mark.parametrize(
    "spec",
    [
        "normal(mean=-2, sd=3)",
        "ar1(phi=0.99, mean=5)",
        "arma(ar=(0.99, -0.9), mean=1)",
        "arma(ar=(0.5, 0.3), ma=(-0.5,), mean=-3, sd=2, initial=4)",
        "ear1(phi=0.8, mean=2)",
    ],
)
def test_both_starts_have_their_exact_moments(spec):
    process = vsim.process(spec)
    steady = vsim.simulate(spec, 8, REPS) - process.mean
    assert within_error(steady, 0)
    assert within_error(steady * steady[:, :1], process.autocovariance(8))
    assert within_error(vsim.simulate(spec, 8, REPS, start="empty"), process.transient_mean(8))


def test_an_empty_autoregression_starts_from_its_initial_value():
    means = vsim.process("arma(ar=(0.5, 0.25), initial=8)").transient_mean(3)
    np.testing.assert_allclose(means, [6, 5, 4])


@pytest.mark.parametrize(("spec", "law"), [("normal", "norm"), ("ear1(phi=0.8)", "expon")])
def test_marginal_law(spec, law):
    assert stats.kstest(vsim.simulate(spec, 8, REPS)[:, -1], law).pvalue > 1e-4
