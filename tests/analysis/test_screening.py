"""Data that is not what it seems is named, and healthy data is left alone."""

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.analysis.screening import findings


def twin(x, *arguments, **settings):
    return vsim.interval(x, *arguments, backend="numpy", **settings)


def same_interval(a, b):
    assert (a.estimate, a.low, a.high) == pytest.approx((b.estimate, b.low, b.high))


@pytest.mark.parametrize("kind", ["continuous", "rounded", "binary"])
def test_copies_count_once(make, kind):
    x = make.delays(0.6, 3, 400)
    a, b, c = {"continuous": x, "rounded": x.round(), "binary": x > 0}[kind]
    for runs, distinct, left_out in (
        ([a] * 5, [a], [1, 2, 3, 4]),
        ([a, b, a, c], [a, b, c], [2]),
        ([b[:300], a, b], [a, b], [0]),
    ):
        result = twin(runs, pool=True)
        assert result.status == "identical_runs" and "seed" in result.message
        assert result.left_out == dict.fromkeys(left_out, "identical_runs")
        same_interval(result, alone := twin(distinct, pool=True))
        assert result.observations_for(0.01) == alone.observations_for(0.01)


def test_runs_that_coincide_by_chance_are_no_copies(make):
    dies_out = np.cumsum(make.rng.choice([-1, 1], (300, 40)), axis=1) + 1
    dies_out *= np.minimum.accumulate(dies_out, axis=1) > 0
    same_start = np.hstack([np.tile(100 / np.arange(1, 9), (4, 1)), make.ar1(0, 4, 50)])
    for runs in (
        make.rng.random((1000, 300)) < 0.004,
        make.rng.integers(0, 3, (500, 6)),
        make.delays(0.2, 500, 10),
        dies_out,
        [same_start[0, :8], *same_start[1:]],
    ):
        assert not findings.of_runs(list(runs), range(1000), True).left_out


def test_stuck_runs_add_nothing(make):
    runs = dict(zip("abcd", make.ar1(0.3, 4, 100), strict=True))
    result = twin(runs | {"b": np.full(100, 0.02), "d": np.full(100, -1.0)}, pool=True)
    assert (result.status, result.left_out) == ("stuck", {"b": "stuck", "d": "stuck"})
    assert "Run b never moves" in result.message
    moving = twin([runs["a"], runs["c"]], pool=True)
    same_interval(result, moving)
    assert result.effective_size == pytest.approx(moving.effective_size)
    queues = make.delays(0.5, 5, 500)
    assert twin([*queues, np.zeros(500)], pool=True).left_out == {5: "stuck"}


def test_a_run_that_freezes(make):
    x = 5 + make.ar1(0.3, 2, 1000)
    x[0, 400:] = 0
    cut, whole = twin(x, warmup="auto"), twin(x)
    assert cut.status.tolist() == whole.status.tolist() == ["stuck", "ok"]
    assert cut.tail.tolist() == [600, 0] and cut.estimate[0] == pytest.approx(5, abs=0.3)
    assert whole.estimate[0] == pytest.approx(x[0].mean()) and not whole.tail.any()
    x[1, 300:600] = x[1, 299]
    assert "from value 300 to value 600" in twin(x[1]).message


@pytest.mark.parametrize(("n", "tail"), [(400, 40), (3000, 700), (3000, 80), (100, 12)])
def test_a_draining_tail_is_cut(make, n, tail):
    time = np.arange(n)
    x = 200 * np.minimum(np.minimum(time / (n / 10), (n - time) / tail), 1) + 9 * make.ar1(0.2, n)
    result = twin(x, warmup="auto")
    assert result.status == "tail_drifts" and "fall away" in result.message
    assert 0.6 * tail <= result.tail <= 1.3 * tail + n / 32 and np.isnan(result.needed)
    assert abs(result.estimate - 200) < 3.5 * result.standard_error < 6
    assert twin(x).status == "tail_drifts" and twin(x, warmup="fixed(count=5)").tail == 0


