"""The best m of k."""

import json
import math

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.errors import InputError
from vsim.selection import PROCEDURES, Goal, critical_value
from vsim.selection.systems import Systems
from vsim.studies.selection.job import SelectionJob

SEVERAL = [
    "bechhofer(sd=1)",
    "bechhofer_dunnett_sobel",
    "dudewicz_dalal",
    "dudewicz_zaino",
    "rinott",
    "gupta",
    "dickinson(pilots=0, truncate=false)",
]
GOAL = {"delta": 0.2, "pstar": 0.9, "best": "max"}


@pytest.mark.parametrize(("k", "top"), [(6, 2), (6, 4), (9, 4), (40, 20)])
@pytest.mark.parametrize("name", ["bechhofer", "bechhofer_dunnett_sobel", "dudewicz_dalal"])
def test_the_constant_is_the_quantile_of_the_gap_between_the_two_groups(name, k, top):
    rng, draws, n0 = np.random.default_rng(0), 40_000, 4
    x = rng.standard_t(n0 - 1, (draws, k)) if "dalal" in name else rng.normal(size=(draws, k))
    if "sobel" in name:
        x /= np.sqrt(rng.chisquare(k * (n0 - 1), (draws, 1)) / (k * (n0 - 1)))
    h = critical_value(name, k=k, pstar=0.9, n0=n0, top=top)
    right = x[:, :top].min(axis=1) + h > x[:, top:].max(axis=1)
    assert right.mean() == pytest.approx(0.9, abs=4 * math.sqrt(0.09 / draws))


def test_rinott_s_constant_is_the_larger():
    given = {"k": 7, "pstar": 0.95, "n0": 10, "top": 3}
    assert 1 < critical_value("rinott", **given) / critical_value("dudewicz_dalal", **given) < 1.15


def test_bechhofer_picks_the_best_two_of_six_with_probability_pstar():
    systems = "normal(mean=[0, 0.2, 0, 0, 0.2, 0])"
    row = vsim.selection_study(systems, "bechhofer(sd=1)", **GOAL, top=2, reps=16_000).row(
        0, named=True
    )
    assert row["pcs"] == row["within_delta"] == pytest.approx(0.9, abs=0.01)
    assert (row["top"], row["lead"], sum(row["selected"])) == pytest.approx((2, 0.2, 2))
    assert row["mean_loss"] == pytest.approx(0.1 * (1 - row["pcs"]), rel=0.05)


def test_gupta_keeps_two_given_ones_of_equal_systems_on_either_path():
    systems, goal = (
        Systems((vsim.process("normal"),) * 4, "steady", 0),
        Goal(4, 1, 0.8, "min", top=2),
    )
    ours, twin = (
        PROCEDURES.one("gupta").replicate(systems, goal, np.arange(reps), path).subset
        for reps, path in ((4096, "jax"), (32, "numpy"))
    )
    assert (ours[:32] == twin).all()
    assert stats.binom.ppf(1e-4, 4096, 0.8) < ours[:, :2].all(axis=1).sum() < 4096


@pytest.mark.parametrize("procedure", SEVERAL)
def test_select_gives_them_best_first_and_draws_more_than_for_one(procedure):
    runs = np.random.default_rng(0).normal(size=(6, 5000)) + np.c_[[5, 0, 9, -2, 7, 3]]
    asked = GOAL | {"best": "min", "procedure": procedure}
    one, three = (vsim.select(runs, **asked, top=top) for top in (1, 3))
    assert (one.top, three.best, three.top, three.subset) == ((3,), 3, (3, 1, 5), (1, 3, 5))
    assert three.status == "ok"
    assert three.total_observations > one.total_observations or procedure == "gupta"


def test_only_a_tie_for_the_last_place_is_a_tie():
    def pick(*means):
        runs = [mean + np.resize([1.0, -1.0], 30) for mean in means]
        return vsim.select(runs, delta=9, pstar=0.9, best="max", procedure="rinott", top=2)

    assert (pick(0, 2, 2, 1).status, pick(0, 2, 2, 1).top) == ("ok", (1, 2))
    tied = pick(1, 0, 1, 2)
    assert (tied.status, tied.top, tied.subset) == ("tie", (3, 0), (0, 2, 3))


def test_either_of_two_systems_that_tie_for_the_last_place_is_correct():
    def shares(means):
        asked = GOAL | {"delta": 1, "top": 2, "reps": 40, "backend": "numpy"}
        table = vsim.selection_study(f"normal(mean={means})", "bechhofer(sd=1)", **asked)
        return table.select("pcs", "within_delta").row(0)

    assert shares([9, 5, 5, 0]) == (1, 1)
    pcs, good = shares([9, 5.001, 5, 0])
    assert pcs < 0.9 < good


@pytest.mark.parametrize("member", [x for x in PROCEDURES if not x._picks_several])
def test_the_others_refuse(member):
    with pytest.raises(InputError, match=f"{member.name} picks one system.*dudewicz_dalal"):
        vsim.select([[1], [2], [3]], **GOAL, procedure=member.name, top=2)


@pytest.mark.parametrize("top", [0, 3, 1.5, True, "2"])
def test_top_is_a_count_below_k(top):
    with pytest.raises(InputError, match="top must be"):
        vsim.select([[1], [2], [3]], **GOAL, procedure="rinott", top=top)


def test_top_is_in_a_job_s_identity_unless_it_is_1():
    systems = Systems((vsim.process("normal"),) * 3, "steady", 0)
    one, two = (
        SelectionJob(PROCEDURES.one("rinott"), systems, Goal(3, 1, 0.9, "max", 99, top=m), (0,) * 3)
        for m in (1, 2)
    )
    assert one.identity.endswith("goal=(3, 1, 0.9, 'max', 99, False, False)")
    assert two.identity != one.identity


def test_finished_runs_name_the_best_two_and_bound_every_gap_at_once():
    rng, means, reps = np.random.default_rng(0), np.array([0, 1, 0.6, 3, 0.5]), 80
    gaps = means - np.where(means >= 1, 0.6, 1)
    asked = GOAL | {"estimator": "replications", "warmup": None, "top": 2}
    found = [vsim.compare(rng.normal(means[:, None], 1, (5, 60)), **asked) for _ in range(reps)]
    held = [
        {1, 3} <= set(x.subset) and (x.low <= gaps).all() and (gaps <= x.high).all() for x in found
    ]
    assert np.mean(held) > 0.9 - 3 * math.sqrt(0.09 / reps)
    assert np.mean([0 in x.subset for x in found]) < 0.2
    assert np.mean([x.guaranteed and x.top != (3, 1) for x in found]) < 0.1
    assert any(x.guaranteed for x in found)


def test_the_commands_take_top(cli, tmp_path):
    runs = np.random.default_rng(0).normal([5, 0, 9, -2], 1, (300, 4))
    np.savetxt(tmp_path / "x.csv", runs, delimiter=",", header="a,b,c,d", comments="")
    flags = ["--delta", 0.5, "--pstar", 0.9, "--best", "min", "--top", 2]
    document = json.loads(cli("select", tmp_path / "x.csv", *flags, "--json").out)
    assert (document["top"], document["subset"]) == (["d", "b"], ["b", "d"])
    assert document["message"].startswith("The best 2 are d")
    assert document["guaranteed"]
    flags += ["--reps", 5, "--backend", "numpy", "--procedure", "rinott"]
    assert "best 2, of which the last leads by 0.5" in cli("selection-study", *flags).out
