"""His whole selections: among normal, ARMA, tandem and inventory systems."""

import functools
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

import vsim
from vsim import selection
from vsim.papers.cells import Cell, Erratum, among, proportion
from vsim.papers.dickinson import systems
from vsim.papers.figures import Figure, Table

NORMAL_SELECTIONS, SELECTIONS, REPEATS = 100, 50, 4000

LAST_SKIPPED = Erratum(
    "The largest sample leaves out the last alternative",
    "The listing in appendix C updates NMAX only on moving to the next alternative, so never for "
    "the last. In figures 3.9 and 3.12 the last has by far the largest variance.",
)


class _Experiments:
    def __init__(self, reps: int, seed: int) -> None:
        self.reps, self.seed = reps, seed
        self._random = np.random.default_rng(seed)
        self._variances = functools.cache(self._first_stage_variances)
        self._selected = functools.cache(self._study)

    def count(
        self,
        figure: Figure,
        specs: Sequence[str],
        procedure: str,
        goal: Mapping[str, Any],
        index: int,
        of: int,
        scale: float,
        **more: str,
    ) -> Cell:
        """How often system `index` was selected, in his `of` selections."""
        shares = self._selected(tuple(specs), procedure, goal["delta"], goal["pstar"], **more)
        return proportion(figure, scale * shares[index], reps=self.reps, paper_reps=of, scale=scale)

    def largest(
        self, figure: Figure, specs: Sequence[str], goal: Mapping[str, Any], of: int, spectral: bool
    ) -> Cell:
        """The largest sample that any system needed in `of` selections."""
        n0 = goal["n0"]
        h = selection.critical_value("dudewicz_dalal", k=len(specs), pstar=goal["pstar"], n0=n0)
        pools = [self._variances(spec, n0, spectral, i) for i, spec in enumerate(specs)]
        tops = np.array([self._random.choice(pool, (REPEATS, of)).max(axis=1) for pool in pools])
        sizes = np.maximum(np.ceil(tops * (h / goal["delta"]) ** 2), n0 + (not spectral))
        placed = functools.partial(among, figure, log=True, pool_share=of / self.reps)
        return placed(sizes.max(axis=0)).explained_by(LAST_SKIPPED, placed(sizes[:-1].max(axis=0)))

    def _first_stage_variances(self, spec: str, n0: int, spectral: bool, index: int) -> np.ndarray:
        x = vsim.simulate(spec, n0, self.reps, seed=(self.seed + 1000 + index) % 2**64)
        return selection.spectrum_at_zero(x).value if spectral else x.var(axis=1, ddof=1)

    def _study(
        self, specs: tuple[str, ...], procedure: str, delta: float, pstar: float, **more: str
    ) -> list[float]:
        settings: dict[str, Any] = {"best": "max", "reps": self.reps, "seed": self.seed} | more
        table = vsim.selection_study(specs, procedure, delta=delta, pstar=pstar, **settings)
        return table["selected"][0].to_list()


def run(tables: Mapping[str, Table], reps: int, seed: int) -> Iterator[Cell]:
    experiments = _Experiments(reps, seed)
    yield from _normal(experiments, tables, spectral=False)
    yield from _normal(experiments, tables, spectral=True)
    yield from _arma(_Experiments(reps // 4, seed), tables)  # 18 designs, of only 50 selections
    yield from _models(experiments, tables)


def _stationary_procedure(n0: int) -> str:
    """His P_s, which the program NOWAIT runs without batching or truncation."""
    return f"dickinson(n0={n0}, pilots=0, truncate=false)"


def _normal(
    experiments: _Experiments, tables: Mapping[str, Table], spectral: bool
) -> Iterator[Cell]:
    name = "normal" if spectral else "exact"
    settings, counts = tables[f"{name}_settings"], tables[f"{name}_counts"]
    largest = settings if spectral else tables["exact_largest"]
    for goal in (figure.row for figure in settings.where("h")):
        figures, n0 = counts.where(test=goal["test"]), goal["n0"]
        specs = [systems.normal(figure.row) for figure in figures]
        procedure = _stationary_procedure(n0) if spectral else f"dudewicz_dalal(n0={n0})"
        for index, figure in enumerate(figures):
            yield experiments.count(figure, specs, procedure, goal, index, NORMAL_SELECTIONS, 100)
        for figure in largest.where("largest", test=goal["test"]):
            yield experiments.largest(figure, specs, goal, NORMAL_SELECTIONS, spectral)


def _arma(experiments: _Experiments, tables: Mapping[str, Table]) -> Iterator[Cell]:
    alternatives = [figure.row for figure in tables["arma_alternatives"]]
    for figure in tables["arma_selections"]:
        goal = figure.row
        rows, best = alternatives[: goal["k"]], goal["best"] - 1
        if figure.column == "largest":
            yield experiments.largest(figure, list(map(systems.arma, rows)), goal, SELECTIONS, True)
        else:
            specs = [systems.arma(row, goal["delta"] * (i == best)) for i, row in enumerate(rows)]
            procedure = _stationary_procedure(goal["n0"])
            yield experiments.count(figure, specs, procedure, goal, best, SELECTIONS, 1)


def _models(experiments: _Experiments, tables: Mapping[str, Table]) -> Iterator[Cell]:
    policies = [systems.inventory(*figure.row.values()) for figure in tables["inventory_means"]]
    for figure in (*tables["tandem_selections"], *tables["inventory_selections"]):
        goal, index = figure.row, int(figure.column.removeprefix("A")) - 1
        specs = [systems.tandem(i, goal["rho"]) for i in (1, 2, 3)] if "rho" in goal else policies
        procedure = f"dickinson(n0={goal.get('n0', 100)}, literal=true)"
        yield experiments.count(
            figure, specs, procedure, goal, index, SELECTIONS, SELECTIONS, best="min", start="empty"
        )
