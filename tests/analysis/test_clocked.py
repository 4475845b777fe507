"""`time=`: time averages, and the warm-up in model time."""

import datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import vsim
from vsim.core import states
from vsim.notices import Notice


def changes(make, n=3000, settles=0.0):
    """A state that holds longer when it is high, and is raised until the time `settles`."""
    x = make.rng.integers(0, 4, n).astype(float)
    clock = np.concatenate([[0], np.cumsum(make.rng.exponential(1 + x))[:-1]])
    return x + 10 * (clock < settles), clock


def test_the_estimate_is_the_area_over_the_time(make):
    x, clock = changes(make)
    result = vsim.interval(x, time=clock)
    assert result.estimate == pytest.approx(np.average(x[:-1], weights=np.diff(clock)))
    assert result.low < 2 < result.high  # where the mean of the rows is 1.5
    assert (result.observations, result.warmup_time) == (3000, 0)
    assert vsim.interval(x, time=clock, quantile=0.45).estimate == 2
    assert vsim.interval([1, 3], time=[0, 3, 4]).estimate == pytest.approx(1.5)
    assert vsim.interval([1, 0, 1, 0, 1], time=[0, 9, 10, 30, 31, 60]).high == 1


def test_spans_are_the_averages_of_the_state_at_each_tick(make):
    for _ in range(50):
        values, held = make.rng.normal(size=30), make.rng.multinomial(120, np.ones(30) / 30)
        spans = states.averages(values, 0.1 * held, 40)
        ticks = np.repeat(values, held).reshape(40, 3)
        np.testing.assert_allclose(spans, ticks.mean(axis=1), atol=1e-12)
        still = np.ptp(ticks, axis=1) == 0
        assert (spans[still] == ticks[still, 0]).all()


def test_the_warm_up_is_given_on_the_clock(make):
    x, clock = changes(make, settles=700)
    cut, result = (call(x, time=clock + 50) for call in (vsim.truncate, auto))
    assert 750 <= cut.warmup_time < 1400
    assert (result.warmup_time, result.truncated) == (cut.warmup_time, cut.point)
    assert clock[cut.point] <= cut.warmup_time - 50 < clock[cut.point + 1]
    assert "until time" in repr(result)
    assert vsim.truncate(x).warmup_time is None


def auto(x, **options):
    return vsim.interval(x, warmup="auto", **options)


def test_runs_share_one_warm_up_time(make):
    xs, clocks = zip(*(changes(make, n, 700) for n in (3000, 3500, 2800)), strict=True)
    result = auto(dict(enumerate(xs)), time=dict(reversed(list(enumerate(clocks)))))
    assert 700 <= result.warmup_time < 1400
    for clock, cut in zip(clocks, result.cuts, strict=True):
        assert abs(cut - np.searchsorted(clock, result.warmup_time)) <= 3
    assert vsim.truncate(xs, time=clocks, pool=True).warmup_time == result.warmup_time
    assert vsim.truncate(xs, time=clocks).warmup_time.shape == (3,)
    in_turn = [clock + 1e5 * i for i, clock in enumerate(clocks)]
    assert auto(xs, time=in_turn).warmup_time == pytest.approx(result.warmup_time)


def test_leading_axes_and_sweeps(make):
    x, clock = np.moveaxis([[changes(make, 400) for _ in range(3)] for _ in range(2)], 2, 0)
    apart = vsim.interval(x, "nobm([4, 8])", time=clock, warmup="fixed(fraction=0.5)")
    np.testing.assert_allclose(apart.warmup_time[..., 1], clock[..., -1] / 2, rtol=0.01)
    pooled = vsim.interval(x, time=clock, pool=True)
    assert pooled.estimate[1] == vsim.interval(x[1], time=clock[1], pool=True).estimate
    assert vsim.interval(x[0], "replications", time=clock[0]).df == 2


def test_clocks_of_every_kind(make):
    x, clock = changes(make, 300)
    clock = clock.round()
    dates = np.datetime64("2024-03-01") + clock.astype("timedelta64[s]")
    zoned = pd.Series(dates).dt.tz_localize("UTC")
    expected = vsim.interval(x, time=clock).high
    lengths = [datetime.timedelta(seconds=t) for t in clock]
    for time in (dates, dates.tolist(), zoned, lengths, pl.Series(lengths), pd.Index(dates)):
        assert vsim.interval(x, time=time).high == pytest.approx(expected)
    for table in (pd.DataFrame, pl.DataFrame, dict):
        assert vsim.interval(table({"t": clock, "x": x}), time="t").high == expected
    assert vsim.interval({"t": clock, "x": x, "y": -x}, time="t").names == ("x", "y")


@pytest.mark.parametrize(
    ("time", "words"),
    [
        ([0, 2, 1, 3], "goes back from 2 to 1"),
        ([0, 1], "a time for each value"),
        ([0, 1, np.nan, 3], "finite"),
        ([1, 1, 1, 1], "no time passes"),
        ([[0, 1, 2, 3]] * 2, "one for each series"),
        ("t", "only if x is a data frame"),
    ],
)
def test_bad_clocks(time, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.interval([1, 2, 3, 4], time=time)


@pytest.mark.filterwarnings("error")
def test_a_state_labelled_with_its_times_is_not_silently_averaged_by_rows(make):
    x, clock = changes(make, 300)
    for labelled in (pd.Series(x, clock), dict(zip(clock, x, strict=True))):
        with pytest.warns(Notice, match="time="):
            vsim.interval(labelled)
        assert vsim.interval(labelled, time=list(labelled.keys())).estimate > x.mean()
    vsim.interval(pd.Series(x)), vsim.interval(pd.Series(x, np.arange(300) / 10))
