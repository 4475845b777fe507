"""A ranking of the standard suite, as plots and as files."""

import functools
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator, NullFormatter, StrMethodFormatter

from vsim.errors import InputError
from vsim.files import atomic_write, check_output
from vsim.reports import figures
from vsim.reports.axes import REFERENCE, legend, literal, prepared
from vsim.studies.suite import tables
from vsim.studies.suite.criteria import CRITERIA
from vsim.studies.suite.ranking import Ranking

_TEXTS = {
    ".tex": Ranking.to_latex,
    ".md": Ranking.to_markdown,
    ".csv": lambda ranking: ranking.table.write_csv(),
}


def plot_ranking(ranking: Ranking, by: str | None = None, *, ax: Axes | None = None) -> Axes:
    """Every method on one criterion, best first, with bars of two standard errors.

    >>> ranking = vsim.suite(against=["auto", "gamma"], reps=16, backend="numpy", cost=False)
    >>> ax = vsim.reports.plot_ranking(ranking, "width")
    """
    by = by or ranking.by
    table, criterion = ranking.ordered(by).table, CRITERIA[ranking.kind][by]
    methods = table["method"].unique(maintain_order=True).to_list()
    ax = prepared(ax, criterion.heading, "")
    parts = table.partition_by("set", maintain_order=True)[: 1 if by == "cost" else None]
    for part, marker, shift in zip(parts, "os", (-0.15, 0.15), strict=False):
        x, error = (part[name].to_numpy() for name in (by, f"{by}_se"))
        y = np.array([methods.index(method) for method in part["method"]]) + shift
        label = None if by == "cost" else part["set"][0]
        ax.errorbar(x, y, xerr=2 * np.nan_to_num(error), fmt=marker, markersize=3.5, label=label)
    shown = table.filter(table[by].is_finite())["method"].to_list()
    labels = [literal(method) + " (no value)" * (method not in shown) for method in methods]
    ax.set_yticks(range(len(methods)), labels, fontsize="small")
    for text, method in zip(ax.get_yticklabels(), methods, strict=True):
        text.set_fontweight("bold" if method in ranking.methods else "normal")
    ax.set_ylim(len(methods) - 0.5, -0.5)
    ax.grid(axis="y", color="0.93")
    if criterion.ratio:
        ax.axvline(1, **REFERENCE)
    if criterion.ratio and (table[by] > 4).any():
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        ax.xaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        ax.xaxis.set_minor_formatter(NullFormatter())
    legend(ax)
    return ax


def check_path(path: str | Path) -> str:
    """The suffix of a file that `write_ranking` can write."""
    suffix, known = check_output(path).suffix.lower(), [*_TEXTS, *figures.SUFFIXES]
    if suffix not in known:
        raise InputError(f"cannot write a ranking as {path}: end it in one of {', '.join(known)}")
    return suffix


def write_ranking(ranking: Ranking, path: str | Path) -> None:
    """Write its tables as `.tex`, `.md` or `.csv`, or a plot of each criterion as `.pdf` or `.svg`.

    >>> ranking = vsim.suite(against=["auto", "gamma"], reps=16, backend="numpy", cost=False)
    >>> vsim.reports.write_ranking(ranking, "ranking.tex")
    """
    if (suffix := check_path(path)) in _TEXTS:
        with atomic_write(path) as scratch:
            scratch.write_text(_TEXTS[suffix](ranking), "utf-8")
        return
    page, height = figures.Figures(tables.title(ranking)), 1 + 0.09 * len(ranking.table)
    page.heading(tables.title(ranking))
    for name, criterion in CRITERIA[ranking.kind].items():
        if criterion.ranks and name in ranking.table:
            caption = f"{criterion.meaning.capitalize()}, with bars of two standard errors."
            page.plot(functools.partial(plot_ranking, ranking, name), caption, height=height)
    page.write(path)
