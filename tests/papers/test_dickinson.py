"""The parts of Dickinson's reproduction that are quick."""

import numpy as np
import pytest

import vsim
from vsim.papers.dickinson import steps, systems
from vsim.papers.figures import read_tables

TABLES = read_tables("vsim.papers.dickinson")


def test_exact_figures_agree_but_for_two_errata():
    cells = list(steps.exact_figures(TABLES))
    wrong = [cell for cell in cells if cell.distance]
    assert len(cells) == 50
    assert [cell.figure.text for cell in wrong] == ["516", "36.95"]
    assert all(cell.check.distance == 0 for cell in wrong)


@pytest.mark.parametrize(
    ("specs", "n", "delta", "best"),
    [
        ([systems.tandem(stations, 0.5) for stations in (1, 2, 3)], 2**17, 0.1, 2),
        ([systems.inventory(*f.row.values()) for f in TABLES["inventory_means"]], 1024, 0.75, 3),
    ],
)
def test_his_experiments_pick_the_system_that_the_exact_means_name(specs, n, delta, best):
    assert np.argmin([vsim.process(spec).mean for spec in specs]) == best
    paths = [vsim.simulate(spec, n, 16, seed=i, start="empty") for i, spec in enumerate(specs)]
    goal = {"delta": delta, "pstar": 0.95, "best": "min", "procedure": "dickinson"}
    picks = [vsim.select(runs, **goal).best for runs in zip(*paths, strict=True)]
    assert picks.count(best) >= 13
