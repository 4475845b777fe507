"""`vsim.difference` and `vsim.ratio`. bench/everyday.py measures their coverage closely."""

import random

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import vsim
from bench.everyday import CASES


def ends(result):
    return result.low, result.high


@pytest.mark.parametrize("name", [name for name in CASES if "runs" not in name])
def test_coverage(name):
    (case, truth), rng = CASES[name], np.random.default_rng(1)
    hits = [low <= truth <= high for low, high in (ends(case(rng)) for _ in range(40))]
    assert np.mean(hits) >= 0.95 - 3 * np.sqrt(0.0475 / 40)


def test_the_textbook_intervals(make):
    a, b = make.rng.normal(5, [[1], [3]], (2, 12))
    welch = stats.ttest_ind(a, b[:9], equal_var=False).confidence_interval(0.9)
    plain = {"estimator": "replications", "level": 0.9}
    assert ends(vsim.difference(a, b[:9], **plain)) == pytest.approx(welch)
    paired = stats.ttest_rel(a, b).confidence_interval(0.9)
    assert ends(vsim.difference(a, b, True, **plain)) == pytest.approx(paired)
    for end in ends(vsim.ratio(a, b, **plain)):  # Fieller's ends are where a t test just rejects
        assert stats.ttest_1samp(a - end * b, 0).pvalue == pytest.approx(0.1)


@pytest.mark.parametrize("shape", [(15,), (2000,), (6, 400)])
@pytest.mark.parametrize("paired", [False, True])
def test_a_difference_turns_round_and_scales(make, shape, paired):
    a, b = make.rng.exponential(size=(2, *shape))
    result, turned = vsim.difference(a, b, paired), vsim.difference(1e9 * b, 1e9 * a, paired)
    assert result.estimate == pytest.approx(a.mean() - b.mean())
    assert ends(turned) == pytest.approx((-1e9 * result.high, -1e9 * result.low))
    assert vsim.ratio(a, b).estimate == pytest.approx(a.sum() / b.sum())


def test_few_values_are_replications_unless_they_are_correlated(make):
    noise, wave = make.rng.normal(size=30), np.sin(np.arange(30) / 4)
    assert "30 pairs of replications" in repr(vsim.difference(noise, 0 * noise, True))
    assert vsim.difference(wave, 0 * noise, True).status == "too_short"
    assert vsim.difference(wave, 0 * noise, True, independent=True).df == 29


def test_pairs_are_matched_by_label_or_seed(make):
    a = make.rng.normal(size=10)
    b = a + make.rng.normal(0, 0.01, 10)
    expected = ends(vsim.difference(a, b, True))
    for pair in [
        (pd.Series(a), pd.Series(b)[::-1]),
        (dict(enumerate(a)), dict(reversed(list(enumerate(b))))),
        (pl.Series(a), list(b)),
        (a[:, None], pd.DataFrame({"b": b})),
    ]:
        assert ends(vsim.difference(*pair, paired=True)) == pytest.approx(expected)

    slow = vsim.replicate(lambda seed: random.Random(seed).gauss(10, 3))
    fast = vsim.replicate(lambda seed: random.Random(seed).gauss(9, 2))
    gap = vsim.difference(slow, fast, paired=True)
    assert gap.observations == fast.observations < slow.observations
    assert gap.estimate == pytest.approx((slow.values[: gap.observations] - fast.values).mean())


def test_paired_runs_may_differ_in_length(make):
    a = [run[: 900 + 10 * i] for i, run in enumerate(make.ar1(0.5, 10, 1000))]
    b = [run[:-5] - 1 for run in a]
    paired = vsim.difference(a, b, paired=True)
    assert paired.estimate == pytest.approx(np.concatenate(a).mean() - np.concatenate(b).mean())
    assert paired.half_length < vsim.difference(a, b).half_length / 5


def test_intervals_can_be_subtracted(make):
    a, b = make.ar1(0.8, 2, 3000)
    given = vsim.difference(vsim.interval(a, level=0.8), vsim.interval(b))
    assert ends(given) == pytest.approx(ends(vsim.difference(a, b)))


def test_a_warm_up_is_cut_from_both_parts_of_a_ratio(make):
    top, bottom = 6 + make.ar1(0.5, 3000), 3 + make.ar1(0.5, 3000)
    top[:300] += 20
    result = vsim.ratio(top, bottom, warmup="auto")
    cut = result.truncated
    assert cut >= 300
    assert result.estimate == pytest.approx(top[cut:].sum() / bottom[cut:].sum(), rel=1e-4)


def test_faults_of_either_series_are_passed_on(make):
    sound, stuck = 5 + make.ar1(0.5, 2, 2000)
    stuck[1200:] = stuck[1200]
    for result in (vsim.difference(sound, stuck), vsim.difference(sound, stuck, True)):
        assert (result.status, result.message[:6]) == ("stuck", "In b: ")
    assert vsim.ratio(sound, stuck).status == "stuck"
    losses = np.isin(np.arange(2000), [5, 700, 1500])
    rare = vsim.ratio(losses, make.rng.poisson(9, 2000))
    assert (rare.status, rare.low >= 0) == ("too_short", True)
    stuck[3] = np.nan
    for call in (vsim.difference, vsim.ratio, lambda a, b: vsim.difference(a, b, True)):
        assert call(sound, stuck).status == call(sound[:9], stuck[:9]).status == "not_finite"
        assert call(sound[:1], sound[:1]).status == call([], []).status == "too_short"
    assert vsim.ratio(sound, sound - sound.mean() + 0.01).status == "near_zero"
    assert vsim.ratio(sound, 0 * sound).status == "near_zero"
    assert vsim.ratio(0.1 * sound, sound).status == "constant"


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: vsim.difference([1, 2, 3], [1, 2], paired=True), "as many values"),
        (lambda: vsim.difference([[1, 2], [3, 4]], [1, 2], paired=True), "as many runs"),
        (lambda: vsim.difference(np.ones((2, 2, 9)), [1, 2]), "3 axes"),
        (lambda: vsim.difference(range(99), range(99), estimator="nobm([2, 4])"), "one setting"),
        (lambda: vsim.ratio([1, 2, 3], [1, 2]), "line up"),
        (lambda: vsim.ratio([4, 5, 6], [2, 2, 3], bounds=(0, 1)), "outside its bounds"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(vsim.InputError, match=words):
        call()
