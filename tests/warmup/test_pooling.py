"""One cut for several runs, and runs of unequal length."""

import numpy as np
import pytest

import vsim


def truncate(x, rule="auto", **options):
    return vsim.truncate(x, rule, backend="numpy", **options)


def test_pooling_finds_a_transient_too_faint_for_one_run(make):
    x = make.ar(0, 600, 1000).reshape(15, 40, 1000) + 0.15 * (np.arange(1000) < 200)
    assert np.median(truncate(x[0]).point) < 100
    assert 200 <= np.median(truncate(x, pool=True).point) <= 1.25 * 260


def test_pooling_is_the_rule_on_the_mean_of_the_runs(make):
    x = make.ar(0.9, 12, 500, first=5).reshape(3, 4, 500)
    pooled = truncate(x, "mser", pool=True)
    assert pooled.point.tolist() == truncate(x.mean(axis=1), "mser").point.tolist()
    assert truncate(x[0, 0], pool=True).point == truncate(x[0, 0]).point


def test_unequal_runs_get_a_cut_each_unless_pooled(make):
    runs = [make.ar(0.8, 1, n, first=20)[0] for n in (500, 3, 480, 510)]
    each = truncate(runs)
    assert each.point.tolist() == [truncate(run).point for run in runs]
    assert each.status.tolist() == ["ok", "too_short", "ok", "ok"]
    longer = [run[:480] for run in runs if len(run) > 3]
    assert truncate(runs, pool=True).point == truncate(longer, pool=True).point


def test_a_run_that_ends_early_at_another_level_makes_no_step(make):
    runs = [*make.ar(0, 3, 1000), 5 + make.ar(0, 1, 700)[0]]
    assert truncate(runs, pool=True).status == "ok"


def test_bad_runs():
    assert truncate([[1.0, np.nan], np.arange(50.0)], pool=True).status == "not_finite"
    assert truncate([[], []], pool=True).status == "too_short"
    assert truncate([np.full(20, 1.7e308)] * 3, pool=True).status == "constant"
    with pytest.raises(vsim.InputError, match="each be one series"):
        truncate([np.ones((2, 5)), np.ones((3, 5))])
    with pytest.raises(vsim.InputError, match="pool"):
        truncate(np.ones(9), pool="yes")
