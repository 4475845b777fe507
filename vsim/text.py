"""Figures, lists and tables as plain text, in which users' text stays text."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

_MOST_NAMED = 12


def printable(text: str) -> str:
    """`text` with control characters, which could drive a terminal, written as escapes."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more


def figure(value: Any) -> str:
    """A value for a table: four significant digits, and a dash for what is missing."""
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return "-"
    if isinstance(value, float):
        return f"{value:,.0f}" if 1e3 <= abs(value) < 1e9 else f"{value:.4g}"
    return f"{value:,}" if type(value) is int else str(value)


def rounded(value: float, spread: float, extra: int = 0) -> str:
    """`value` to the second significant digit of `spread`, and `extra` digits more."""
    if not math.isfinite(value) or not 0 < spread < math.inf:
        return f"{value:.10g}"
    last = math.floor(math.log10(spread)) - 1 - extra  # the power of ten of the last digit
    first = math.floor(math.log10(max(abs(value), spread)))
    last = max(last, first - 15)
    if -5 <= first < 12:
        return f"{round(value, -last) + 0.0:,.{max(-last, 0)}f}"
    own = math.floor(math.log10(abs(value))) if value else first
    return f"{value:.{max(own - last, 0)}e}"


def table_lines(
    header: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1
) -> Iterator[str]:
    """Aligned columns, the first `left` of them flush left. No cell is ever cut short."""
    from rich.cells import cell_len

    lines = [
        [printable(figure(cell)).replace("\n", " ") for cell in row] for row in (header, *rows)
    ]
    widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
    lines.insert(1, ["-" * width for width in widths])
    for line in lines:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(line, widths, strict=True))
        cells = (
            c + gap if i < left else gap + c
            for i, (c, gap) in enumerate(zip(line, gaps, strict=True))
        )
        yield "  ".join(cells).rstrip()
