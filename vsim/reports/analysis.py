"""The report of `vsim analyse`."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.interpolate import make_interp_spline

from vsim.analysis.interval import interval
from vsim.errors import InputError, unknown
from vsim.reports import series_plots as plots
from vsim.reports.axes import legend, literal
from vsim.reports.figures import page_for
from vsim.reports.interval_plots import plot_intervals

_MOST_PLOTTED = 40
_CAPTIONS = {
    "trace": "The trace. What was cut is shaded.",
    "running_mean": "The running mean.",
    "welch": "Welch's plot, which is level once the warm-up is over.",
    "autocorrelation": (
        "Autocorrelation after the cut. Independent values would mostly stay in the grey band."
    ),
    "partial_autocorrelation": "Partial autocorrelation.",
    "spectrum": "The spectrum. If it still rises at the left edge, the run is short.",
    "methods": (
        "Intervals at the same level from the same values. The narrowest is not the best: the "
        "classical one ignores correlation."
    ),
}


@dataclass(frozen=True)
class Clock:
    """Model time along the longest run: its `readings` at some `positions`, both rising."""

    name: str
    positions: np.ndarray
    readings: np.ndarray
    warmup: float
    in_spans: bool
    """Whether the values are averages over spans of time, whose count means nothing to a user."""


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
    tail: int = 0
    """How many values were left out from the end of each run."""
    independent: bool = False
    clock: Clock | None = None

    @property
    def kept(self) -> list[np.ndarray]:
        pairs = zip(self.runs, self.cuts, strict=True)
        return [run[cut : len(run) - self.tail] for run, cut in pairs if len(run) > cut + self.tail]


def write_analysis(
    sections: Sequence[AnalysisSection], path: str | Path, notes: Sequence[str] = ()
) -> None:
    page = page_for(path, "Steady-state analysis")
    page.text(*notes)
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
            for kind in _kinds(section):
                page.plot(partial(draw, section, kind), _CAPTIONS[kind])
        else:
            page.text(f"Only the first {_MOST_PLOTTED} series are plotted.")
    page.write(path)


def _kinds(section: AnalysisSection) -> list[str]:
    """The plots that the data allows, and that say something of it."""
    if not any(map(len, section.runs)) or not all(np.isfinite(run).all() for run in section.runs):
        return []
    kept = section.kept
    if max(map(len, kept), default=0) < 8 or not any(map(np.ptp, kept)) or section.independent:
        return list(_CAPTIONS)[:2]
    return [kind for kind in _CAPTIONS if kind != "methods" or section.quantile is None]


def draw(section: AnalysisSection, kind: str = "trace", *, ax: Axes | None = None) -> Axes:
    """One plot of a section, by a key of `_CAPTIONS`."""
    if kind not in _CAPTIONS:
        raise unknown("plot", kind, _CAPTIONS)
    if kind == "methods":
        if section.quantile is not None:
            raise InputError("the plot 'methods' is of means, and this is a quantile")
        found = {section.method: section} | _other_methods(section.kept, section)
        return plot_intervals(found, ax=ax)
    plot = getattr(plots, f"plot_{kind}")
    if kind not in ("trace", "running_mean", "welch"):
        return plot(section.kept, ax=ax)
    ax = plot(section.runs, int(max(section.cuts, default=0)), ax=ax)
    ax.set_xlabel("replication" if section.independent else "observation")
    if section.clock is not None:
        _in_model_time(ax, section.clock, len(section.runs))
    if kind == "trace":
        ax.set_ylabel(literal(section.name, 40))
    if section.tail:
        end = max(map(len, section.runs))
        label = "tail, left out"
        ax.axvspan(end - section.tail, end, color="tab:orange", alpha=0.15, lw=0, label=label)
        legend(ax)
    return ax


def _in_model_time(ax: Axes, clock: Clock, runs: int) -> None:
    """Add an axis of time, above that of the observations or in place of that of the spans."""
    forward, back = (
        make_interp_spline(x, y, k=1)
        for x, y in ((clock.positions, clock.readings), (clock.readings, clock.positions))
    )
    axis = ax.secondary_xaxis("bottom" if clock.in_spans else "top", functions=(forward, back))
    axis.set_xlabel(literal(clock.name, 40))
    if clock.in_spans:
        ax.set(xticks=[], xlabel="")
    for shaded in ax.patches[:1]:
        shaded.set_label(f"warm-up, until {clock.warmup:.6g}" + " at the latest" * (runs > 1))
        legend(ax)


def _other_methods(kept: list[np.ndarray], section: AnalysisSection) -> dict[str, Any]:
    n = min(map(len, kept))
    specs = ["auto", "classical"]
    if n >= 40:
        specs += ["nobm(batches=20)", "nobm(batches=5)", "area(batches=5)"]
        specs += [f"obm(size={n // 10})", f"spectral(window={min(n // 10, 10_000)})"]
    return {
        spec: interval(kept, spec, level=section.level, warmup="none", pool=True)
        for spec in specs
        if spec != section.method
    }
