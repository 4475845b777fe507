"""Plain NumPy functions as methods, against the built-in ones and against plain loops."""

import math
import os
import sys
import threading
import warnings

import numpy as np
import polars as pl
import pytest
from scipy import stats

import vsim
from vsim.core import interpreters
from vsim.notices import Notice

LABELS = ("estimator", "parameter", "spec", "warmup", "process")


def batch_means(x, batches=4):
    means = x.reshape(batches, -1).mean(axis=1)
    return means.mean(), means.var(ddof=1) / batches, batches - 1


def plain(kind, function, **options):
    vsim.register(kind, backend="numpy", **options)(function)
    return options.get("name", function.__name__)


def figures(table):
    return table.drop(LABELS)


def test_batch_means_in_numpy_equal_nobm_in_one_study_and_in_a_compiled_one(same):
    settings = {"reps": 1100, "seed": 5}
    mine = plain("estimator", batch_means)
    table = vsim.study("mm1(rho=0.8)", 256, [mine, "nobm(4)"], **settings)
    assert table["estimator"].to_list() == [mine, "nobm"]
    same(figures(table[0]), figures(table[1]))
    same(table[1], vsim.study("mm1(rho=0.8)", 256, "nobm(4)", **settings))


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_every_pairing_of_rule_and_estimator_sees_the_same_paths(backend, same):
    rule = plain("warmup", lambda x, count: count, name="first")
    table = vsim.study(
        "mm1(rho=0.8)",
        256,
        ["nobm(4)", plain("estimator", batch_means)],
        warmups=[f"{rule}(count=16)", "fixed(count=16)"],
        grouping="antithetic" if backend == "numpy" else None,
        reps=140,
        backend=backend,
    )
    assert table["warmup"].to_list() == ["first(count=16)"] * 2 + ["fixed(count=16)"] * 2
    for row in range(1, 4):
        same(figures(table[row]), figures(table[0]))


