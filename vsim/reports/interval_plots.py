"""Intervals side by side. Each plot draws on `ax` and returns it."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from vsim.reports.axes import REFERENCE, literal, prepared


def _bars(
    ax: Axes, names: Sequence[object], ends: Sequence[ArrayLike], stressed: Sequence[bool]
) -> None:
    """A row for each name, from the top down; `ends` are the low ends, centres and high ends."""
    low, centre, high = (np.asarray(values, float) for values in ends)
    rows, colours = np.arange(len(names)), ["tab:blue" if s else "0.55" for s in stressed]
    ax.hlines(rows, low, high, colors=colours, linewidth=2.5)
    ax.scatter(centre, rows, c=colours, zorder=3)
    ax.set_yticks(rows, [literal(name, 40) for name in names])
    ax.set_ylim(len(names) - 0.4, -0.6)
    ax.locator_params(axis="x", nbins=5)


def plot_intervals(intervals: Mapping[str, Any], *, ax: Axes | None = None) -> Axes:
    """Results of `vsim.interval` on one series, by name. The first is stressed.

    >>> found = {"mine": vsim.interval([3, 1, 4, 1, 5, 9], "classical")}
    >>> vsim.reports.plot_intervals(found).figure.savefig("plot.png")
    """
    ax = prepared(ax, "steady-state mean", "")
    ends = [[getattr(x, end) for x in intervals.values()] for end in ("low", "estimate", "high")]
    _bars(ax, list(intervals), ends, [index == 0 for index in range(len(intervals))])
    return ax


def plot_means(
    names: Sequence[object],
    intervals: Sequence[Any],
    stressed: Sequence[bool],
    *,
    ax: Axes | None = None,
) -> Axes:
    """Each system's own interval."""
    ax = prepared(ax, "mean", "")
    ends = [[getattr(x, end) for x in intervals] for end in ("low", "estimate", "high")]
    _bars(ax, names, ends, stressed)
    return ax


def plot_against_best(
    names: Sequence[object],
    differences: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Each system's difference from the best of the others, with simultaneous intervals.

    >>> ends = [-1.0, 1.0], [-2.0, 0.0], [0.0, 2.0]
    >>> vsim.reports.plot_against_best(["A", "B"], *ends).figure.savefig("plot.png")
    """
    ax = prepared(ax, "difference from the best of the others", "")
    _bars(ax, names, (low, differences, high), [True] * len(names))
    ax.axvline(0, **REFERENCE)
    return ax
