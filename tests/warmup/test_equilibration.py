"""The rules of red and pymbar, against those programs and against their definitions."""

import numpy as np
import pytest
from scipy import signal

import vsim

X = signal.lfilter([1], [1, -0.8], np.random.default_rng(13).standard_normal(2500))[500:]
Y = X + 8 * np.exp(-np.arange(2000) / 80)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
@pytest.mark.parametrize(("rule", "point"), [("red", 151), ("chodera", 149)])
def test_known_answers(rule, point, backend):
    """Printed by red 0.2 and pymbar 4.0.3."""
    cut = vsim.truncate(Y, rule, backend=backend)
    assert (cut.point, cut.status) == (point, "ok")


def autocovariances(x):
    d = x - x.mean()
    return np.correlate(d, d, "full")[len(x) - 1 :] / len(x)


def red(x):
    c, w = autocovariances(x), round(len(x) ** 0.5)
    return -max(c[0] + 2 * (1 - np.arange(1, w) / w) @ c[1:w], c[0]) / len(x)


def chodera(x):
    c = np.append(autocovariances(x), np.zeros(4))
    stop = 4 + np.argmax(c[4:] <= 1e-12)
    return (len(x) + 1) / max(1 + 2 * c[1:stop].sum() / c[0], 1) if np.ptp(x) else 1


@pytest.mark.parametrize(("merit", "cuts"), [(red, 73), (chodera, 79)])
def test_every_cut_at_once_gives_what_each_in_turn_does(merit, cuts):
    rng, time = np.random.default_rng(2), np.arange(80)
    runs = [
        signal.lfilter([1], [1, -phi], rng.normal(size=80)) + bias * 0.9**time
        for phi in (-0.6, 0, 0.7, 0.98)
        for bias in (0, 5, 1e9)
    ]
    runs += list(vsim.simulate("mm1(0.7)", 80, 8, backend="numpy"))
    best = [np.argmax([merit(x[cut:]) for cut in range(cuts)]) for x in runs]
    assert vsim.truncate(np.array(runs), merit.__name__, backend="numpy").point.tolist() == best


@pytest.mark.parametrize("rule", ["red", "chodera"])
def test_a_trend_is_not_stationary(rule):
    assert vsim.truncate(np.arange(200.0), rule, backend="numpy").status == "not_stationary"
