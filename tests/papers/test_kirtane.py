"""Kirtane's published figures, and the parts of their reproduction."""

import numpy as np
import pytest

from vsim.papers.figures import read_tables
from vsim.papers.kirtane import comparisons, experiment

TABLES = read_tables("vsim.papers.kirtane")


def test_his_standard_errors_follow_a_half_width_of_30():
    ratios = []
    for table in (TABLES["intervals"], TABLES["loads"]):
        for error in table.where("standard_error"):
            required, used = (table.figure(c, **error.row).value for c in ("required", "used"))
            ratios.append(1.65 * error.value / np.sqrt(required / used))
    assert np.median(ratios) == pytest.approx(experiment.HALF_WIDTH, rel=0.01)


def test_one_load_is_reproduced():
    def only(table):
        entries = tuple(figure for figure in table.entries if figure.row["rho"] == 0.6)
        return type(table)(table.name, table.title, entries)

    results = list(comparisons.run({name: only(t) for name, t in TABLES.items()}, 20, 0))
    cells = [result for result in results if hasattr(result, "distance")]
    assert (len(cells), len(results)) == (13, 19)
    assert max(abs(cell.distance) for cell in cells) < 3.5
    assert 50 < cells[0].ours < 100  # a pair of independent runs would save 50%
