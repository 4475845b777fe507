"""The automatic rule, against the best fixed cut in hindsight and on series that never settle."""

import numpy as np
import pytest

import vsim

RUNS = 300
T = np.arange(2000)


def cuts(x):
    return vsim.truncate(x, backend="numpy")


def relative_error(x):
    """Mean squared error after the cut over that of the best fixed cut, for a true mean of 0."""
    means = x[:, ::-1].cumsum(axis=1)[:, ::-1] / np.arange(x.shape[1], 0, -1)
    return (means[np.arange(len(x)), cuts(x).point] ** 2).mean() / (means**2).mean(axis=0).min()


def test_is_near_the_best_fixed_cut_on_the_standard_series(make):
    series = [
        make.queue(0.9, RUNS) - 8.1,
        make.queue(0.8, RUNS) - 3.2,
        make.ar(0.9, RUNS, first=10),
        make.ar(0.99, RUNS, first=5),
        make.ar(0.9, RUNS),
        make.ar(0, RUNS) + np.maximum(1 - T / 400, 0),
    ]
    errors = [relative_error(x) for x in series]
    assert np.exp(np.log(errors).mean()) <= 1.2
    assert max(errors) <= 1.6


SHAPES = {
    "step": lambda m: m.ar(0.5, 150) + 2.0 * (T < 530),
    "from below": lambda m: m.ar(0.5, 150) - 3 * np.exp(-T / 170),
    "vast oscillation": lambda m: m.ar(0, 150) + 1000 * np.exp(-T / 60) * np.cos(T / 25),
    "variance only": lambda m: m.ar(0, 150) * (1 + 10 * (T < 300)),
    "0/1": lambda m: (m.random.random((150, 2000)) < 0.3 + 0.6 * np.exp(-T / 150)) - 0.3,
    "full queue": lambda m: m.queue(0.8, 150, first=100) - 3.2,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_is_near_it_on_other_transients(shape, make):
    assert relative_error(SHAPES[shape](make)) <= 1.6


def test_tells_an_overloaded_queue_from_a_slow_one(make):
    def share(x):
        return np.mean(cuts(x).status == "not_stationary")

    assert share(make.queue(1.1, 200, 10_000)) >= 0.95
    assert share(make.queue(0.8, 200, 10_000)) <= 0.02
    assert share(make.queue(0.95, 200)) <= 0.02
    assert share(make.ar(0.998, 200)) <= 0.02


def test_a_change_in_the_last_half_is_not_stationary(make):
    assert set(cuts(make.ar(0.5, 20) + 3.0 * (T > 1400)).status) == {"not_stationary"}


@pytest.mark.parametrize("period", [2, 7, 24, 31.4, 32, 32.3, 64.5])
def test_a_cycle_is_not_a_trend(period):
    found = cuts(np.cos(2 * np.pi * T / period))
    assert found.status == "ok"
    assert found.point <= 100


def test_finds_a_short_transient_in_a_long_run_on_both_backends(make):
    # Bins hold 1,094 values, and the bias is under a tenth of the noise from value 150 on.
    x = make.ar(0, 8, 70_000) + 4 * np.exp(-np.arange(70_000) / 40)
    point = vsim.truncate(x).point
    assert point.tolist() == cuts(x).point.tolist()
    assert 80 < np.median(point) < 400
