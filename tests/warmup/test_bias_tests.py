"""The tests for initial bias: their laws, their levels and their power."""

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.reference.warmup import bridge

TESTS = [
    "cusum",
    "schruben",
    "schruben(version=1979)",
    "schruben(variance=halves)",
    "schruben_singh_tierney",
    "heidelberger_welch",
]


def test_tails_are_the_known_ones_when_sigma_is_known():
    for s in (0.5, 1.0, 1.358, 2.5):
        assert bridge.kolmogorov_tail(s, 1e9) == pytest.approx(stats.kstwobign.sf(s), rel=1e-5)
    # Anderson and Darling's (1952) upper percentage points of the Cramer-von Mises limit.
    for w, p in ((0.34730, 0.1), (0.46136, 0.05), (0.74346, 0.01), (1.16786, 0.001)):
        assert bridge.cramer_von_mises_tail(w, 1e9) == pytest.approx(p, rel=1e-3)


def test_tails_allow_for_an_estimated_sigma():
    mixed = stats.chi2(6).expect(lambda c: stats.kstwobign.sf(1.5 * np.sqrt(c / 6)))
    assert bridge.kolmogorov_tail(1.5, 6) == pytest.approx(mixed, rel=1e-5)


@pytest.mark.parametrize("rule", TESTS)
def test_rejects_stationary_series_at_its_level(rule, make):
    runs, level = 600, 0.1
    p = vsim.truncate(make.ar(0.3, runs, 4000), rule, backend="numpy").p_value
    assert abs(np.mean(p < level) - level) < 3.5 * np.sqrt(level * (1 - level) / runs)


@pytest.mark.parametrize("rule", TESTS)
def test_cuts_past_a_step(rule, make):
    found = vsim.truncate(
        make.ar(0.3, 20, 1000) + 3.0 * (np.arange(1000) < 190), rule, backend="numpy"
    )
    assert np.median(found.p_value) < 0.01
    assert 185 <= np.median(found.point) <= 200


@pytest.mark.parametrize(
    "rule", ["schruben(", "schruben(version=1979, ", "schruben_singh_tierney("]
)
def test_a_one_sided_test_sees_only_its_side(rule, make):
    low = make.ar(0, 1, 1000)[0] - 2.0 * (np.arange(1000) < 200)
    p = {
        bias: vsim.truncate(low, f"{rule}bias={bias})", backend="numpy").p_value
        for bias in ("low", "high", "either")
    }
    assert p["low"] < 1e-6 < 0.05 < p["high"]
    assert p["either"] == pytest.approx(2 * p["low"])


def test_cusum_with_the_spectral_variance_cuts_at_the_peak(make):
    x = make.ar(0, 10, 120) - 4.0 * (np.arange(120) < 18)
    assert np.median(vsim.truncate(x, "cusum(variance=spectral)", backend="numpy").point) == 18
