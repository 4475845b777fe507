"""The suite's figures, against plain loops and exact values, on a small edition."""

import functools
import re
import types
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.errors import InputError
from vsim.families import FAMILIES
from vsim.studies.suite import cases, cost
from vsim.studies.suite.cases import HELD_OUT, TUNED, Case, Edition
from vsim.studies.suite.entrants import entrants

REAL = cases.VERSIONS[1]
SMALL = Edition(
    (64, 128),
    (Case(HELD_OUT, "ar1(phi=0.8, initial=9)", "empty"), Case(TUNED, "normal", "steady")),
)
suite = functools.partial(vsim.suite, backend="numpy", cost=False, reps=64, threads=1)


@pytest.fixture(autouse=True)
def _small(monkeypatch):
    monkeypatch.setitem(cases.VERSIONS, 1, {"estimators": SMALL, "warmups": SMALL})
    monkeypatch.setattr(cost, "_SECONDS", 0.0)
    monkeypatch.setattr(cost, "_FEWEST", 2)


def paths(n):
    return vsim.simulate(SMALL.cases[0].process, n, 64, start="empty", backend="numpy")


def test_the_figures_are_those_of_a_plain_loop():
    ranking = suite("nobm(batches=n/16)", against=["classical", "regenerative", "replications(4)"])
    cells, scores = ranking.cells.filter(set=HELD_OUT), []
    for n in SMALL.lengths:
        means = paths(n).reshape(64, n // 16, 16).mean(axis=2)
        error, half = np.abs(means.mean(1)), stats.t.ppf(0.975, n // 16 - 1) * stats.sem(means, 1)
        sd, z = np.sqrt(np.mean(error**2)), stats.norm.ppf(0.975)
        ideal = stats.norm.expect(lambda e, z=z: 2 * z + 40 * max(abs(e) - z, 0), epsabs=1e-10) * sd
        row = cells.filter(n=n, method="nobm(batches=n/16)").row(0, named=True)
        scores.append(np.mean(2 * half + 40 * np.maximum(error - half, 0)) / ideal)
        assert row["coverage"] == pytest.approx(np.mean(error <= half))
        assert row["ok_and_wrong"] == pytest.approx(np.mean(error > half))
        assert row["width"] == pytest.approx(half.mean() / (z * sd))
        assert row["score"] == pytest.approx(scores[-1], rel=1e-6)
        assert row["coverage_se"] == pytest.approx(stats.sem((error <= half).reshape(8, 8).mean(1)))
        none = cells.filter(n=n, method="regenerative").row(0, named=True)
        assert (none["failed"], none["width"]) == (1, None)
        assert none["score"] == pytest.approx(40 * error.mean() / ideal, rel=1e-6)
    row = ranking.table.filter(set=HELD_OUT, method="nobm(batches=n/16)").row(0, named=True)
    assert row["score"] == pytest.approx(stats.gmean(scores), rel=1e-6)
    assert ranking.place("classical", TUNED) < ranking.place("regenerative", TUNED) == 4
    assert ranking.place("classical") > ranking.place("nobm(batches=n/16)")
    assert ranking.ordered("width").place("classical") == 1
    assert ranking.losses("regenerative").height == 4


def test_rules_are_ranked_by_squared_error():
    ranking = suite("fixed(count=20)", kind="warmups", against="none")
    errors = [np.mean(paths(128)[:, cut:].mean(axis=1) ** 2) for cut in range(64)]
    cells = ranking.cells.filter(set=HELD_OUT, n=128)
    assert cells["error"].to_list() == pytest.approx(np.array(errors)[[20, 0]] / min(errors))
    assert cells["cut"].to_list() == [20 / 128, 0]


def test_both_backends_rank_alike(monkeypatch):
    monkeypatch.setitem(cases.VERSIONS, 1, {"estimators": Edition((64,), SMALL.cases[:1])})
    ours, theirs = (suite("blocking", against=None, backend=x).cells for x in ("jax", "numpy"))
    for name in ("score", "coverage", "width_se"):
        np.testing.assert_allclose(ours[name], theirs[name], rtol=1e-8)


@pytest.mark.parametrize("kind", REAL)
def test_every_built_in_method_enters_and_every_case_has_an_exact_mean(kind):
    field = entrants(kind, (), "all", REAL[kind].lengths)
    names = {entrant.label.partition("(")[0] for entrant in field}
    assert names >= {member.name for member in FAMILIES[kind]}
    assert all(vsim.process(case.process).mean is not None for case in REAL[kind].cases)


def test_the_guide_ranks_a_new_estimator_in_under_20_lines(monkeypatch, tmp_path, capsys):
    page = (Path(__file__).parents[3] / "docs/guides/suite.md").read_text("utf-8")
    code = re.search(r"^```py\n(.*?)^```", page, re.DOTALL | re.MULTILINE)[1]
    assert len(code.splitlines()) < 20
    monkeypatch.chdir(tmp_path)
    quick = functools.partial(suite, against="classical", reps=16)
    monkeypatch.setattr(vsim, "suite", quick, raising=False)
    exec(code, {"__name__": "guide"})
    assert re.search(r"^\d\* +prewhitened", capsys.readouterr().out, re.MULTILINE)
    assert r"\texttt{prewhitened}" in (tmp_path / "ranking.tex").read_text()
    assert (tmp_path / "ranking.pdf").read_bytes().startswith(b"%PDF")


def test_the_cost_leaves_out_a_compilation_that_more_replications_bring(monkeypatch):
    now, compiled = [0.0], set()

    def study(process, n, estimator, reps, **_):
        plain, kernel = isinstance(estimator, str), (str(estimator), min(reps, 1024))
        now[0] += reps * (1e-5 if plain else 3e-5) + 5 * (kernel not in compiled)
        compiled.add(kernel)

    monkeypatch.setattr(cost, "study", study)
    monkeypatch.setattr(cost, "time", types.SimpleNamespace(perf_counter=lambda: now[0]))
    field = entrants("estimators", "gamma", None, (cost.LENGTH,))
    assert cost.costs("estimators", field, {})["cost"].to_list() == pytest.approx([3])


def test_the_command(cli, tmp_path):
    flags = ["--against", "von_neumann", "--reps", 8, "--backend", "numpy", "--by", "cost"]
    reports = [x for name in ("r.tex", "r.md", "r.csv") for x in ("--report", tmp_path / name)]
    found = cli("suite", "nobm([2, 4])", *flags, *reports, "--json").json
    assert [row["rank"] for row in found["ranking"]] == [1, 2, 3] * 2
    assert all(row["cost"] > 0 for row in found["ranking"])
    assert len(found["cells"]) == 12
    assert r"\texttt{von\_neumann}" in (tmp_path / "r.tex").read_text()
    assert "`nobm(batches=4)`" in (tmp_path / "r.md").read_text()
    assert "end it in one of" in cli("suite", "--report", tmp_path / "r.docx").err


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"methods": "nobm(all)"}, "other settings at each length"),
        ({"methods": "nobm(100)"}, "at most 64"),
        ({"against": []}, "no method"),
        ({"by": "cost"}, "needs the cost"),
        ({"by": "error"}, "criterion"),
        ({"kind": "rules"}, "kind"),
        ({"version": 99}, "version"),
    ],
)
def test_bad_settings(settings, message):
    with pytest.raises(InputError, match=message):
        suite(**settings)