def test_runs_that_drain_together(make):
    lengths = make.rng.integers(900, 1100, 40)
    runs = [make.delays(0.6, n) * np.minimum(np.arange(n)[::-1] / 150, 1) for n in lengths]
    result = twin(runs, warmup="auto")
    assert result.status == "tail_drifts" and 60 < result.tail / 40 < 250


def test_healthy_series_are_seldom_suspected(make):
    for x in (
        make.ar1(0, 1000, 50),
        make.ar1(0.9, 1000, 500),
        make.ar1(0.999, 1000, 500),
        make.delays(0.3, 1000, 100),
        make.delays(0.8, 1000, 1000),
        make.delays(0.8, 1000, 500) > 8,
        make.rng.standard_t(2.5, (1000, 200)),
        make.rng.poisson(0.05, (1000, 200)),
    ):
        assert len(findings.of_rows(x.astype(float), True)) <= 5


def test_steps_given_as_runs(make):
    x = 5 + make.ar1(0.8, 4, 150)
    assert twin(x.T, pool=True).status == "dependent_runs"
    assert "transpose" in twin(x.T, pool=True).message


def test_rare_events_are_too_short_in_any_layout():
    x = np.zeros((10, 20))
    x[1, 4:6], x[4, 10:12], x[7, 3], x[8, 15] = (0.4, 0.2), (2.9, 2.1), 0.3, 0.1
    for result in (twin(x, pool=True), twin(x.ravel()), twin(x, "replications")):
        assert result.status == "too_short" and "rare events" in result.message
        assert result.estimate == pytest.approx(0.03) and result.needed > 500


@pytest.mark.parametrize("rule", ["auto", "mser", "cusum"])
def test_a_rule_never_cuts_away_the_only_events(rule):
    runs, one = np.zeros((16, 40)), np.zeros(400)
    runs[2, 5] = runs[9, 3] = runs[9, 4] = one[0] = one[30] = one[31] = 1
    for x, pool in ((runs, True), (one, False)):
        result = twin(x, warmup=rule, pool=pool)
        assert (result.status, result.truncated) == ("too_short", 0)
        assert result.estimate == pytest.approx(x.mean())
        assert vsim.truncate(x, pool=pool, backend="numpy").point == 0
    assert twin(one, warmup="fixed(count=50)").status == "constant"


def test_a_named_rule_is_reported_as_it_is_defined():
    x = np.append([3.0, 0, 5], np.zeros(97))
    assert vsim.truncate(x, "mser", backend="numpy").point == 3


def test_a_climb_to_a_constant_is_still_a_warm_up():
    result = twin(np.minimum(np.arange(500.0), 60), warmup="auto")
    assert (result.estimate, result.status) == (60, "constant")


def test_bounds(make):
    waits = make.delays(0.9, 50, 100)
    free, floored = twin(waits), twin(waits, bounds=(0, None))
    assert free.low.min() < 0
    np.testing.assert_array_equal(floored.low, np.maximum(free.low, 0))
    np.testing.assert_array_equal(floored.high, free.high)
    np.testing.assert_array_equal(floored.observations_for(0.1), free.observations_for(0.1))
    assert twin(waits[:2], pool=True, bounds=(0, waits[:2].max())).high <= waits[:2].max()
    assert twin([-1e-17, 3, 4], bounds=[0, np.inf]).low == 0
    with pytest.raises(vsim.InputError, match="holds -2, outside its bounds"):
        twin([1, -2, 3], bounds=(0, None))


def test_a_share_stays_between_0_and_1():
    x = np.array([1, 1, 1, 0, 1, 1])
    low, high = stats.t.interval(0.95, 5, x.mean(), stats.sem(x))
    result = twin(x, "classical")
    assert (result.low, result.high) == pytest.approx((low, 1))
    assert twin(x, "classical", bounds=(None, None)).high == pytest.approx(high)
    assert twin([1 - x, 1 - x[::-1]], pool=True).low == 0


@pytest.mark.parametrize("bounds", [0, (0,), (1, 0), (0, 1, 2), "01", ("0", 1), (np.nan, 1)])
def test_bad_bounds(bounds):
    with pytest.raises(vsim.InputError, match="bounds must be"):
        twin([0.2, 0.5], bounds=bounds)
