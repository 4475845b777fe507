"""Saleh's thesis."""

import numpy as np
import pytest

import vsim.papers
from vsim.papers.figures import read_tables
from vsim.papers.saleh import errata, experiment

TABLES = read_tables("vsim.papers.saleh")


def test_only_one_variance_is_unexplained():
    result = vsim.papers.reproduce("saleh", reps=1000)
    assert {row["printed"] for row in result.rows() if row["verdict"] == "unexplained"} <= {
        "23.4840"
    }
    assert sum(result.counts.values()) == sum(len(table.entries) for table in TABLES.values())
    assert {errata.DECOMPOSED, errata.BALKED, errata.WRONG_TRUTH} <= set(result.errata)

    means = [c for c in result.cells if (c.figure.table, c.figure.column) == ("2.2", "mean")]
    assert means[0].ours == pytest.approx(7.58, abs=4 * means[0].se)
    assert means[-1].ours == pytest.approx(11.25, abs=4 * means[-1].se)
    assert means[-1].distance > 10


def test_his_means_are_the_decomposition():
    for machines, published in experiment.HIS_MEANS.items():
        assert experiment.decomposed_mean(machines) == pytest.approx(published, abs=5e-5)


@pytest.mark.parametrize("chapter", [2, 3])
def test_his_squared_biases_fall_short_by_whole_numbers(chapter):
    shortfalls = []
    for figure in TABLES[f"{chapter}.5"].where("run_bias_squared"):
        mean, variance = (
            TABLES[f"{chapter}.2"].figure(c, **figure.row).value for c in ("mean", "variance")
        )
        printed = 36.048 if figure.text == "12.5640" else figure.value
        shortfalls.append(0.999 * variance + (mean - 10.2631) ** 2 - printed)
    assert shortfalls == pytest.approx(np.round(shortfalls), abs=0.007)
    assert max(shortfalls) > 9
