"""The default estimator keeps its level, says when it cannot, and ignores units."""

import jax
import numpy as np
import pytest

import vsim
from vsim.core import runtime
from vsim.core.rows import Rows
from vsim.estimators.auto import Auto
from vsim.theory import intervals
from vsim_kernels import fit
from vsim_kernels.series import Series


def twin(x, **settings):
    return vsim.interval(x, backend="numpy", **settings)


@pytest.mark.parametrize(("phi", "widest"), [(0, 1.1), (0.9, 1.3), (0.99, 2.0), (-0.7, 1.2)])
def test_level_and_width_on_autoregressions(make, covers, phi, widest):
    n = 1024
    result = vsim.interval(make.ar1(phi, 2048, n))
    covers(result, 0, 0.95, 0.955)
    lags = np.arange(1, n)
    ideal = 1.96 * np.sqrt((1 + 2 * (1 - lags / n) @ np.power(float(phi), lags)) / n)
    assert np.median(result.half_length) < widest * ideal


@pytest.mark.parametrize("rho", [0.5, 0.8, 0.9])
def test_level_on_short_runs_of_a_queue(make, covers, rho):
    result = vsim.interval(make.delays(rho, 2048, 1024))
    covers(result, rho**2 / (1 - rho), 0.935, 0.955)
    assert np.median(result.high - result.estimate) > np.median(result.estimate - result.low)
    covariances = vsim.process(f"mm1({rho})").autocovariance(1024)
    variance = (2 * covariances @ (1 - np.arange(1024) / 1024) - covariances[0]) / 1024
    assert np.mean(result.half_length) < 1.9 * 1.96 * np.sqrt(variance)


@pytest.mark.parametrize("level", [0.5, 0.8, 0.99])
def test_other_levels(make, covers, level):
    covers(vsim.interval(make.ar1(0.6, 2048, 1024), level=level), 0, level - 0.005, level + 0.01)


def test_a_slow_component_under_noise_is_seen(make, covers):
    x = make.ar1(0, 2048, 1024) + 0.3 * make.ar1(0.98, 2048, 1024)
    covers(vsim.interval(x), 0, 0.92, 0.96)


@pytest.mark.parametrize("n", [2, 5, 20, 100])
def test_few_independent_values(make, covers, n):
    covers(twin(make.ar1(0, 500, n)), 0, 0.95, 0.965)


def test_a_short_run_says_so_and_the_length_it_asks_for_will_do(make):
    short = vsim.interval(make.ar1(0.99, 2048, 1024))
    flagged = short.status == "too_short"
    assert flagged.mean() > 0.98 and np.isfinite(short.half_length).all()
    assert (short.needed[flagged] > 1024).all() and np.isnan(short.needed[~flagged]).all()
    assert f"{short.needed[flagged][0]:,.0f} observations" in short.message[flagged][0]
    longer = twin(make.ar1(0.99, 100, int(np.median(short.needed[flagged]))))
    assert np.mean(longer.status == "ok") > 0.85


def test_ample_runs_are_ok_with_the_right_effective_size(make):
    result = vsim.interval(make.ar1(0.5, 2048, 1024))
    assert np.mean(result.status == "ok") > 0.98
    assert np.median(result.effective_size) == pytest.approx(1024 * 0.5 / 1.5, rel=0.1)


def test_a_random_walk_and_a_lone_event_are_too_short(make):
    assert (twin(make.ar1(0, 50, 3000).cumsum(axis=1)).status == "too_short").all()
    assert twin(np.arange(5000) == 1234).status == "too_short"


def test_observations_for_a_precision_follow_the_known_variance(make):
    result = twin(10 + make.ar1(0.8, 100, 4096))
    ideal = 9 * (1.96 / 0.01) ** 2
    assert 1 < np.median(result.observations_for(0.01, relative=False)) / ideal < 1.35
    assert 1 < np.median(result.observations_for(0.001)) / ideal < 1.35
    one = twin(10 + make.ar1(0.8, 4096))
    assert one.observations_for(one.half_length, relative=False) in (4096, 4097)
    assert twin([1, -1, 2, -2]).observations_for(0.1) == np.inf
    assert np.isnan(twin([1, 1, 1]).observations_for(0.1))


@pytest.mark.parametrize("settings", [{}, {"pool": True}, {"quantile": 0.8}, {"warmup": "auto"}])
@pytest.mark.parametrize(("scale", "offset"), [(1e-250, 0), (1e200, 0), (1, 1e9)])
def test_units_change_nothing(make, settings, scale, offset):
    x = make.delays(0.7, 3, 3000)
    plain, other = twin(x, **settings), twin(offset + scale * x, **settings)
    for name in ("estimate", "low", "high"):
        restored = (getattr(other, name) - offset) / scale
        np.testing.assert_allclose(restored, getattr(plain, name), rtol=1e-6)
    np.testing.assert_allclose(other.effective_size, plain.effective_size, rtol=1e-6)
    np.testing.assert_array_equal(other.status, plain.status)


def test_a_change_of_sign_mirrors_the_interval(make):
    x = make.delays(0.8, 2000)
    assert (twin(-x).low, twin(-x).high) == pytest.approx((-twin(x).high, -twin(x).low))


@pytest.mark.parametrize("settings", [{}, {"pool": True}, {"quantile": 0.5}, {"warmup": "auto"}])
@pytest.mark.parametrize(
    ("x", "status"),
    [
        ([1.0, 2.0, np.nan] * 50, "not_finite"),
        ([1.0, 2.0, np.inf] * 50, "not_finite"),
        ([0.1] * 100, "constant"),
        ([3.0], "too_short"),
        ([], "too_short"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_data_gives_a_status(x, status, settings):
    result = twin(x, **settings)
    assert result.status == status and np.isnan(result.low) and result.message


@pytest.mark.parametrize("lengths", [[2, 3, 5, 9, 33, 64, 65, 255, 257], [70_001, 131_072]])
def test_kernel_and_twin_agree_at_any_length(make, lengths):
    rows = Rows.ragged([make.delays(0.7, n) + make.ar1(0, n) for n in lengths])
    ours, theirs = (Auto().apply(rows, backend) for backend in ("jax", "numpy"))
    for name in ("variance", "df", "skew"):
        np.testing.assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-9, 1e-14)
    np.testing.assert_array_equal(ours.status, theirs.status)


def test_single_precision_after_double(make):
    x, variances = make.delays(0.7, 512), []
    for precision in ("double", "single"):
        with runtime.scope(precision):
            kernel = jax.jit(lambda values: Auto()(Series(values, 0, 512)).variance)
            variances.append(np.asarray(kernel(x.copy())))
    assert variances[1].dtype == np.float32
    np.testing.assert_allclose(*variances, rtol=1e-3)


def test_means_of_equal_batches_serve_as_well_as_the_values(make):
    x = make.delays(0.8, 256 * 12)
    assert twin(x.reshape(-1, 6).mean(axis=1)).high == pytest.approx(twin(x).high, rel=1e-12)


def test_arms_grow_with_the_level_and_agree_on_both_paths():
    t, skew = np.append(np.geomspace(1e-3, 1e6, 200), np.inf)[:, None], np.linspace(-2, 2, 9)
    theirs = intervals.arms(t, skew)
    with runtime.scope():
        np.testing.assert_allclose(jax.jit(fit.arms)(t, skew), theirs, rtol=1e-12)
    assert (np.diff(theirs, axis=1) > 0).all()
