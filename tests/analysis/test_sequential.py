"""Drawing from a source until a precision is met."""

import collections
import itertools
import runpy
import sys
import tracemalloc
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import vsim
from vsim.analysis.sources import Batches

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def noise(mean=0.0, chunk=1000):
    rng = np.random.default_rng(7)
    while True:
        yield mean + rng.normal(size=chunk)


def test_meets_the_precision_and_draws_no_more_than_it_uses(make):
    drawn = itertools.count()
    source = (x for x, _ in zip((5 + make.ar1(0.5, 100_000)).tolist(), drawn, strict=False))
    result = vsim.sequential(source, precision=0.01)
    assert result.status == "ok" and result.half_length <= 0.01 * result.estimate
    assert result.observations == next(drawn)
    assert 0.8 < result.observations / (3 * (1.96 / 0.05) ** 2) < 2.5


def test_how_values_are_grouped_changes_nothing(make):
    x = make.delays(0.6, 60_000)

    def reused():
        buffer = np.empty(50)
        for chunk in x.reshape(-1, 50):
            buffer[:] = chunk
            yield buffer

    mixed = [*x[:7], [], x[7:900], list(x[900:1000]), np.array(x[1000]), pl.Series(x[1001:])]
    sources = (x, x.tolist(), np.array_split(x, 77), reused(), mixed)
    first, *others = (vsim.sequential(source, precision=0.15) for source in sources)
    assert first.status == "ok"
    assert all((r.low, r.observations) == (first.low, first.observations) for r in others)


def test_the_warm_up_is_dropped(make):
    x = 1 + make.ar1(0.5, 50_000) + 40 * 0.995 ** np.arange(50_000)
    result = vsim.sequential(x, precision=0.05, relative=False)
    assert result.status == "ok" and result.truncated > 500 and result.observations < 16_000
    assert result.estimate == pytest.approx(x[result.truncated : result.observations].mean())
    assert vsim.sequential(x[:5000], precision=0.05, warmup=None).truncated == 0


def test_a_spent_budget_or_an_ended_source_gives_what_is_known(make):
    x = 3 + make.ar1(0.5, 5003)
    spent = vsim.sequential(itertools.cycle([x]), precision=0.001, budget=5003)
    ended = vsim.sequential(x, precision=0.001)
    assert (spent.status, ended.status) == ("budget_spent", "source_ended")
    for result in (spent, ended):
        assert result.observations == 5003 and result.estimate == pytest.approx(x.mean())
        assert result.effective_size == pytest.approx(x.var() / result.standard_error**2)
        assert 0.4 < result.needed / (3 * (1.96 / 0.003) ** 2) < 3


def test_a_mean_near_zero_stops_early_unless_the_precision_is_absolute():
    result = vsim.sequential(noise(), precision=0.01, budget=10**7)
    assert result.status == "near_zero" and result.observations < 10**5
    assert vsim.sequential(noise(), precision=0.05, relative=False).status == "ok"
    assert vsim.sequential(noise(0.05), precision=0.2, budget=10**6).status == "ok"


def test_least_and_loose_precision():
    assert vsim.sequential(noise(100), precision=0.1).observations < 512
    assert 5000 <= vsim.sequential(noise(100), precision=0.1, least=5000).observations < 5700
    assert vsim.sequential(noise(100), precision=0.1, budget=100).status == "ok"


@pytest.mark.parametrize(
    ("source", "status", "observations"),
    [
        ([], "source_ended", 0),
        ([1.5], "source_ended", 1),
        (itertools.repeat(0.1), "constant", 3000),
        (itertools.cycle([1.0, 2.0, np.nan]), "not_finite", 256),
        (itertools.cycle([1.0, np.inf]), "not_finite", 256),
        (itertools.count(), "not_stationary", 3000),
    ],
)
def test_bad_data_gives_a_status(source, status, observations):
    result = vsim.sequential(source, precision=0.01, budget=3000)
    assert (result.status, result.observations) == (status, observations) and result.message


@pytest.mark.parametrize(("scale", "offset"), [(1e-250, 0), (1e200, 0), (1, 1e9)])
def test_units_change_nothing(make, scale, offset):
    x = make.delays(0.6, 60_000)
    plain = vsim.sequential(x, precision=0.1, relative=False)
    other = vsim.sequential(offset + scale * x, precision=0.1 * scale, relative=False)
    assert (other.status, other.observations) == ("ok", plain.observations)
    assert (other.high - offset) / scale == pytest.approx(plain.high, rel=1e-5)
    assert other.effective_size == pytest.approx(plain.effective_size, rel=1e-4)


