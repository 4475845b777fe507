"""Systems that share their random numbers are compared in pairs."""

import math

import numpy as np
import polars as pl
import pytest
from scipy import stats

import vsim

GOAL = {"delta": 0.3, "pstar": 0.95, "best": "min"}
FLAGS = ("--delta", 0.3, "--pstar", 0.95, "--best", "min", "--json")


def costs(shape, common=3.0, gaps=(0, 0.5, 1), seed=0):
    rng = np.random.default_rng(seed)
    shared = common * rng.normal(size=shape)
    return {
        name: gap + shared + rng.normal(0, 0.2, shape)
        for name, gap in zip("ABC", gaps, strict=True)
    }


@pytest.fixture
def select(cli, save):
    """Select among rows in any order, with `key` numbering the first axis of each system."""

    def run(systems, *flags, key="seed", drop=()):
        rows = [
            (name, number, x)
            for name, runs in systems.items()
            for number, run in list(enumerate(runs))[:: -1 if name == "B" else 1]
            for x in np.atleast_1d(run)
            if (name, number) not in drop
        ]
        frame = pl.DataFrame(rows, ["design", key, "cost"], orient="row")
        return cli("select", save(frame.write_csv()), "--system", "design", *FLAGS, *flags).json

    return run


def t_interval(x):
    return stats.t.interval(0.95, len(x) - 1, x.mean(), stats.sem(x))


def test_compare_uses_students_interval_of_the_differences_and_keeps_names():
    x = costs(20)
    found = vsim.compare(x, **GOAL, estimator="replications", paired=True)
    assert (found.best_name, found.guaranteed, found.names) == ("A", True, ("A", "B", "C"))
    low, high = t_interval(x["B"] - x["A"])
    assert (found.pairs[1].low, found.high[1], found.low[0]) == pytest.approx((low, high, -high))
    assert found.to_frame()["name"].to_list() == ["A", "B", "C"]
    assert repr(found).startswith("A is the best, with 95% confidence.")
    assert not vsim.compare(x, **GOAL, estimator="replications").guaranteed


@pytest.mark.parametrize("shape", [20, 600, (3, 200), (12, 50)])
def test_replications_series_and_runs_are_paired_with_the_defaults(shape):
    found = vsim.compare(costs(shape), **GOAL, paired=True)
    assert (found.subset, found.guaranteed) == ((0,), True)
    assert found.pairs[2].half_length < found.intervals[2].half_length / 4


def test_unequal_samples_cannot_be_paired():
    with pytest.raises(vsim.InputError, match="'a' has 3 and 'b' has 2"):
        vsim.compare({"a": [1, 2, 3], "b": [1, 2]}, **GOAL, paired=True)


def test_paired_bounds_hold_together():
    reps, true, held = 120, np.array([-5, 5, 5]), 0
    for seed in range(reps):
        x = costs(8, gaps=(0, 5, 5), seed=seed)
        found = vsim.compare(x, **GOAL | {"pstar": 0.8}, estimator="replications", paired=True)
        held += ((found.low <= true) & (true <= found.high)).all()
    assert 0.8 - 3.5 * math.sqrt(0.16 / reps) < held / reps < 0.95


def test_more_pairs_are_asked_for_as_their_spread_says():
    x = costs(20, gaps=(0, 0, 5))
    found = vsim.compare(x, **GOAL | {"delta": 0.02}, estimator="replications", paired=True)
    gaps = x["A"] - x["B"]
    needed = (1.96 * gaps.std(ddof=1) / max(0.02, abs(gaps.mean()))) ** 2
    assert found.more + 20 == pytest.approx([needed, needed, 20], rel=0.2)


def test_rows_are_matched_by_seed_and_a_missing_seed_is_left_out(select):
    x = costs(20)
    found = select(x, drop=[("C", 4)])
    b = found["systems"][1]
    expected = t_interval(np.delete(x["B"] - x["A"], 4))
    assert (b["paired_low"], b["paired_high"]) == pytest.approx(expected)
    assert "leave out 2 runs" in found["notes"][-1]


def test_whole_runs_of_unlike_lengths_are_paired_by_their_means(select):
    x = {
        name: [run[: 60 - at] for run in runs]
        for at, (name, runs) in enumerate(costs((12, 60)).items())
    }
    gaps = np.mean(x["B"], axis=1) - np.mean(x["A"], axis=1)
    b = select(x, "--warmup", "none")["systems"][1]
    assert (b["paired_low"], b["paired_high"]) == pytest.approx(t_interval(gaps))


@pytest.mark.parametrize(
    ("common", "flags", "paired"), [(3, (), True), (0, (), False), (0, ("--paired",), True)]
)
def test_a_run_number_pairs_only_results_that_move_together(select, common, flags, paired):
    assert select(costs(20, common), *flags, key="replication")["paired"] is paired


def test_a_file_or_a_column_for_each_system(cli, save):
    x = costs(20)
    files = [
        save(pl.DataFrame({"seed": range(20), "cost": cost}).write_csv(), f"{name}.csv")
        for name, cost in x.items()
    ]
    wide = save(pl.DataFrame({"seed": range(20), **x}).write_csv())
    assert "share 20 seeds" in cli("analyse", *files).out
    for given in (files, [wide]):
        b = cli("select", *given, *FLAGS).json["systems"][1]
        assert (b["paired_low"], b["paired_high"]) == pytest.approx(t_interval(x["B"] - x["A"]))
