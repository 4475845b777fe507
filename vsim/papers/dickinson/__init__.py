"""Dickinson (1983): selecting the best of several simulated systems."""

from collections.abc import Iterator, Mapping

from vsim.papers.cells import Cell, Omitted
from vsim.papers.dickinson import selections, steps
from vsim.papers.figures import Table
from vsim.papers.runner import Paper


def run(tables: Mapping[str, Table], reps: int, seed: int) -> Iterator[Cell | Omitted]:
    yield from steps.run(tables, reps, seed)
    yield from selections.run(tables, reps, seed)


PAPER = Paper(
    citation="Dickinson (1983), A multiple ranking procedure adapted to discrete-event "
    "simulation. PhD thesis, University of Texas at Austin",
    reps=4_000,
    run=run,
    least_reps=500,
)
