"""`vsim.search` against the exhaustive study of the same grid."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import vsim
from vsim.studies.coverage.study import lay_out
from vsim.studies.engine.executors.runner import Runner
from vsim.studies.engine.plan import Plan
from vsim.studies.search import candidates

GRID = {"processes": "mm1(rho=[0.3, 0.7])", "n": 48, "estimators": "spectral(window=all)"}
GRID |= {"levels": 0.9, "reps": 40_000}
SMALL = {"processes": "ar1(phi=[0, 0.8])", "n": 24, "levels": [0.8, 0.9], "backend": "numpy"}
SMALL |= {"estimators": ["nobm(batches=[2, 4, 8])", "classical"], "warmups": [None, "fixed(8)"]}


@pytest.fixture(scope="module")
def found():
    return vsim.search(**GRID)


def test_the_winners_are_those_of_the_exhaustive_study_within_error(found):
    every = vsim.study(**GRID, seed=1).with_columns(gap=(pl.col("coverage") - 0.9).abs())
    error = 4.5 * 2 * every["coverage_se"].median()
    named = found.join(every, on=["process", "spec"], suffix="_all")
    spread = (named["coverage_se"] ** 2 + named["coverage_se_all"] ** 2).sqrt()
    assert ((named["coverage"] - named["coverage_all"]).abs() < 4.5 * spread).all()
    assert (named["mean_half_length"] / named["mean_half_length_all"] - 1).abs().max() < 0.06

    goals = {goal: rows for (goal,), rows in named.group_by("goal")}
    assert len(goals["best"]) == len(goals["ideal"]) == len(goals["minimax"]) == 2
    for row in goals["best"].iter_rows(named=True):
        assert row["gap"] < every.filter(process=row["process"])["gap"].min() + error
    for row in goals["ideal"].iter_rows(named=True):
        ideal = every.filter(pl.col("gap") <= 0.025, process=row["process"])
        assert len(set(row["ideal_parameters"]) ^ set(ideal["parameter"])) <= 2
        assert abs(row["parameter"] - ideal["parameter"].min()) <= 1
        average = ideal["mean_half_length"].mean()
        assert row["ideal_mean_half_length"] == pytest.approx(average, rel=0.15)
    worst = every.group_by("spec").agg(pl.col("gap").max())["gap"].min()
    assert goals["minimax"]["gap"].max() < worst + error


def test_the_figures_come_from_replications_that_the_race_never_saw(monkeypatch, found):
    spans, tally = [], Runner.tally

    def noted(self, first, count):
        spans.append(range(first, first + count))
        return tally(self, first, count)

    monkeypatch.setattr(Runner, "tally", noted)
    assert vsim.search(**GRID, threads=1).equals(found)
    fresh = [span for span in spans if span.start >= GRID["reps"]]
    assert spans[-len(fresh) :] == fresh
    assert sum(map(len, fresh)) == 2 * 5000 and set(found["reps"]) == {5000}
    assert (found["coverage"] != found["race_coverage"]).mean() > 0.9


def test_narrowing_the_kernel_changes_no_result(monkeypatch, found):
    settings, kernel = [], candidates.Heat.kernel

    def noted(heat, precision):
        settings.append(len(heat.full.methods.estimators[0].parameters))
        return kernel(heat, precision)

    monkeypatch.setattr(candidates.Heat, "kernel", noted)
    monkeypatch.setattr(candidates, "_TO_COMPILE", 0)
    monkeypatch.setattr(candidates, "_TO_COMPILE_AN_ESTIMATOR", 0)
    monkeypatch.setattr(candidates, "_LEAST_SAVING", 0.25)
    assert_frame_equal(vsim.search(**GRID), found, rel_tol=1e-9, abs_tol=0)
    assert settings[0] == 46 > settings[-1]


def test_a_narrowed_job_measures_the_cells_that_were_asked_for():
    plan = Plan(backend="numpy")
    axes = [SMALL[name] for name in ("processes", "n", "estimators", "warmups", "levels")]
    cells = candidates.Candidates(lay_out(*axes, 0, "steady", None, True, plan), plan, 0)
    chosen = (pl.col("warmup") != "none") & (pl.col("parameter") == 4).fill_null(False)
    wanted = cells.cells.select(chosen).to_series().to_numpy()
    sums = cells.measure(wanted, [range(40)], wanted, 40)
    measured = cells.cells.with_columns(half=sums["half_length"][0] / 40).filter(chosen)
    both = measured.join(vsim.study(**SMALL, reps=40), on=["process", "warmup", "spec", "level"])
    assert len(both) == 4
    assert both["half"].to_list() == pytest.approx(both["mean_half_length"].to_list(), rel=1e-9)


def test_the_command_prints_keeps_and_resumes(cli, found, tmp_path, monkeypatch):
    flags = ["--process", GRID["processes"], "--n", 48, "--estimator", GRID["estimators"]]
    flags += ["--level", 0.9, "--reps", 40_000, "--out", tmp_path]
    text = cli("search", *flags).out
    assert all(spec in text for spec in found["spec"]) and "minimax: n = 48" in text
    monkeypatch.setattr(Runner, "tally", None)
    cells = cli("search", *flags, "--json").json["cells"]
    assert [cell["coverage"] for cell in cells] == found["coverage"].to_list()
    assert vsim.open_result(tmp_path).kind == "search"
    assert "it is a search study" in cli("study", *flags).err


@pytest.mark.parametrize("change", [{"epsilon": 0}, {"fresh": 0}, {"reps": 5}], ids=str)
def test_bad_settings_are_named(change):
    with pytest.raises(vsim.InputError, match=f"{min(change)} must be"):
        vsim.search(**GRID | change)
