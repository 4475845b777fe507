"""The reproduction of Adlakha and Fishman."""

import dataclasses

import pytest

from vsim.papers.adlakha_fishman import PAPER
from vsim.papers.figures import read_tables
from vsim.papers.verdicts import Reproduction

TABLES = read_tables("vsim.papers.adlakha_fishman")


def values(table, statistic):
    found = TABLES[table].where(statistic=statistic)
    return {(f.row["c"], f.row["delta"], f.row["m"], f.column): f.value for f in found}


def test_the_figures_of_all_48_points_agree_with_each_other():
    d, d_minus, d_plus = values("2", "d"), values("3", "d_minus"), values("4", "d_plus")
    assert len(d) == 48
    assert all(d[point] == max(d_minus[point], d_plus[point]) for point in d_plus)
    for table in "567":
        mean, variance = values(table, "mean_first"), values(table, "var_first")
        ratios = {point: variance[point] ** 0.5 / mean[point] for point in mean}
        assert ratios == pytest.approx(values(table, "cv_first"), abs=0.005)


def rerun(keep, reps):
    tables = {
        name: dataclasses.replace(table, entries=tuple(f for f in table if name == "1" or keep(f)))
        for name, table in TABLES.items()
    }
    results = list(PAPER.run(tables, reps, 0))
    cells = tuple(result for result in results if hasattr(result, "distance"))
    return Reproduction("", "", reps, 0, cells, (), {}), len(results) - len(cells)


def test_the_recommended_rule_on_one_server():
    def recommended(figure):
        row = figure.row
        return (row["c"], row["delta"], row["m"], figure.column) == (1, 0.0001, 5000, "rho=0.9")

    result, omitted = rerun(recommended, 8192)
    assert {cell.figure.table for cell in result.cells} == {"1", "2", "3", "5", "8", "9", "10"}
    assert (result.counts["unexplained"], result.counts["erratum"], omitted) == (0, 1, 0)
    assert rerun(recommended, 4097)[1] > 0  # too few to resample the tests of fit


def test_four_servers_follow_the_order_of_completion():
    # In order of arrival, these means would be over five standard errors too low.
    def early(figure):
        return figure.table == "7" and figure.row["delta"] == 0.001 and figure.column == "rho=0.95"

    result, _ = rerun(early, 8192)
    assert sum(cell.figure.table == "7" for cell in result.cells) == 6
    assert result.passed
