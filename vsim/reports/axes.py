"""What the plots share."""

from typing import Any

from matplotlib.axes import Axes

REFERENCE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}
"""The style of a line that marks what should be: a nominal level, zero, an estimate."""

_MOST_IN_LEGEND = 10


def prepared(ax: Axes | None, xlabel: str, ylabel: str) -> Axes:
    """`ax` with its labels, or else pyplot's current axis."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.gca()
    ax.set(xlabel=xlabel, ylabel=ylabel)
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(text: object, most: int = 60) -> str:
    """Users' text as a label: short, and never read as mathematics."""
    plain = "".join(c if c.isprintable() else " " for c in str(text))
    return (plain if len(plain) <= most else plain[: most - 1] + "…").replace("$", r"\$")


def legend(ax: Axes) -> None:
    """A legend, unless it would hide the plot."""
    if 0 < len(ax.get_legend_handles_labels()[1]) <= _MOST_IN_LEGEND:
        ax.legend(fontsize="small", framealpha=0.7, edgecolor="none")
