import dataclasses
import functools
import json

import numpy as np
import pytest

import vsim
from tests.papers import kevork_formulas as formulas
from vsim.papers import Reproduction, kevork
from vsim.papers.figures import read_tables
from vsim.papers.kevork import computed, errata, pool, simulated, steelworks, thesis
from vsim.papers.kevork.testbed import autocovariance
from vsim.theory import bias

TABLES = read_tables("vsim.papers.kevork")


def judged(cells):
    return Reproduction("kevork", "", 0, 0, tuple(cells), (), {})


@pytest.fixture(scope="module")
def exact():
    return judged(computed.cells(TABLES))


@pytest.fixture
def on_numpy(monkeypatch):
    """The twins, which need no compiling."""
    for name in ("interval", "simulate"):
        monkeypatch.setattr(vsim, name, functools.partial(getattr(vsim, name), backend="numpy"))


def test_tables_4_1_to_4_3_come_out_but_for_seven(exact):
    rows = [row for row in exact.rows() if row["table"] in ("4.1", "4.2", "4.3")]
    far = [row for row in rows if abs(row["published"] - row["ours"]) > 0.00105]
    assert len(rows) == 240
    assert [row["printed"] for row in far] == [
        ".8942",
        ".8165",
        ".8780",
        ".8978",
        ".8994",
        ".8966",
        ".8590",
    ]
    assert [row["printed"] for row in far if row["erratum"]] == [".8942", ".8978", ".8994"]


def test_rounded_autocorrelations_explain_the_second_ar2(exact):
    assert exact.errata[errata.ROUNDED_CORRELATIONS] == 19


def test_where_a_figure_is_unexplained_his_own_formula_gives_ours(exact):
    def again(figure):
        row, column = figure.row, figure.column
        if "batches" in row:
            moments = (
                formulas.half_length_moments(method, row["batches"], row["level"])
                for method in column.split("/")
            )
            return np.divide(*moments)[int(figure.table == "4.6")]
        if column == "bias":
            gamma = autocovariance(row["process"], row["n"])
            k = bias.minimum_bias(row["method"], gamma).parameter
            return abs(formulas.batching_indicator(row["method"], gamma, k) - 1)
        setting = ("nobm", 1, 0.95) if figure.table == "1.1" else (column, row["size"], 0.9)
        gamma = autocovariance(row["process"], computed.LAGS)
        return formulas.limiting_coverage(setting[0], gamma, *setting[1:])

    cells = [c for c in exact.cells if exact.verdict(c) == "unexplained" and not c.erratum]
    assert len(cells) == 54
    assert [again(c.figure) for c in cells] == pytest.approx([c.ours for c in cells], abs=1e-8)


def test_the_slip_gives_his_parameters_where_exact_theory_does_not():
    gamma = 0.963 ** np.arange(512)
    for method, published in (("spectral", 155), ("obm", 205)):
        assert pool.choose(*thesis.slipped_curve(method, gamma)).fitted_parameter == published
        assert bias.minimum_bias(method, gamma).parameter != published


def test_a_wrong_theory_is_not_excused_by_the_errata(monkeypatch):
    areas = bias.area_means
    monkeypatch.setattr(bias, "area_means", lambda *arguments: 1.05 * areas(*arguments))
    figures = TABLES["4_1"].where("area", size=16)
    assert judged(map(computed.limiting_coverage, figures)).counts["unexplained"] == 3


def test_the_optimum_follows_section_7_2():
    coverage = np.array([[0.80, 0.875, 0.91], [0.5, 0.7, 0.7]])
    lengths = np.array([[1.0, 2.0, 4.0]] * 2)
    found = simulated.optimum(pool.Criteria(coverage, lengths, lengths**2), 0.9)
    assert found["ideal_mean"][0] == 3
    assert (found["best_coverage"][1], found["best_mean"][1], found["best_var"][1]) == (0.7, 3, 10)


def test_the_queue_at_64_values_agrees_once_its_errata_are_allowed(monkeypatch, on_numpy):
    monkeypatch.setattr(pool, "SIZES", (64,))
    short = {
        name: dataclasses.replace(table, entries=tuple(f for f in table if f.row.get("n") == 64))
        for name, table in TABLES.items()
    }
    outcome = judged(kevork.process_cells("mm1_0.2", short, 600, np.random.SeedSequence(0)))
    assert len(outcome.cells) == 54
    assert outcome.passed
    assert errata.DROPPED_SUM in outcome.errata


def test_the_steelworks_response_agrees(on_numpy):
    seed = np.random.SeedSequence(0)
    outcome = judged(steelworks.steelworks_cells("steelworks_response", TABLES, 160, seed))
    assert len(outcome.cells) == 13
    assert outcome.passed


def test_the_listing_s_skipped_places_give_the_first_two_centres_of_table_7_9():
    centres = steelworks._waits_as_listed(1, seed=0).mean(axis=1)
    assert centres[:2] == pytest.approx([79.9, 100.8], abs=4 * 2**0.5 * centres[3:].std(ddof=1))
    assert centres[0] < 0.85 * centres[3:].mean()


@pytest.mark.parametrize(("name", "code"), [("5_1", 0), ("4_4", 1)])
def test_the_command_exits_1_on_an_unexplained_cell(cli, monkeypatch, tmp_path, name, code):
    def run(tables, reps, seed):
        if name == "4_4":
            return computed.sufficient_sizes(tables[name])
        return map(computed.steady_state_mean, tables[name])

    monkeypatch.setattr(kevork, "PAPER", dataclasses.replace(kevork.PAPER, run=run))
    printed = cli("reproduce", "kevork", "--report", tmp_path / "kevork.html")
    assert printed.code == code
    assert "Erratum 1:" in printed.out
    assert "unreadable in the scan" in printed.out
    assert "Kevork" in (tmp_path / "kevork.html").read_text(encoding="utf-8")
    document = json.loads(cli("reproduce", "kevork", "--json").out)
    assert bool(document["counts"]["unexplained"]) == code