def test_several_outputs_in_every_form(make):
    x = np.array([10 + make.ar1(0, 20_000), 2 + make.ar1(0.5, 20_000)])
    blocks, pair = np.array_split(x, 9, axis=1), collections.namedtuple("Pair", "a b")
    first = vsim.sequential(blocks, precision=0.04)
    assert list(first.status) == ["ok", "ok"] and first.names is None
    assert first.observations == vsim.sequential(x[1], precision=0.04).observations
    assert list(vsim.sequential(x.T, precision=0.04, outputs=2).low) == list(first.low)
    for source in (
        itertools.starmap(pair, x.T),
        ({"a": a, "b": b} for a, b in blocks),
        (pl.DataFrame({"a": a, "b": b}) for a, b in blocks),
    ):
        result = vsim.sequential(source, precision=0.04)
        assert result.names == ("a", "b") and list(result.low) == list(first.low)
    own = vsim.sequential(blocks, precision=[0.002, 0.5])
    assert own.half_length[0] <= 0.002 * own.estimate[0] and own.observations > first.observations


def test_memory_is_bounded():
    vsim.sequential(noise(1), precision=0.5)
    tracemalloc.start()
    result = vsim.sequential(noise(1, 50_000), precision=1e-5, budget=4_000_000, least=3_000_000)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert result.observations == 4_000_000 and peak < 8e6  # the values take 32 MB


def test_batches_longer_than_a_block(make):
    x, batches = make.delays(0.8, 1, 1003), Batches(1, 4)
    for start, stop in itertools.pairwise([0, *range(4, 1003, 4), 1003]):
        batches.add(x[:, start:stop])
    np.testing.assert_allclose(batches.means, x[:, :768].reshape(1, 3, 256).mean(axis=2))
    np.testing.assert_allclose(batches.after([1]), [[x[0, 256:].mean()], [x[0, 256:].std()]])


@pytest.mark.parametrize(
    ("source", "settings", "words"),
    [
        (noise, {}, "call a generator function"),
        ("123", {}, "source must be an iterable"),
        (["a"], {}, "source must give numbers"),
        ([None], {}, "source must give numbers"),
        ([(1, 2), (1, 2, 3)], {}, "same outputs"),
        ([{"a": 1}, {"b": 1}], {}, "same outputs"),
        ([np.ones((2, 2, 2))], {}, "outputs, time"),
        ([1, 2], {"precision": 0}, "precision must be"),
        ([1, 2], {"precision": [0.1, 0.2]}, "one for each"),
        ([1, 2], {"budget": 0}, "budget must be"),
        ([1, 2], {"level": 95}, "level must be"),
        ([1, 2], {"warmup": "mser"}, "warmup"),
    ],
)
def test_bad_settings(source, settings, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.sequential(source, **{"precision": 0.1} | settings)


def test_the_simpy_example_finds_the_erlang_c_answers():
    example = runpy.run_path(str(Path(__file__).parents[2] / "examples" / "simpy_clinic.py"))
    result = example["main"]()
    assert result.names == ("wait", "waited") and list(result.status) == ["ok", "ok"]
    # M/M/2 at a load of 0.6, with a mean service of 12 minutes.
    waited = 2 * 0.6**2 / 1.6
    exact = np.array([waited * 12 / (2 * 0.4), waited])
    assert (abs(result.estimate - exact) < 4 * result.standard_error).all()


def test_the_rule_is_spared_where_a_look_cannot_end_the_run(make, monkeypatch):
    from vsim.reference.warmup import auto

    x, calls, rule = make.delays(0.7, 200_000), [], auto.auto
    monkeypatch.setattr(auto, "auto", lambda values: calls.append(1) or rule(values))
    spared, few = vsim.sequential([x], precision=0.06), len(calls)
    monkeypatch.setattr(sys.modules[vsim.sequential.__module__], "_IN_SIGHT", np.inf)
    always = vsim.sequential([x], precision=0.06)
    assert (spared.observations, spared.high) == (always.observations, always.high)
    assert spared.status == "ok" and 0 < few < (len(calls) - few) / 2
