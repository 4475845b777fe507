"""An `Interval` as a line, a table or a data frame."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim import display
from vsim.text import figure, printable, rounded

if TYPE_CHECKING:
    from vsim.analysis.result import Interval

_ENDS = ("estimate", "low", "high")
_FIGURES = (
    *_ENDS,
    "half_length",
    "standard_error",
    "df",
    "status",
    "observations",
    "truncated",
    "warmup_time",
    "effective_size",
    "needed",
    "level",
    "quantile",
    "message",
)
_MOST_REMARKS = 3


def columns(result: "Interval") -> dict[str, Any]:
    """A row for each series and setting. What does not apply has no column."""
    return _keys(result) | _flat(result, _FIGURES)


def shown(result: "Interval") -> dict[str, Any]:
    counts = ["observations", *["truncated"] * bool(np.any(result.truncated)), "warmup_time"]
    table = _keys(result) | _flat(result, (*_ENDS, "status", *counts))
    spreads = np.ravel(result.half_length)
    return table | {end: list(map(_digits, table[end], spreads)) for end in _ENDS}


def title(result: "Interval") -> str:
    several = "s" * bool(np.ndim(result.status))
    return f"{100 * result.level:.10g}% interval{several} for the {_subject(result)}"


def remarks(result: "Interval") -> list[str]:
    """The first few messages, each once, after the name of the first series that has it."""
    keys = list(zip(*_keys(result).values(), strict=True))
    first: dict[str, str] = {}
    for place, text in enumerate(np.ravel(result.message).tolist()):
        if text and text not in first:
            first[text] = f"{', '.join(map(str, keys[place]))}: {text}" if keys else text
    more = ["The field `message` has the rest."] * (len(first) > _MOST_REMARKS)
    return [*list(first.values())[:_MOST_REMARKS], *more]


def line(result: "Interval") -> str:
    """One interval on one line, with its message beneath."""
    estimate, low, high = (_digits(getattr(result, end), result.half_length) for end in _ENDS)
    parts = [f"{_subject(result)} {estimate}"]
    if not math.isnan(result.low):
        parts.append(f"{100 * result.level:.10g}% from {low} to {high}")
    parts += [result.status, f"{result.observations:,} {result._counted}"]
    if result.truncated or result.warmup_time:
        clock = f" until time {figure(result.warmup_time)}" * (result.warmup_time is not None)
        parts.append(f"{result.truncated:,} cut as warm-up{clock}")
    return printable("\n".join([f"{type(result).__name__}({', '.join(parts)})", *remarks(result)]))


def _subject(result: "Interval") -> str:
    if result.quantile is not None:
        return f"{result.quantile:g} quantile" + " over time" * (result.warmup_time is not None)
    return result._subject


def _digits(value: float, spread: float) -> str:
    return rounded(value, spread) if spread > 0 else figure(float(value))


def _flat(result: "Interval", names: tuple[str, ...]) -> dict[str, np.ndarray]:
    given = ((name, getattr(result, name)) for name in names)
    shape = np.shape(result.status)
    return {name: np.broadcast_to(x, shape).ravel() for name, x in given if x is not None}


def _keys(result: "Interval") -> dict[str, Any]:
    """The columns that tell the rows apart."""
    shape, settings = np.shape(result.status), np.asarray(result.parameter)
    if not (settings.ndim == 1 and settings.dtype.kind == "i"):
        return display.places(shape, result.names)
    series = display.places(shape[:-1], result.names)
    each = {name: np.repeat(cells, shape[-1]) for name, cells in series.items()}
    return each | _flat(result, ("parameter",))
