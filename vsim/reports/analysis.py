"""The reports of `vsim analyse` and `vsim select`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vsim.analysis.interval import interval
from vsim.reports import series_plots as plots
from vsim.reports.interval_plots import plot_against_best, plot_intervals
from vsim.reports.page import Page

_MOST_PLOTTED = 40  # series, or systems


@dataclass(frozen=True)
class AnalysisSection:
    """One series, as runs before truncation, and what was found."""

    name: str
    runs: Sequence[np.ndarray]
    cuts: Sequence[int]
    estimate: float
    low: float
    high: float
    level: float
    status: str
    method: str
    text: Sequence[str]
    quantile: float | None = None


def write_analysis(sections: Sequence[AnalysisSection], path: str | Path) -> None:
    page = Page("Steady-state analysis")
    if len(sections) > 1:
        page.table(
            ["series", "estimate", "low", "high", "status"],
            (
                [s.name, *(f"{x:.9g}" for x in (s.estimate, s.low, s.high)), s.status]
                for s in sections
            ),
        )
    for index, section in enumerate(sections):
        page.heading(section.name)
        page.text(*section.text)
        if index < _MOST_PLOTTED:
            _draw(page, section)
        else:
            page.text(f"Only the first {_MOST_PLOTTED} series are plotted.")
    page.write(path)


def _draw(page: Page, section: AnalysisSection) -> None:
    runs, cut = [run for run in section.runs if len(run)], int(max(section.cuts, default=0))
    if not runs or not all(np.isfinite(run).all() for run in runs):
        return
    page.plot(partial(plots.plot_trace, runs, cut), "The trace. What was cut is shaded.")
    page.plot(partial(plots.plot_running_mean, runs, cut), "The running mean.")
    kept = [run[c:] for run, c in zip(section.runs, section.cuts, strict=True) if len(run) > c]
    if max(map(len, kept), default=0) < 8 or not any(np.ptp(run) for run in kept):
        return
    page.plot(
        partial(plots.plot_welch, runs, cut),
        "Welch's plot, which is level once the warm-up is over.",
    )
    page.plot(
        partial(plots.plot_autocorrelation, kept),
        "Autocorrelation after the cut. Independent values would mostly stay in the grey band.",
    )
    page.plot(partial(plots.plot_partial_autocorrelation, kept), "Partial autocorrelation.")
    page.plot(
        partial(plots.plot_spectrum, kept),
        "The spectrum. If it still rises at the left edge, the run is short.",
    )
    if section.quantile is None:
        page.plot(
            partial(plot_intervals, {section.method: section} | _other_methods(kept, section)),
            f"{100 * section.level:g}% intervals from the same values. The narrowest is not "
            "the best: the classical one ignores correlation.",
        )


def _other_methods(kept: list[np.ndarray], section: AnalysisSection) -> dict[str, Any]:
    n = min(map(len, kept))
    specs = ["auto", "classical"]
    if n >= 40:
        specs += ["nobm(batches=20)", "nobm(batches=5)", "area(batches=5)"]
        specs += [f"obm(size={n // 10})", f"spectral(window={min(n // 10, 10_000)})"]
    backend = "numpy" if max(map(len, kept)) <= 10**5 else "jax"  # the reference needs no compiling
    return {
        spec: interval(kept, spec, level=section.level, pool=True, backend=backend)
        for spec in specs
        if spec != section.method
    }


def write_selection(
    path: str | Path,
    names: Sequence[str],
    differences: ArrayLike,
    low: ArrayLike,
    high: ArrayLike,
    text: Sequence[str],
) -> None:
    page = Page("Selection of the best system")
    page.text(*text)
    columns = np.array([differences, low, high], float)
    nearest = np.sort(np.argsort(np.abs(columns[0]), kind="stable")[:_MOST_PLOTTED])
    some = f" The {len(nearest)} nearest the best are drawn." if len(nearest) < len(names) else ""
    page.plot(
        partial(plot_against_best, [names[i] for i in nearest], *columns[:, nearest]),
        f"Each system's mean less that of the best other. The intervals hold together.{some}",
        height=1.2 + 0.3 * len(nearest),
        wide=True,
    )
    page.table(["system", "difference", "low", "high"], zip(names, *columns.tolist(), strict=True))
    page.write(path)
