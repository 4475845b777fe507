"""The report of `vsim select`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vsim.analysis.standing import Standing
from vsim.reports.figures import page_for
from vsim.reports.interval_plots import plot_against_best, plot_means

_MOST_PLOTTED = 40


def write_standing(
    path: str | Path,
    found: Standing,
    lead: Sequence[str],
    table: tuple[Sequence[str], Sequence[Sequence[Any]]],
    notes: Sequence[str],
) -> None:
    page = page_for(path, "Selection of the best system")
    page.text(*lead)
    page.table(*table)
    shown = np.sort(np.argsort(np.abs(found.difference), kind="stable")[:_MOST_PLOTTED])
    some = f" The {len(shown)} nearest the best are drawn." * (len(shown) < len(found.names))
    names, height = [found.names[i] for i in shown], 1.2 + 0.3 * len(shown)
    overlap = " Paired systems can differ clearly although these overlap." * found.paired
    own = [found.intervals[i] for i in shown]
    page.plot(
        partial(plot_means, names, own, [i in found.subset for i in shown]),
        f"Each system's mean and interval. Those ruled out are grey.{overlap}{some}",
        height=height,
    )

    def against_best(ax: Axes) -> None:
        ends = (found.difference[shown], found.low[shown], found.high[shown])
        plot_against_best(names, *ends, ax=ax)
        ax.axvspan(-found.delta, found.delta, color="tab:green", alpha=0.12, linewidth=0)

    page.plot(
        against_best,
        f"Each system's mean less that of {found._rival}. The intervals hold together. The band "
        f"is within delta of no difference.{some}",
        height=height,
    )
    page.text(*notes)
    page.write(path)
