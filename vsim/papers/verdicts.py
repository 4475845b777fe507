"""Judging the cells of one paper together."""

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from scipy import special

from vsim.display import Columns, Displayed
from vsim.papers.cells import Cell, Erratum, Omitted

AGREES, TOO_NOISY, ERRATUM, UNEXPLAINED = VERDICTS = (
    "agrees",
    "too_noisy",
    "erratum",
    "unexplained",
)
#: The largest distance that counts as agreement.
NEAR = 3.0
#: The chance that a faultless paper has any cell called unexplained, if errors are normal.
FALSE_ALARM = 0.01


def limit(cells: int) -> float:
    """The distance beyond which one of this many simulated figures disagrees (Bonferroni)."""
    return float(-special.ndtri(FALSE_ALARM / (2 * max(cells, 1))))


def _sharp(cell: Cell) -> bool:
    """Whether a figure within `NEAR` of ours is thereby within a factor of two, or its rounding."""
    published, rounding = cell.figure.value, cell.figure.rounding * (1 + 1e-9)
    close = abs(published - cell.ours) <= rounding or (
        cell.ours != 0 and 0.5 <= published / cell.ours <= 2
    )
    return close and NEAR * cell.se <= max(abs(cell.ours) / 2, rounding)


def _finite(value: float) -> float | None:
    return value if math.isfinite(value) else None


def _in_print_order(table: str) -> list[tuple[bool, int, str]]:
    parts = re.findall(r"\d+|\D+", table)
    return [(False, int(part), "") if part.isdigit() else (True, 0, part) for part in parts]


@dataclass(frozen=True, repr=False)
class Reproduction(Displayed):
    """The outcome of rerunning a paper. `titles` describes each table, by its name."""

    name: str
    citation: str
    reps: int
    seed: int
    cells: tuple[Cell, ...]
    omitted: tuple[Omitted, ...]
    titles: Mapping[str, str]

    @cached_property
    def limit(self) -> float:
        """The largest distance that chance can account for, among so many cells."""
        return limit(sum(cell.se > 0 for cell in self.cells))

    def verdict(self, cell: Cell) -> str:
        far, check = abs(cell.distance), cell.check
        checked = abs(check.distance) if check else 0.0 if cell.erratum else math.inf
        if not far <= self.limit:
            return ERRATUM if checked <= self.limit and not math.isnan(far) else UNEXPLAINED
        if check and check.se > 0 and checked > self.limit:
            return UNEXPLAINED  # near ours by luck: the paper's own procedure does not give it
        if far > NEAR:
            return ERRATUM if checked <= NEAR else TOO_NOISY
        return AGREES if _sharp(cell) else TOO_NOISY

    def distances(self) -> list[dict[str, Any]]:
        """How many simulated cells lie in each band of distance, and how many a normal law gives.

        In `after_errata`, a cell that an erratum explains has the distance of its check.
        """
        cells = [cell for cell in self.cells if cell.se > 0 and not math.isnan(cell.distance)]
        settled = [c.check if c.check and self.verdict(c) == ERRATUM else c for c in cells]

        def within(among: list[Cell], low: float, high: float) -> int:
            return len([cell for cell in among if low <= abs(cell.distance) < high])

        return [
            {
                "from": low,
                "to": _finite(high),
                "cells": within(cells, low, high),
                "after_errata": within(settled, low, high),
                "normal": 2 * len(cells) * float(special.ndtr(-low) - special.ndtr(-high)),
            }
            for low, high in itertools.pairwise((0, 1, 2, 3, 4, math.inf))
        ]

    def _count(self, cells: Iterable[Cell], omitted: Iterable[Omitted]) -> dict[str, int]:
        found = Counter(map(self.verdict, cells))
        return {verdict: found[verdict] for verdict in VERDICTS} | {"left_out": len(list(omitted))}

    @property
    def counts(self) -> dict[str, int]:
        """How many cells have each verdict, and how many figures were left out."""
        return self._count(self.cells, self.omitted)

    @property
    def passed(self) -> bool:
        return not self.counts[UNEXPLAINED]

    @property
    def errata(self) -> Counter[Erratum]:
        """Each erratum that was needed, with the number of cells that it explains."""
        return Counter(c.erratum for c in self.cells if c.erratum and self.verdict(c) == ERRATUM)

    def tables(self) -> list[dict[str, Any]]:
        """The counts of each table."""
        names = {cell.figure.table for cell in self.cells}
        names |= {item.figure.table for item in self.omitted}
        return [
            {"table": name, "title": self.titles.get(name, "")}
            | self._count(
                (cell for cell in self.cells if cell.figure.table == name),
                (item for item in self.omitted if item.figure.table == name),
            )
            for name in sorted(names, key=_in_print_order)
        ]

    def rows(self) -> list[dict[str, Any]]:
        """One row a cell, table by table, with None for a number that is not finite."""
        ordered = sorted(self.cells, key=lambda cell: _in_print_order(cell.figure.table))
        return [self._row(cell) for cell in ordered]

    def _row(self, cell: Cell) -> dict[str, Any]:
        verdict = self.verdict(cell)
        erratum = cell.erratum if verdict == ERRATUM else None
        check = cell.check if verdict in (ERRATUM, UNEXPLAINED) else None
        return {
            "table": cell.figure.table,
            "cell": cell.figure.label,
            "published": cell.figure.value,
            "printed": cell.figure.text,
            "ours": _finite(cell.ours),
            "se": _finite(cell.se),
            "distance": _finite(cell.distance),
            "verdict": verdict,
            "erratum": erratum.title if erratum else None,
            "check": {
                "figure": check.figure.value,
                "ours": _finite(check.ours),
                "distance": _finite(check.distance),
            }
            if check
            else None,
        }

    def _columns(self) -> Columns:
        rows = self.rows()
        return {
            key: [row[key] for row in rows] for key in (rows[0] if rows else ()) if key != "check"
        }

    def _shown(self) -> Columns:
        return {verdict: [count] for verdict, count in self.counts.items()}

    def _title(self) -> str:
        return f"Reproduction of {self.name}"

    def distance_table(self) -> tuple[list[str], list[list[Any]]]:
        """`distances` as a header and rows to print."""
        return ["distance", "simulated cells", "after errata", "a normal law"], [
            [
                f"{band['from']} to {band['to']}" if band["to"] else f"over {band['from']}",
                band["cells"],
                band["after_errata"],
                f"{band['normal']:,.1f}",
            ]
            for band in self.distances()
        ]

    @property
    def legend(self) -> str:
        """What the distances and the verdicts mean, in words."""
        return (
            f"{self.reps:,} replications, seed {self.seed}. A distance is published less ours, in "
            f"the standard error of both. A cell agrees within {min(NEAR, self.limit):.3g}, if an "
            f"error of a factor of two would have shown. Otherwise, up to {self.limit:.2f}, which "
            "chance allows among so many cells, it is too noisy to tell. A computed figure has no "
            "standard error."
        )

    def as_dict(self) -> dict[str, Any]:
        """Everything, as plain values that JSON can hold."""
        return {
            "paper": self.name,
            "citation": self.citation,
            "reps": self.reps,
            "seed": self.seed,
            "limit": self.limit,
            "counts": self.counts,
            "distances": self.distances(),
            "tables": self.tables(),
            "cells": self.rows(),
            "errata": [
                {"title": erratum.title, "evidence": erratum.evidence, "cells": count}
                for erratum, count in self.errata.items()
            ],
            "left_out": [
                {"table": item.figure.table, "cell": item.figure.label, "reason": item.reason}
                for item in self.omitted
            ],
        }