def test_an_exception_is_a_failed_replication_and_is_shown_once():
    def touchy(x):
        if x[0] > 1:
            raise ArithmeticError(f"cannot take {x[0]}")
        return batch_means(x)

    rule = plain("warmup", lambda x: 0 // int(x[1] < 1), name="brittle")
    x = vsim.simulate("normal", 16, 300, backend="numpy")
    methods = [plain("estimator", touchy), "nobm(4)"]
    with pytest.warns(Notice) as caught:
        table = vsim.study(
            "normal", [16, 8], methods, warmups=[None, rule], reps=300, backend="numpy"
        )
    first, second = x[:, 0] > 1, x[:, 1] >= 1
    assert table["failed"].to_list() == [first.sum(), 0, (first | second).sum(), second.sum()] * 2
    told = sorted(str(warning.message) for warning in caught)
    assert len(told) == 2 and told[0].startswith("brittle raised ZeroDivisionError")
    assert "touchy raised ArithmeticError at line" in told[1]
    with pytest.warns(Notice) as caught:
        found = vsim.interval(x, "touchy")
    assert len(caught) == 1 and np.array_equal(found.status == "failed", first)


def test_infinite_degrees_of_freedom_give_the_normal_interval():
    known = plain("estimator", lambda x: (x.mean(), 1 / len(x), math.inf), name="known")
    vsim.register("estimator", name="traced")(lambda s: (s.mean(), 1 / s.length, math.inf))
    table = vsim.study("normal", 16, known, reps=1000, backend="numpy")
    half = stats.norm.ppf(0.975) / 4
    assert table["mean_half_length"][0] == pytest.approx(half, rel=1e-9)
    assert table["coverage"][0] == pytest.approx(0.95, abs=4.5 * table["coverage_se"][0])
    x = vsim.simulate("normal", 16, 3, backend="numpy")
    found = vsim.interval(1e3 + x[0], known)
    assert (found.half_length, found.df) == pytest.approx((half, math.inf))
    assert vsim.interval(x[0], "traced").half_length == pytest.approx(half)
    assert found.observations_for(half / 2, relative=False) in (64, 65)
    assert 0 < vsim.interval(x, known, pool=True).half_length < 2 * half


def test_other_processes_give_the_same_table_and_are_stopped(monkeypatch, tmp_path, same):
    def noted(x):
        (tmp_path / str(os.getpid())).touch()
        print("this must not disturb the answers")
        x -= 100  # nor must this reach another method
        assert x[0] < -99, "too high"
        return batch_means(x + 100)

    def study(threads):
        with pytest.warns(Notice, match="noted raised AssertionError.*too high") as caught:
            table = vsim.study(
                "normal", 16, [name, "nobm(4)"], reps=300, backend="numpy", threads=threads
            )
        assert len(caught) == 1
        return table

    monkeypatch.setattr(interpreters, "AT_HOME_SECONDS", 0.0)
    name = plain("estimator", noted)
    spread = study(2)
    others = {int(file.name) for file in tmp_path.iterdir()} - {os.getpid()}
    assert len(others) == 2
    for pid in others:
        with pytest.raises(ProcessLookupError):
            os.kill(pid, 0)
    same(spread, study(1))


def test_a_function_that_cannot_travel_stays_and_one_that_crashes_is_named(monkeypatch):
    lock, home = threading.Lock(), os.getpid()

    def locked(x):
        with lock:
            return batch_means(x)

    def fatal(x):
        return batch_means(x) if os.getpid() == home else os._exit(7)

    monkeypatch.setattr(interpreters, "AT_HOME_SECONDS", 0.0)
    settings = {"reps": 3, "backend": "numpy", "threads": 2}
    with pytest.warns(Notice, match="locked runs on one core"):
        assert vsim.study("normal", 16, plain("estimator", locked), **settings)["failed"][0] == 0
    with pytest.raises(vsim.InputError, match="ran fatal died, with exit code 7"):
        vsim.study("normal", 16, plain("estimator", fatal), **settings)


def test_a_module_that_does_not_pickle_is_imported_unless_that_changes_the_answer(
    monkeypatch, tmp_path
):
    source = "import threading\nLOCK, DF = threading.Lock(), 3\ndef df():\n  with LOCK: return DF"
    (tmp_path / "guarded.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(interpreters, "AT_HOME_SECONDS", 0.0)
    guarded = __import__("guarded")
    del sys.modules["guarded"]
    monkeypatch.setitem(sys.modules, "guarded", guarded)  # which forgets it after the test
    name = plain("estimator", lambda x: (x.mean(), 1, guarded.df()), name="mine")

    def half_length():
        return vsim.study("normal", 4, name, reps=2, backend="numpy", threads=2)["mean_half_length"]

    with warnings.catch_warnings(action="error"):
        assert half_length()[0] == pytest.approx(stats.t.ppf(0.975, 3))
    guarded.DF = 9
    with pytest.warns(Notice, match="gives another answer there"):
        assert half_length()[0] == pytest.approx(stats.t.ppf(0.975, 9))


def test_a_process_from_a_generator_follows_the_seed_and_covers():
    def noise(rng, n, centre=0.0):
        return rng.normal(centre, size=n)

    plain("process", noise, mean=lambda centre: centre, burn_in=0)
    (row,) = vsim.study("noise(3.0)", 16, "classical", reps=1000, backend="numpy").to_dicts()
    assert row["coverage"] == pytest.approx(0.95, abs=4.5 * row["coverage_se"])
    x = vsim.simulate("noise(3.0)", 16, 1000)
    assert row["bias"] == pytest.approx(x.mean() - 3) and len(np.unique(x)) == x.size
    assert not np.isin(vsim.simulate("noise(3.0)", 16, seed=1), x).any()

    goal = {"delta": 0.5, "pstar": 0.9, "best": "max", "reps": 200}
    equal = plain("selection", lambda runs: runs.take(8).mean(axis=1), name="equal")
    (row,) = vsim.selection_study("noise([0, 0.5])", equal, **goal).to_dicts()
    assert row["pcs"] == pytest.approx(stats.norm.cdf(1), abs=4.5 * row["pcs_se"])


def test_a_step_in_numpy_takes_the_path_of_the_same_step_in_jax():
    def step(level, u, phi=0.5):
        return phi * level + u[0] - u[1], level

    options = {"variates": 2, "start": lambda u, phi: phi * u[1], "burn_in": 64}
    plain("process", step, **options)
    vsim.register("process", name="compiled", **options)(step)
    ours, theirs = (vsim.simulate(name, 20, 3, seed=2) for name in ("step", "compiled"))
    np.testing.assert_allclose(ours, theirs, atol=1e-14)


def test_a_process_that_would_mislead_is_stopped_or_named():
    settings = {"reps": 2, "backend": "numpy"}
    plain("process", lambda n, rng: rng.random(n) - rng.random(n), name="two", mean=0)
    with pytest.raises(vsim.InputError, match="longer run of two must begin with the shorter"):
        vsim.sequential_study("two", 0.1, relative=False, **settings)
    with pytest.raises(vsim.InputError, match="cannot be antithetic"):
        vsim.study("two", 8, "classical", grouping="antithetic", **settings)
    plain("process", lambda rng, n: np.random.default_rng(1).random(n), name="own", mean=0.5)
    with pytest.warns(Notice, match="own drew nothing from the generator"):
        vsim.study("own", 8, "classical", **settings)


@pytest.mark.parametrize(
    ("kind", "answer"),
    [
        *(("estimator", x) for x in (None, 1.0, (1.0, 2.0), ("1", 2, 3), (np.ones(2), 1, 1))),
        *(("warmup", x) for x in (None, (3, 1.5, 20.0), np.arange(3))),
    ],
)
def test_an_answer_of_the_wrong_form_is_one_error(kind, answer):
    name = plain(kind, lambda x: answer, name="odd")
    with pytest.raises(vsim.InputError, match="odd must return"):
        (vsim.interval if kind == "estimator" else vsim.truncate)(np.arange(8.0), name)


def test_a_function_is_taken_as_it_is():
    def weighted(x, weights=np.array([1.0, 3.0]), memo={}, *more, **named):  # noqa: B006, B008
        return x[:2] @ (weights / 4), 1.0, 5

    assert vsim.interval([4.0, 8.0, 9.0], plain("estimator", weighted)).estimate == 7


def test_a_search_and_a_resumed_folder(tmp_path, same):
    name, settings = plain("estimator", batch_means), {"backend": "numpy"}
    found = vsim.search("normal", 16, f"{name}([2, 8])", reps=256, fresh=64, **settings)
    assert found.filter(pl.col("goal") == "best")["coverage"].item() > 0.8
    with warnings.catch_warnings(action="error"):
        vsim.study("normal", 16, name, reps=64, out=tmp_path, **settings)
        resumed = vsim.study("normal", 16, name, reps=100, out=tmp_path, **settings)
    same(resumed, vsim.study("normal", 16, name, reps=100, **settings))
