"""The case study of section 7.5: ten replications of 512 values of each of three outputs.

One published interval is a single draw and would agree with almost anything. The ten of each
method are therefore compared through their average centre and their average half-length.
"""

import functools
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

import vsim
from vsim.papers import cells
from vsim.papers.cells import Cell
from vsim.papers.figures import Figure, Table
from vsim.papers.kevork import errata, pool
from vsim.papers.kevork.simulated import WIDE_WINDOW, fitted_minimum
from vsim.papers.kevork.testbed import paper_reps, spec
from vsim.reference.processes.steelworks import Works
from vsim.reference.random import Variates
from vsim.theory import bias
from vsim.theory.bias import Floats

N = 512
WAIT = "steelworks_wait"
DROPPED = {"steelworks_wastage": 2000, WAIT: 2000, "steelworks_response": 500}
_THINNING = 4  # his ten replications need fewer of ours than his 400 do


def _average(table: Table, key: str, method: str, column: str, ours: Floats) -> Cell:
    low, high = (
        np.array([figure.value for figure in table.where(end, process=key, method=method)])
        for end in ("low", "high")
    )
    published = np.mean(high + low if column == "centre" else high - low) / 2
    figure = Figure(
        table.name, f"mean_{column}", f"{published:.2f}", {"process": key, "method": method}
    )
    mean, sd = float(np.nanmean(ours)), float(np.nanstd(ours, ddof=1))
    return cells.mean(figure, mean, sd=sd, reps=len(ours), paper_reps=paper_reps(key))


class _ListedWorks(Works):
    """The plant with the fault of appendix A: see `errata.SKIPPED_WAITS`."""

    def _join(self, torpedo: Any) -> None:
        next(self.transfers)
        super()._join(torpedo)


def _waits_as_listed(experiments: int, seed: int) -> Floats:
    """Sets of ten replications, each set writing its waits into one array that starts as zeros."""
    ten, last = paper_reps(WAIT), DROPPED[WAIT] + N
    waits = np.zeros((experiments * ten, last))
    for replication, row in enumerate(waits):
        if replication % ten:
            row[:] = waits[replication - 1]
        variates = Variates(seed, 0, np.array([replication]))
        for place, wait in _ListedWorks(variates, 2, 10, 5).run("crane_wait"):
            if place >= last:
                break
            row[place] = wait
    return waits[:, -N:]


def steelworks_cells(
    key: str, tables: Mapping[str, Table], reps: int, seed: np.random.SeedSequence
) -> Iterator[Cell]:
    word = int(seed.generate_state(1)[0])
    run = vsim.simulate(spec(key), DROPPED[key] + N, reps // _THINNING, seed=word, start="empty")
    ours = _compare(key, tables, run[:, -N:])
    if key != WAIT:
        return ours
    listed = _compare(key, tables, _waits_as_listed(max(reps // 400, 2), word))
    return map(functools.partial(errata.best_explained, errata.SKIPPED_WAITS), ours, listed)


def _compare(key: str, tables: Mapping[str, Table], x: Floats) -> Iterator[Cell]:
    choices = pool.fitted_choices(pool.fitted_autocovariance(x, N))
    for figure in tables["section_7_5"].where(process=key):
        yield fitted_minimum(figure, choices)

    response = key == "steelworks_response"
    table = tables["7_10" if response else "7_9"]
    methods = list(dict.fromkeys(figure.row["method"] for figure in table.where(process=key)))
    yield _average(table, key, "nobm", "centre", x.mean(axis=1))
    for method in methods:
        columns = choices[N, method, True].column
        if response:  # two batches, and the window that he advises for such a series
            parameter = 2 if method == "nobm" else round(WIDE_WINDOW[0.9] * N)
            columns = np.flatnonzero(bias.parameter_values(method, N) == parameter)
        found = pool.sweep(x, method)
        sweeps = [found, pool.refined(found)] if method == "obm" else [found]
        cell, *check = (
            _average(table, key, method, "half_length", s.half_lengths(0.9)[range(len(x)), columns])
            for s in sweeps
        )
        yield cell.explained_by(errata.OVERLAPPING_DF, *check) if check else cell
