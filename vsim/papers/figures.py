"""Published figures, read from the data files that sit beside each reproduction.

A data file is a CSV in the paper's own layout, under three comment lines:

    # table: 4.1
    # title: Limiting coverage of nominal 90% intervals, AR(1)
    # keys: phi, size
    phi,size,nobm,area
    0.4074,2,.7946,.5888

The key columns say which row it is, and every other entry is a figure, typed with the digits
that the paper prints. An entry is blank where the paper has none, and `?` where the scan cannot
be read. Further `#` lines are free comments.
"""

import csv
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from decimal import Decimal
from importlib import resources
from typing import Any

UNREADABLE = "?"


@dataclass(frozen=True)
class Figure:
    """One printed number. `row` holds the keys of its row, as int or float where they parse."""

    table: str
    column: str
    text: str
    row: Mapping[str, Any] = field(default_factory=dict)

    @property
    def value(self) -> float:
        return float(self.text)

    @property
    def rounding(self) -> float:
        """Half a unit in the last printed place."""
        return 0.5 * 10.0 ** int(Decimal(self.text).as_tuple().exponent)

    @property
    def label(self) -> str:
        keys = (f"{key}={value}" for key, value in self.row.items() if value != "")
        return " ".join([*keys, self.column])


@dataclass(frozen=True)
class Table:
    """A published table. Iterating gives its readable figures, row by row."""

    name: str
    title: str
    entries: tuple[Figure, ...]

    def __iter__(self) -> Iterator[Figure]:
        return (figure for figure in self.entries if figure.text != UNREADABLE)

    @property
    def unreadable(self) -> list[Figure]:
        return [figure for figure in self.entries if figure.text == UNREADABLE]

    def where(self, column: str | None = None, **keys: Any) -> list[Figure]:
        """The readable figures in `column`, or in any, whose row has these keys."""
        return [
            figure
            for figure in self
            if column in (None, figure.column) and all(figure.row[k] == v for k, v in keys.items())
        ]

    def figure(self, column: str, **keys: Any) -> Figure:
        """The one figure in `column` whose row has these keys."""
        found = self.where(column, **keys)
        if len(found) != 1:
            raise LookupError(f"table {self.name} has {len(found)} figures at {keys} {column}")
        return found[0]


def _key(text: str) -> Any:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text


def parse_table(text: str) -> Table:
    lines = [line for line in text.splitlines() if line.strip()]
    comments = [line[1:].partition(":") for line in lines if line.startswith("#")]
    heading = {name.strip(): value.strip() for name, _, value in reversed(comments)}
    name = heading["table"]
    keys = [key.strip() for key in heading.get("keys", "").split(",") if key.strip()]
    columns, *records = csv.reader(line for line in lines if not line.startswith("#"))
    entries = []
    for record in records:
        texts = {c.strip(): entry.strip() for c, entry in zip(columns, record, strict=True)}
        row = {key: _key(texts.pop(key)) for key in keys}
        entries += [Figure(name, column, entry, row) for column, entry in texts.items() if entry]
    return Table(name, heading["title"], tuple(entries))


def read_tables(package: str) -> dict[str, Table]:
    """Every `data/*.csv` of a paper's package, by the file's name without its ending."""
    files = sorted((resources.files(package) / "data").iterdir(), key=lambda file: file.name)
    return {
        file.name.removesuffix(".csv"): parse_table(file.read_text(encoding="utf-8"))
        for file in files
        if file.name.endswith(".csv")
    }
