"""Pooled runs are cut for the bias that they share, or are said to be too short."""

import numpy as np
import pytest

import vsim
from vsim.reference.warmup import runs as twin


def pooled(x, warmup="auto", **settings):
    return vsim.interval(x, warmup=warmup, pool=True, backend="numpy", **settings)


def from_empty(make, rho, *shape):
    steps = rho * make.rng.exponential(size=shape) - make.rng.exponential(size=shape)
    steps[..., 0] = 0
    walk = steps.cumsum(axis=-1)
    return walk - np.minimum.accumulate(walk, axis=-1)


def test_many_short_runs_need_longer_ones(make):
    result = pooled(from_empty(make, 0.9, 6, 200, 200))
    assert (result.status != "ok").all() and (result.estimate < 8.1).all()
    assert all("Longer runs are needed: more runs will not help" in m for m in result.message)
    length = int(np.median(result.needed)) // 200
    assert f"the 200 runs needs about {result.needed[0] / 200:,.0f}" in result.message[0]
    longer = pooled(from_empty(make, 0.9, 200, length))
    assert abs(longer.estimate - 8.1) < 4 * longer.standard_error


def test_ample_runs_are_ok_and_cover(make, covers):
    result = pooled(from_empty(make, 0.5, 60, 30, 300))
    assert np.mean(result.status == "ok") >= 0.9
    covers(result, 0.5, 0.95, 0.97)


def test_the_cut_grows_with_the_number_of_runs(make):
    x = from_empty(make, 0.5, 1000, 150)
    few = vsim.truncate(x[:150].reshape(15, 10, -1), pool=True, backend="numpy").point
    assert vsim.truncate(x, pool=True, backend="numpy").point > 2 * np.median(few) > 0


def test_runs_that_start_in_the_steady_state_are_seldom_cut(make):
    result = pooled(make.ar1(0.9, 20, 12, 400))
    assert np.median(result.truncated) == 0 and np.mean(result.status == "ok") >= 0.85


def test_the_memory_of_an_autoregression(make):
    """Its correlations begin at 0.5 and add up to 1. A mean that the runs share adds nothing."""
    x = make.ar1(0.5, 4000, 64) + np.linspace(0, 50, 64)
    assert twin._memory(x) == pytest.approx(0.5 + 1.3 / 0.8, rel=0.05)


@pytest.mark.parametrize("warmup", [None, "fixed(count=20)"])
def test_a_start_that_is_left_in_is_named(make, warmup):
    x = from_empty(make, 0.9, 100, 300)
    result = pooled(x, warmup)
    assert result.status == "not_stationary" and "share a start" in result.message
    assert pooled(x, "none").status == pooled(x, warmup, estimator="replications").status == "ok"


@pytest.mark.parametrize("warmup", [None, "auto"])
def test_a_cycle_that_the_runs_share_is_no_drift(make, warmup):
    x = make.ar1(0, 30, 960) + np.sin(2 * np.pi * np.arange(960) / 96)
    assert pooled(x, warmup).status == "ok"


def test_one_pooled_run_is_one_series(make):
    x = make.delays(0.8, 1500) + np.maximum(30 - np.arange(1500) / 5, 0)
    one, kept = vsim.interval(x, warmup="auto"), pooled(x[None])
    assert (kept.truncated, kept.high) == pytest.approx((one.truncated, one.high))
    preset = vsim.interval(x, warmup=f"fixed(count={one.truncated})")
    assert one.standard_error == preset.standard_error and one.high > preset.high
