"""Judging the cells of one paper together."""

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

AGREES, ERRATUM, UNEXPLAINED = VERDICTS = ("agrees", "erratum", "unexplained")
#: The chance that a faultless paper has any cell called unexplained, if errors are normal.
FALSE_ALARM = 0.01


def limit(cells: int) -> float:
    """The distance beyond which one of this many simulated figures disagrees (Bonferroni)."""
    return float(-special.ndtri(FALSE_ALARM / (2 * max(cells, 1))))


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
        """The largest distance that counts as agreement."""
        return limit(sum(cell.se > 0 for cell in self.cells))

    def verdict(self, cell: Cell) -> str:
        if abs(cell.distance) <= self.limit:
            return AGREES
        if cell.erratum is None or math.isnan(cell.distance):
            return UNEXPLAINED
        holds = cell.check is None or abs(cell.check.distance) <= self.limit
        return ERRATUM if holds else UNEXPLAINED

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
        check = cell.check if erratum else None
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
            "check": {"figure": check.figure.value, "ours": check.ours, "distance": check.distance}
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

    def as_dict(self) -> dict[str, Any]:
        """Everything, as plain values that JSON can hold."""
        return {
            "paper": self.name,
            "citation": self.citation,
            "reps": self.reps,
            "seed": self.seed,
            "limit": self.limit,
            "counts": self.counts,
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
