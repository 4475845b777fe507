"""Kevork's comparison of five interval methods: their exact bias, limits and coverage."""

import functools
from collections.abc import Iterator, Mapping

import numpy as np

from vsim.papers.cells import Cell
from vsim.papers.figures import Table
from vsim.papers.kevork import computed, errata, pool, simulated, steelworks
from vsim.papers.runner import Paper


def process_cells(
    key: str, tables: Mapping[str, Table], reps: int, seed: np.random.SeedSequence
) -> Iterator[Cell]:
    """Every simulated figure of one process."""
    fit = any(tables[name].where(process=key) for name in ("6_4", "7_6"))
    steady = simulated.pool_cells(pool.gather(key, reps, seed, fit=fit), tables)
    if key != "interactive":
        return steady
    empty = simulated.pool_cells(pool.gather(key, reps, seed, start="empty"), tables)
    return map(functools.partial(errata.best_explained, errata.NO_WARM_UP), steady, empty)


def run(tables: Mapping[str, Table], reps: int, seed: int) -> Iterator[Cell]:
    yield from computed.cells(tables)
    seeds = np.random.SeedSequence(seed)
    keys = (figure.row["process"] for name in simulated.OPTIMUM_TABLES for figure in tables[name])
    for key in dict.fromkeys(keys):
        yield from process_cells(key, tables, reps, seeds.spawn(1)[0])
    for key in steelworks.DROPPED:
        yield from steelworks.steelworks_cells(key, tables, reps, seeds.spawn(1)[0])


PAPER = Paper(
    citation="I. Kevork (1990), Confidence interval methods in discrete event computer "
    "simulation: theoretical properties and practical recommendations. PhD thesis, London "
    "School of Economics",
    reps=4000,
    run=run,
    least_reps=1000,
)
