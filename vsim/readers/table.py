"""What every reader returns: named columns, and where each row came from."""

import re
import shlex
import unicodedata
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Indices = NDArray[np.integer]

_NAME_LENGTH = 300

Kind = Literal[
    "output", "empty", "label", "clock", "counter", "run", "setting", "constant", "rising", "other"
]


@dataclass(frozen=True)
class Role:
    """What a column is for."""

    kind: Kind
    reason: str = ""
    """Why the column is not an output, in words that follow its name."""


OUTPUT = Role("output")
CLOCK = Role("clock", "a clock")
COUNTER = Role("counter", "a counter")
RUN = Role("run", "a run number")
SETTING = Role("setting", "a setting")
LABEL = Role("label", "a label")


@dataclass(frozen=True, eq=False)
class Column:
    """A column of numbers, of text, or of numbers with text in a few of their places."""

    name: str
    numbers: Floats | None = None
    """NaN where a value is missing or text stands. None for a column of labels or dates."""
    text: pl.Series | None = None
    """The cells that are not numbers, and null elsewhere. None if there are none."""
    aliases: tuple[str, ...] = ()
    """Other names that select it."""
    role: Role | None = None
    """What the file's format says that it is."""
    held: bool | None = None
    """Whether each value holds until the next, if the file's format says."""
    warnings: tuple[str, ...] = ()
    added: bool = False
    """Whether the reader made it, as it does to number the sections of a file."""

    def take(self, rows: Indices | slice) -> "Column":
        text = None if self.text is None else self.text[rows]
        if text is not None and self.numbers is not None and text.null_count() == len(text):
            text = None
        return replace(
            self, numbers=None if self.numbers is None else self.numbers[rows], text=text
        )

    def is_empty(self) -> bool:
        no_numbers = self.numbers is None or bool(np.isnan(self.numbers).all())
        return no_numbers and self.first_text() is None

    def first_text(self) -> tuple[int, str] | None:
        """The row and content of the first cell that holds text."""
        if self.text is None or self.text.null_count() == len(self.text):
            return None
        row = self.text.is_not_null().arg_max() or 0
        return row, self.text[row]


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of one length."""

    source: str
    columns: tuple[Column, ...]
    rows: int
    lines: Indices | None = None
    """The line of the file on which each row starts, for formats that have lines."""
    notes: tuple[str, ...] = ()
    """What was skipped or assumed in reading."""
    run_starts: Indices | None = None
    """The row at which each run starts, if the format itself tells runs apart."""
    warnings: tuple[str, ...] = ()
    """Reasons to doubt an answer from any of its columns."""
    format: str = "text"

    def noted(self, *notes: str) -> "Table":
        return replace(self, notes=(*self.notes, *notes))

    def place(self, row: int) -> str:
        return f"row {row + 1:,}" if self.lines is None else f"line {int(self.lines[row])}"

    def take(self, rows: Indices | slice) -> "Table":
        lines = (np.arange(1, self.rows + 1) if self.lines is None else self.lines)[rows]
        columns = tuple(column.take(rows) for column in self.columns)
        return replace(self, columns=columns, rows=len(lines), lines=lines)


def column_names(given: Sequence[str]) -> list[str]:
    """Tidy names, with the position standing in for a blank one and added to a repeated one."""
    names = [" ".join(unicodedata.normalize("NFC", name[:_NAME_LENGTH]).split()) for name in given]
    names = [re.sub(r"^'(.*)'$", r"\1", name).removeprefix("# ") for name in names]
    counts = Counter(names)
    return [
        f"column {place}" if not name else f"{name} (column {place})" if counts[name] > 1 else name
        for place, name in enumerate(names, 1)
    ]


def quoted(text: str, width: int = 60) -> str:
    """Text from a file as a message shows it: short, in quotes, control characters escaped."""
    return repr(text if len(text) <= width else text[: width - 3] + "...")


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + ("" if count == 1 else "s")


def argument(text: str) -> str:
    """Text from a file as it would be typed after a flag."""
    return shlex.quote(text) if text.isprintable() and len(text) <= 60 else "TEXT"
