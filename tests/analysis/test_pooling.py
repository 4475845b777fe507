"""One interval from several runs."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.analysis import pooling


def twin(x, *arguments, **settings):
    return vsim.interval(x, *arguments, backend="numpy", **settings)


def test_unequal_runs_pool_unasked_and_weigh_by_length(make):
    runs = [make.ar1(0.5, n) for n in (3000, 500, 1)]
    result, together = twin(runs), np.concatenate(runs)
    assert result.estimate == pytest.approx(together.mean())
    assert result.effective_size == pytest.approx(together.var(ddof=1) / result.standard_error**2)
    assert (result.observations, result.status, list(result.cuts)) == (3501, "ok", [0, 0, 0])
    for same in (runs[::-1], iter(runs), [list(run) for run in runs], [*runs, []]):
        assert twin(same).high == pytest.approx(result.high)


def test_equal_rows_stay_separate_unless_pooled(make):
    x = make.ar1(0.5, 2, 3, 400)
    assert twin(x).low.shape == (2, 3)
    pooled = twin(x, pool=True)
    assert pooled.cuts.shape == (2, 3) and pooled.low[1] == twin(x[1], pool=True).low
    assert twin(x[0, 0], pool=True).low == twin(x[0, 0]).low


@pytest.mark.parametrize(("rho", "runs"), [(0.5, 3), (0.8, 4), (0.9, 12)])
def test_level_with_long_and_short_runs(make, covers, rho, runs):
    result = twin(make.delays(rho, 250, runs, 1024), pool=True)
    covers(result, rho**2 / (1 - rho), 0.945, 0.975)
    assert np.mean(result.status == "runs_disagree") < 0.04


def test_level_with_unequal_runs_and_another_estimator(make, covers):
    results = [twin([make.ar1(0.7, n) for n in (2000, 600, 150)], "nobm(8)") for _ in range(400)]
    ends = SimpleNamespace(low=[r.low for r in results], high=[r.high for r in results])
    covers(ends, 0, 0.95, 0.96)


def test_runs_that_disagree_count_as_one_value_each(make):
    x = make.ar1(0.5, 4, 5000) + np.array([[0], [0], [0], [1]])
    result = twin(x, pool=True)
    assert result.status == "runs_disagree" and result.details["agreement"] < 1e-6
    assert result.df == 3 and result.standard_error == pytest.approx(stats.sem(x.mean(axis=1)))


def test_few_short_runs_are_too_short_and_many_are_not(make):
    few = twin(make.ar1(0.99, 3, 500), pool=True)
    assert few.status == "too_short" and few.needed > few.observations
    assert twin(make.ar1(0.99, 30, 500), pool=True).status == "ok"


def test_one_cut_serves_all_runs(make):
    runs = [make.ar1(0.5, n) + 10 * 0.98 ** np.arange(n) for n in (2000, 1500, 1800, 20)]
    result = twin(runs, warmup="auto")
    assert result.cuts[0] == result.cuts[2] > 80 and result.cuts[3] == 20
    assert result.truncated == result.cuts.sum() and abs(result.estimate) < 0.12


@pytest.mark.filterwarnings("error")
def test_bad_runs(make):
    good = make.ar1(0, 100)
    assert twin([good, [1.0, np.nan]]).status == "not_finite"
    assert twin([[2.0] * 5, [2.0] * 9]).status == "constant"
    assert twin([[], []], pool=True).status == "too_short"
    assert np.isfinite(twin([[0.0] * 50, [0.0] * 40, good > 1]).high)
    with pytest.raises(vsim.InputError, match="one series"):
        twin([np.ones((2, 3)), np.ones((4, 3))])


def test_runs_of_very_different_lengths_are_not_padded_together(make, monkeypatch):
    runs = [make.ar1(0.5, n) for n in (40, 5000, 45, 300)]
    padded = twin(runs)
    monkeypatch.setattr(pooling, "_PADDED", 0)
    assert twin(runs).high == pytest.approx(padded.high, rel=1e-12)


def test_replications_is_the_t_interval_on_run_means(make):
    runs = [make.delays(0.6, n) for n in (300, 200, 250, 100)]
    means = [run.mean() for run in runs]
    expected = stats.t.interval(0.95, 3, np.mean(means), stats.sem(means))
    for x in (runs, means):
        result = twin(x, "replications")
        assert (result.low, result.high) == pytest.approx(expected)
    assert twin(means, "replications", warmup="auto").truncated == 0
    with pytest.raises(vsim.InputError, match="warmup needs the runs"):
        twin(means, "replications", warmup="fixed(count=1)")


def test_a_sweep_keeps_its_axis(make):
    x = make.ar1(0.5, 3, 600)
    swept = twin(x, "nobm(batches=[4, 10])", pool=True)
    assert swept.high[1] == pytest.approx(twin(x, "nobm(batches=10)", pool=True).high)
