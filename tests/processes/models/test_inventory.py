"""The inventory and the trivariate process, against published and exact figures."""

import itertools

import numpy as np
import pytest

import vsim

DICKINSON = (
    "inventory(s={}, S={}, setup=0.5, unit=0, holding=0.1, shortage=1, demand=uniform, "
    "demand_mean=3, periods=52, review=end)"
)


def test_kevorks_mean():
    assert vsim.process("inventory").mean == pytest.approx(112.10763, abs=5e-6)


def test_dickinsons_yearly_costs():
    policies = [(2, 6), (3, 5), (3, 6), (4, 6), (5, 6), (6, 6)]
    costs = [vsim.process(DICKINSON.format(*policy)).mean for policy in policies]
    assert costs == pytest.approx([42.17, 40.66, 36.45, 34.35, 35.13, 37.89], abs=0.005)


@pytest.mark.parametrize("review", ["start", "end"])
def test_transient_mean_is_the_average_over_every_history(review):
    totals = np.zeros(5)
    for demands in itertools.product(range(4), repeat=5):
        stock = 2
        for period, demand in enumerate(demands):
            before, stock = stock, (4 if stock < 1 else stock) - demand
            seen = before if review == "start" else stock
            totals[period] += (32 + 3 * (4 - seen)) * (seen < 1) + max(stock, -5 * stock)
    spec = f"inventory(1, 4, demand=uniform, demand_mean=1.5, initial=2, review={review})"
    assert vsim.process(spec).transient_mean(5) == pytest.approx(totals / 4**5)


@pytest.mark.parametrize(
    "spec",
    [
        "inventory",
        "inventory(s=-3, S=40, setup=5, shortage=0.5, demand_mean=21.7, initial=-20)",
        "inventory(s=2, S=7, demand=uniform, demand_mean=2.5, periods=3, review=end)",
    ],
)
def test_simulated_moments_are_the_exact_ones(spec, agrees):
    process = vsim.process(spec)
    steady, empty = (vsim.simulate(spec, 32, 20_000, start=s) for s in ("steady", "empty"))
    assert agrees(steady.mean(axis=1), process.mean)
    assert agrees(steady[:, :3], process.mean)
    assert agrees(empty[:, :8], process.transient_mean(8))
    centred = steady - process.mean
    products = np.array([(centred[:, : 32 - k] * centred[:, k:]).mean(axis=1) for k in range(8)])
    assert agrees(products.T, process.autocovariance(8))


def test_a_long_horizon_settles():
    process = vsim.process(DICKINSON.format(3, 6))
    assert process.transient_mean(5000)[-1] == pytest.approx(process.mean)
    assert process.autocovariance(5000)[-1] == 0


@pytest.mark.parametrize("start", ["steady", "empty"])
def test_trivariate_groups_are_correlated_within_and_not_between(start, agrees):
    x = vsim.simulate("trivariate", 6, 20_000, start=start)
    expected = np.kron(np.eye(2), [[1, 0.1, 0.8], [0.1, 1, 0.1], [0.8, 0.1, 1]])
    assert agrees(x[:, :, None] * x[:, None], expected)
    assert vsim.process("trivariate").autocovariance(4) is None


def test_trivariate_from_a_random_place_is_stationary(agrees):
    spec = "trivariate((0.6, -0.3, 0.2), mean=5, sd=2, aligned=false)"
    x, exact = vsim.simulate(spec, 6, 20_000) - 5, vsim.process(spec).autocovariance(6)
    assert exact == pytest.approx([4, 4 * 0.8 / 3, -0.4, 0, 0, 0])
    assert agrees(x[:, :, None] * x[:, None], exact[np.abs(np.subtract.outer(*[range(6)] * 2))])


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("inventory(s=60)", "S must be an integer of at least 60"),
        ("inventory(s=1.5)", "s must be an integer"),
        ("inventory(holding=-1)", "holding must be"),
        ("inventory(demand=poison)", "Did you mean 'poisson'"),
        ("inventory(demand=uniform, demand_mean=3.2)", "multiple of 0.5"),
        ("inventory(demand_mean=0)", "demand_mean must be"),
        ("inventory(initial=58)", "initial must be"),
        ("trivariate((0.9, -0.9, 0.9))", "positive definite"),
        ("trivariate(0.5)", "three numbers"),
    ],
)
def test_bad_settings(spec, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.process(spec)
