"""His checks of each step, and the exact figures of his systems."""

import itertools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import vsim
from vsim import selection
from vsim.papers.cells import Cell, Erratum, Omitted, among, corrected, exact, mean
from vsim.papers.dickinson import systems
from vsim.papers.figures import Figure, Table
from vsim.theory.inventory import Policy

PILOTS, SAMPLES = 16, 25

CUT_OFF = Erratum(
    "The spectrum 516 of table 3.8 is cut off, not rounded",
    "Eq. 3.4.17 gives 625 / 1.1^2 = 516.53. Alternative 5 has its 513.8 rounded up.",
)
COST = Erratum(
    "The yearly cost 36.95 of the policy (3, 6) is a misprint",
    "His own eq. 4.2.8 gives 36.45, and gives the other five costs as printed.",
)


def run(tables: Mapping[str, Table], reps: int, seed: int) -> Iterator[Cell | Omitted]:
    seeds = ((seed + offset) % 2**64 for offset in itertools.count(1))
    for figure in tables["batch_sizes"]:
        yield _batch_size(figure, reps, next(seeds))
    for figure in tables["truncation"]:
        yield Omitted(figure, "the six data sets are given only as plots")
    yield from _normal_spectra(tables["normal_spectra"], reps, next(seeds))
    for figure in tables["arma_spectra"].where("estimate"):
        x = vsim.simulate(systems.arma(figure.row), figure.row["n"], reps // 4, seed=next(seeds))
        yield among(figure, selection.spectrum_at_zero(x).value, log=True)
    yield from exact_figures(tables)


def _batch_size(figure: Figure, reps: int, seed: int) -> Cell | Omitted:
    if (figure.row["phi1"] or 0) + (figure.row["phi2"] or 0) >= 1:
        return Omitted(figure, "the process is not stationary as the scan has it")
    pilots = vsim.simulate(systems.arma(figure.row), 3, reps * PILOTS, seed=seed)
    return among(figure, selection.normal_batch_size(pilots.reshape(reps, PILOTS, 3)).size)


def _normal_spectra(table: Table, reps: int, seed: int) -> Iterator[Cell]:
    x = vsim.simulate("normal", 100, reps, seed=seed)
    units = {"s2": x.var(axis=1, ddof=1), "spectrum": selection.spectrum_at_zero(x).value}
    for figure in table:
        values = figure.row["variance"] * units[figure.column]
        yield mean(figure, values.mean(), sd=values.std(ddof=1), reps=reps, paper_reps=SAMPLES)


def _known(spec: str) -> Any:
    """A process whose exact answers are all known."""
    return vsim.process(spec)


def exact_figures(tables: Mapping[str, Table]) -> Iterator[Cell]:
    for figure in (*tables["arma_spectra"].where("exact"), *tables["arma_alternatives"]):
        covariances = _known(systems.arma(figure.row)).autocovariance(400)
        spectrum = 2 * covariances.sum() - covariances[0]
        cell = exact(figure, spectrum, tolerance=1e-9)
        if figure.text == "516":
            cell = cell.explained_by(CUT_OFF, exact(figure, np.floor(spectrum)))
        yield cell
    for figure in (*tables["exact_settings"], *tables["normal_settings"].where("h")):
        given = {name: figure.row[name] for name in ("k", "pstar", "n0")}
        yield exact(figure, selection.critical_value("dudewicz_dalal", **given))
    for figure in tables["tandem_means"]:
        yield exact(figure, _known(systems.tandem(**figure.row)).mean)
    for figure in tables["inventory_means"]:
        cost = _known(systems.inventory(*figure.row.values())).mean
        cell = exact(figure, cost)
        if figure.text == "36.95":
            cell = cell.explained_by(COST, exact(corrected(figure, "36.45"), cost))
        yield cell
    policy = Policy(4, 6, 0.5, 0.0, 0.1, 1.0, np.full(7, 1 / 7), True)
    reviewed = np.where(policy.levels < policy.s, policy.S, policy.levels)
    for figure in tables["inventory_stock"]:
        yield exact(figure, policy.stationary[reviewed == figure.row["stock"]].sum())
