"""What the plots share."""

import textwrap
from typing import Any

from matplotlib.axes import Axes

REFERENCE: dict[str, Any] = {"color": "0.35", "linestyle": "--", "linewidth": 1}
"""The style of a line that marks what should be: a nominal level, zero, an estimate."""

_COLOURS = 10  # in Matplotlib's usual cycle
_LINES, _MARKERS = ("-", "-.", ":", (0, (5, 1))), "osD^vP"
_MOST_IN_LEGEND, _MOST_BESIDE = 10, 40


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


def style(index: int) -> dict[str, Any]:
    """A look of its own for each of many curves, which colour alone would not give."""
    turn = index // _COLOURS
    line, marker = _LINES[turn % len(_LINES)], _MARKERS[turn % len(_MARKERS)]
    return {"color": f"C{index % _COLOURS}", "linestyle": line, "marker": marker}


def legend(ax: Axes) -> None:
    """A legend, beside the plot if it would hide it."""
    count = len(ax.get_legend_handles_labels()[1])
    if count > _MOST_BESIDE:
        remark(ax, f"The {count:,} curves are too many for a legend. Plot fewer rows to get one.")
    elif count > _MOST_IN_LEGEND:
        size, columns = "x-small" if count <= 16 else "xx-small", 1 + (count > 24)
        ax.legend(
            fontsize=size, ncols=columns, loc="upper left", bbox_to_anchor=(1, 1), frameon=False
        )
    elif count:
        ax.legend(fontsize="small", framealpha=0.7, edgecolor="none")


def remark(ax: Axes, text: str) -> None:
    """Say beneath a plot what it does not show."""
    earlier = [x for x in ax.texts if x.get_gid() == "remark"]
    ax.annotate(
        textwrap.fill(text, 90),
        (0, 0),
        (0, -3),
        xycoords=("axes fraction", earlier[-1] if earlier else ax.xaxis.label),
        textcoords="offset points",
        verticalalignment="top",
        fontsize="x-small",
        color="0.3",
        gid="remark",
    )
