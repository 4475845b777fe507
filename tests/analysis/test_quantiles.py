"""Intervals for quantiles of the steady state."""

import numpy as np
import pytest
from scipy import stats

import vsim


def twin(x, p, **settings):
    return vsim.interval(x, quantile=p, backend="numpy", **settings)


def test_delay_of_a_queue(make, covers):
    rho, p = 0.7, 0.9
    truth = rho / (1 - rho) * np.log(rho / (1 - p))
    covers(twin(make.delays(rho, 600, 8192), p), truth, 0.95, 0.96)
    covers(twin(make.delays(rho, 200, 4, 2048), p, pool=True), truth, 0.945, 0.96)


@pytest.mark.parametrize("p", [0.05, 0.5, 0.95])
def test_autoregression_in_either_tail(make, covers, p):
    covers(twin(make.ar1(0.8, 600, 2048), p), stats.norm.ppf(p), 0.95, 0.96)


def test_independent_values_have_the_textbook_error(make):
    x, p = make.ar1(0, 200, 4000), 0.8
    result = twin(x, p)
    np.testing.assert_array_equal(result.estimate, np.sort(x)[:, 3199])
    expected = np.sqrt(p * (1 - p) / 4000) / stats.norm.pdf(stats.norm.ppf(p))
    assert np.median(result.standard_error) == pytest.approx(expected, rel=0.07)


def test_too_few_values_beyond_the_quantile(make):
    x = make.ar1(0, 1000)
    for p in (0.995, 0.005):
        few = twin(x, p)
        assert few.status == "few_in_tail" and few.low < few.high and few.needed >= 2000
    for p in (0.9999, 0.0001):
        none = twin(x, p)
        assert none.status == "few_in_tail" and np.isnan(none.high) and none.needed >= 100_000
        assert "Too few values" in none.message


def test_ties(make):
    idle = twin(make.delays(0.3, 5000), 0.5)  # 70% of jobs do not wait
    assert (idle.low, idle.estimate, idle.high, idle.status) == (0, 0, 0, "ok")
    coin = make.rng.random(5000) < 0.5
    assert (twin(coin, 0.9).low, twin(coin, 0.9).high, twin(coin, 0.9).status) == (1, 1, "ok")
    dice = twin(make.rng.integers(1, 7, (200, 600)), 0.5)
    assert np.mean((dice.low == 3) & (dice.high == 4)) > 0.85


def test_warm_up_and_both_backends(make):
    x = make.ar1(0.5, 2, 1000) + np.where(np.arange(1000) < 200, 50, 0)
    ours = vsim.interval(x, quantile=0.9, warmup="fixed(count=200)")
    theirs = twin(x[:, 200:], 0.9)
    np.testing.assert_array_equal([ours.low, ours.high], [theirs.low, theirs.high])


@pytest.mark.parametrize("p", [0, 1, 90, "0.5", np.nan])
def test_a_quantile_must_be_a_share(p):
    with pytest.raises(vsim.InputError, match="quantile must be"):
        twin([1, 2, 3], p)


def test_a_quantile_that_rests_on_a_few_bursts_is_not_ok(make):
    result = vsim.interval(make.delays(0.8, 200, 1024), quantile=0.95, backend="numpy")
    truth = 4 * np.log(0.8 / 0.05)
    wrong = (result.status == "ok") & ~((result.low <= truth) & (truth <= result.high))
    assert wrong.mean() < 0.08
    independent = vsim.interval(make.ar1(0, 50, 1024), quantile=0.95, backend="numpy")
    assert (independent.status == "ok").all()
