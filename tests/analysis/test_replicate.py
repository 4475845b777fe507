"""`vsim.replicate`."""

import collections
import pickle
import random
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import vsim
from vsim.notices import Notice


def normal(seed):
    return random.Random(seed).gauss(10, 2)


def both(seed):
    rng = random.Random(seed)
    return {"wait": rng.expovariate(1), "late": rng.random() < 0.4}


class Breaking:
    def __init__(self, error, after):
        self.error, self.left = error, after

    def __call__(self, seed):
        self.left -= 1
        if self.left < 0:
            raise self.error
        return normal(seed)


@pytest.mark.parametrize(
    ("model", "mean", "sd"),
    [
        (normal, 10, 2),
        (lambda seed: random.Random(seed).expovariate(1), 1, 1),
        (lambda seed: random.Random(seed).random() < 0.7, 0.7, 0.21**0.5),
    ],
)
def test_covers_on_few_more_runs_than_a_known_variance_needs(model, mean, sd):
    precision = 1.96 * sd / mean / 60**0.5
    results = [vsim.replicate(model, precision, seed) for seed in range(120)]
    assert all(x.status == "ok" and x.half_length <= precision * x.estimate for x in results)
    assert np.mean([x.low <= mean <= x.high for x in results]) > 0.95 - 3 * (0.0475 / 120) ** 0.5
    assert 60 < np.mean([x.observations for x in results]) < 1.4 * 60


def test_every_run_is_kept_and_none_is_wasted():
    called = []
    result = vsim.replicate(lambda seed: called.append(seed) or normal(seed), 0.02)
    assert list(result.seeds) == called == result.runs["seed"].to_list()
    assert len(set(called)) == result.observations
    assert all(type(seed) is int and 0 < seed < 2**31 for seed in called)
    assert result.values.tolist() == list(map(normal, called))
    assert result.estimate == pytest.approx(result.values.mean())
    assert not set(called) & set(vsim.replicate(normal, seed=1).seeds)
    assert repr(pickle.loads(pickle.dumps(result))) == repr(result)


def test_several_outputs_all_reach_their_precisions():
    result = vsim.replicate(both, {"late": 0.1, "wait": 0.2})
    assert result.names == ("wait", "late")
    assert (result.half_length <= [0.2, 0.1] * result.estimate).all()
    late = result["late"]
    exact = stats.binomtest(int(late.values.sum()), late.observations).proportion_ci()
    assert (late.low, late.high) == pytest.approx(exact)
    assert result.to_frame()["series"].to_list() == ["wait", "late"]
    assert result.plot(ax=Figure().subplots()).get_ylabel() == "mean of late"
    Pair = collections.namedtuple("Pair", "wait late")
    for form in (lambda seed: Pair(**both(seed)), lambda seed: pd.Series(both(seed))):
        assert vsim.replicate(form, 0.5).runs.equals(vsim.replicate(both, 0.5).runs)


def test_executors_give_the_same_answer():
    from distributed import Client

    plain = vsim.replicate(normal, 0.08)
    cluster = {
        "processes": False,
        "n_workers": 1,
        "dashboard_address": None,
        "host": "127.0.0.1",
        "protocol": "tcp",
    }
    with ThreadPoolExecutor(3) as pool, Client(**cluster) as client:
        for executor in (pool, client):
            result = vsim.replicate(normal, 0.08, executor=executor)
            assert (result.seeds, result.low, result.high) == (plain.seeds, plain.low, plain.high)
            with pytest.raises(ZeroDivisionError) as caught:
                bad = plain.seeds[12]
                vsim.replicate(lambda s, bad=bad: normal(s) / (s != bad), 0.08, executor=executor)
            assert caught.value.replications.seeds[:12] == plain.seeds[:12]


@pytest.mark.parametrize("after", [0, 1, 27])
def test_an_error_or_an_interrupt_loses_no_run(after):
    with pytest.raises(ZeroDivisionError) as caught:
        vsim.replicate(Breaking(ZeroDivisionError(), after))
    with pytest.warns(Notice, match="interrupted"):
        interrupted = vsim.replicate(Breaking(KeyboardInterrupt(), after))
    whole = vsim.replicate(normal)
    assert f"model({whole.seeds[after]})" in caught.value.__notes__[0]
    for partial, status in ((caught.value.replications, "failed"), (interrupted, "interrupted")):
        assert (partial.status, partial.observations) == (status, after)
        rest = Breaking(AssertionError(), whole.observations - after)
        assert repr(vsim.replicate(rest, resume=partial)) == repr(whole)


def test_runs_that_finish_after_a_failure_are_kept():
    seeds, last_began = vsim.replicate(normal).seeds[:10], threading.Event()

    def model(seed):
        if seed == seeds[-1]:
            last_began.set()
        if seed == seeds[0]:
            last_began.wait(60)
            raise RuntimeError
        return normal(seed)

    with ThreadPoolExecutor(2) as pool, pytest.raises(RuntimeError) as caught:
        vsim.replicate(model, executor=pool)
    assert caught.value.replications.seeds == seeds[1:]


@pytest.mark.parametrize(
    ("model", "options", "status", "most"),
    [
        (normal, {"precision": 0.001, "budget": 50}, "budget_spent", 50),
        (lambda seed: normal(seed) - 10, {"budget": 5000}, "near_zero", 500),
        (lambda seed: normal(seed) - 10, {"precision": 0.5, "relative": False}, "ok", 100),
        (lambda seed: 3.0, {}, "constant", 110),
        (lambda seed: 1, {}, "constant", 110),
        (lambda seed: 0, {}, "constant", 1100),
        (lambda seed: normal(seed) if seed % 7 else np.nan, {}, "not_finite", 50),
        (lambda seed: 1e300 * normal(seed), {}, "ok", 100),
    ],
)
def test_statuses(model, options, status, most):
    result = vsim.replicate(model, **options)
    assert result.status == status
    assert result.observations <= most
    assert bool(result.message) == (status != "ok")


def test_rare_costs_are_waited_for():
    result = vsim.replicate(lambda seed: 100 + 50 * (random.Random(seed).random() < 0.05))
    assert result.status == "ok"
    assert np.count_nonzero(result.values > 100) >= 10


@pytest.mark.parametrize(
    ("model", "options", "words"),
    [
        ([1, 2], {}, "function of a seed"),
        (lambda seed: None, {}, "lack a return"),
        (lambda seed: [1.0, 2.0], {}, "a run's mean"),
        (lambda seed: pd.Series([1.0, 2.0]), {}, "a run's mean"),
        (lambda seed: {"name": "A"}, {}, "'name' of model must be a number"),
        (lambda seed: {seed % 2: 1.0}, {}, "same outputs"),
        (both, {"precision": {"wait": 0.1}}, "name each output"),
        (normal, {"executor": ThreadPoolExecutor}, "executor must be"),
        (normal, {"resume": vsim.replicate(normal, seed=3)}, "seed=3"),
    ],
)
def test_bad_input(model, options, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.replicate(model, **options)


def test_progress_goes_to_standard_error(capsys):
    vsim.replicate(normal)
    assert capsys.readouterr() == ("", "")
    vsim.replicate(normal, progress=True)
    assert "1 of about 10 runs" in capsys.readouterr().err


def test_sequential_says_that_it_needs_more_than_least():
    with pytest.warns(Notice, match="256 observations.*replicate"):
        vsim.sequential(map(normal, range(1000)), precision=0.1, least=5)
