"""Plots of the table of `vsim.study`, or of some of its rows. Each draws on `ax` and returns it.

A plot shows every row, or says beneath its axis which it does not.
"""

import re
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm

from vsim.core import checks
from vsim.errors import InputError
from vsim.reports.axes import REFERENCE, legend, literal, prepared, remark, style
from vsim.studies.coverage.methods import CURVE, CUT_BINS

_FACTORS = ("process", "n", "warmup", "method", "level")
_LONG_SWEEP, _WIDEST, _NAMED = 12, 30, 4
_TICKS = 24
_SETTING = re.compile(r"\w+=(\d+)(?:, |(?=\)))")


def with_method(table: pl.DataFrame) -> pl.DataFrame:
    """`table` with a column `method`: the estimator's spec without its swept parameter."""
    if table.is_empty() or "coverage_function" not in table:
        raise InputError("table must hold at least one row of a coverage study")
    if "runs" in table and (table["runs"] > 1).any():  # each number of runs is drawn as a process
        table = table.with_columns(process=pl.format("{}, runs {}", "process", "runs")).drop("runs")
    pairs = table.select("spec", "parameter").unique().iter_rows()
    methods = {spec: _bare(spec, parameter) for spec, parameter in pairs}
    return table.with_columns(method=pl.col("spec").replace_strict(methods))


def _bare(spec: str, parameter: int | None) -> str:
    if parameter is None:
        return spec
    for setting in _SETTING.finditer(spec):
        if setting[1] == str(parameter):
            rest = spec[: setting.start()] + spec[setting.end() :]
            return rest.replace(", )", ")").removesuffix("()")
    return spec


def varying(table: pl.DataFrame, factors: Sequence[str]) -> list[str]:
    return [name for name in factors if table[name].n_unique() > 1]


def _label(row: dict, factors: Sequence[str]) -> str:
    named = ("n", "level", "parameter")
    return literal(", ".join(f"{f} {row[f]}" if f in named else row[f] for f in factors), 70)


def _groups(table: pl.DataFrame, factors: Sequence[str]) -> Iterator[tuple[str, pl.DataFrame]]:
    """The rows that agree on `factors`, labelled by those factors that tell groups apart."""
    telling = (
        varying(table, factors) or [f for f in factors if f in ("method", "spec", "warmup")][-1:]
    )
    for group in table.partition_by(list(factors), maintain_order=True):
        yield _label(group.row(0, named=True), telling), group


def _nominal(ax: Axes, table: pl.DataFrame) -> Axes:
    for level in table["level"].unique():
        ax.axhline(level, **REFERENCE)
    legend(ax)
    return ax


def _listed(table: pl.DataFrame) -> str:
    specs = table["spec"].unique(maintain_order=True)
    more = f" and {len(specs) - _NAMED:,} more" if len(specs) > _NAMED else ""
    return ", ".join(literal(spec, 40) for spec in specs[:_NAMED]) + more


def plot_coverage(table: pl.DataFrame, x: str = "parameter", *, ax: Axes | None = None) -> Axes:
    """Coverage against a column, within a band of two standard errors.

    `x` may be "parameter", "n", or a column of text such as "spec" or "process". An estimator that
    has no parameter is a level line, and if none has one they are plotted by spec.

    >>> table = vsim.study("normal", 64, "nobm([2, 4])", reps=20, backend="numpy")
    >>> vsim.reports.plot_coverage(table).figure.savefig("plot.png")
    """
    table = with_method(table)
    if checks.choice("column", x, table.columns) == "parameter" and table[x].is_null().all():
        x = "spec"
    factors = [f for f in _FACTORS if f != x and (f, x) != ("method", "spec")]
    if "method" in factors and table.select(*factors, x).is_duplicated().any():
        factors[factors.index("method")] = "spec"  # a line for each setting of a sweep
    numeric = table[x].dtype.is_numeric()
    ax = prepared(ax, x if numeric else "", "coverage")
    if x != "parameter" and table[x].has_nulls():
        remark(ax, f"Not drawn where it has no {x}: {_listed(table.filter(pl.col(x).is_null()))}.")
        table = table.drop_nulls(x)
    places = {name: place for place, name in enumerate(table[x].unique(maintain_order=True))}
    groups = list(_groups(table, factors))
    for index, (label, group) in enumerate(groups):
        group, look = group.sort(x) if numeric else group, style(index)
        y, error = group["coverage"].to_numpy(), 2 * group["coverage_se"].to_numpy()
        band = {"color": look["color"], "alpha": 0.25, "linewidth": 0}
        if group[x].has_nulls():
            look["marker"] = ""
            ax.axhline(y[0], **look, label=label)
            ax.axhspan(y[0] - error[0], y[0] + error[0], **band | {"alpha": 0.12})
        elif numeric and len(y) > 1:
            ax.plot(group[x], y, **look, markersize=3 * (len(y) < 30), label=label)
            ax.fill_between(group[x], y - error, y + error, **band)
        else:
            aside = 0.4 * (index + 0.5) / len(groups) - 0.2  # lest one point hide another
            at = group[x] if numeric else [places[name] + aside for name in group[x]]
            look["linestyle"] = ""
            ax.errorbar(at, y, error, **look, label=label)
    if not numeric:
        names = [literal(name, 30) for name in places]
        ax.set_xticks(range(len(names)), names, rotation=25, horizontalalignment="right")
    elif len(values := table[x].drop_nulls().to_numpy()) and 0 < 20 * values.min() < values.max():
        ax.set_xscale("log")
    return _nominal(ax, table)


def plot_coverage_function(table: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Coverage against nominal level, which ideally is the diagonal.

    Of a sweep of more than 12 settings it draws the one whose coverage is nearest the study's
    level, and says so.

    >>> table = vsim.study("normal", 64, "nobm([2, 4])", reps=20, backend="numpy")
    >>> vsim.reports.plot_coverage_function(table).figure.savefig("plot.png")
    """
    ax, table = prepared(ax, "nominal level", "coverage"), with_method(table)
    sweep, miss = _FACTORS[:-1], (pl.col("coverage") - pl.col("level")).abs()
    short = pl.col("spec").n_unique().over(sweep) <= _LONG_SWEEP
    shown = table.filter(short | (miss.rank("ordinal").over(sweep) == 1))
    for index, (label, row) in enumerate(_groups(shown, ("process", "n", "warmup", "spec"))):
        ax.plot(CURVE, row["coverage_function"][0], **style(index), markersize=3, label=label)
    ax.plot([0, 1], [0, 1], **REFERENCE)
    legend(ax)
    if len(shown) < len(table):
        remark(ax, "Of each long sweep, only the setting nearest its nominal level is drawn.")
    return ax


def plot_coverage_against_width(table: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Coverage against mean half-length: up and to the left is better.

    Settings more than 30 times as wide as their process's median are arrows at the right edge.

    >>> table = vsim.study("normal", 64, "nobm([2, 4])", reps=20, backend="numpy")
    >>> vsim.reports.plot_coverage_against_width(table).figure.savefig("plot.png")
    """
    ax, table = prepared(ax, "mean half-length", "coverage"), with_method(table)
    width = pl.col("mean_half_length")
    typical = width.filter(width.is_finite()).median().over("process", "n")
    table = table.with_columns(near=(width <= _WIDEST * typical).fill_null(False))
    for index, (label, group) in enumerate(_groups(table.filter(width.is_not_null()), _FACTORS)):
        near, far, look = group.filter("near"), group.filter(~pl.col("near")), style(index)
        size = 6 if len(near) < 30 else 0
        ax.plot(near["mean_half_length"], near["coverage"], **look, markersize=size, label=label)
        if len(far):
            edge: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "clip_on": False}
            ax.plot(np.ones(len(far)), far["coverage"], ">", color=look["color"], **edge)
    widths = table.filter("near")["mean_half_length"].to_numpy()
    if len(widths) and 20 * widths.min() < widths.max():
        ax.set_xscale("log")
    if len(far := table.filter(~pl.col("near") & width.is_not_null())):
        remark(ax, f"Arrows are over {_WIDEST} times as wide as the median: {_listed(far)}.")
    if len(none := table.filter(width.is_null())):
        remark(ax, f"Not drawn where it gave no interval: {_listed(none)}.")
    return _nominal(ax, table)


def plot_heat_map(
    table: pl.DataFrame,
    rows: Sequence[str] = ("process", "n", "warmup", "level"),
    columns: Sequence[str] = ("spec",),
    *,
    ax: Axes | None = None,
) -> Axes:
    """Coverage less its nominal level over a grid; red is too little. Cells that share a square
    are averaged.

    >>> table = vsim.study("normal", 64, "nobm([2, 4])", reps=20, backend="numpy")
    >>> vsim.reports.plot_heat_map(table).figure.savefig("plot.png")
    """
    ax, table = prepared(ax, "", ""), with_method(table)
    places, names = [], []
    for given in (rows, columns):
        factors = [
            checks.choice("column", name, table.columns) for name in checks.axis("axis", given)
        ]
        telling = varying(table, factors) or factors[:1]
        labels = [_label(row, telling) for row in table.select(telling).iter_rows(named=True)]
        keys = table.select(telling).rows()
        order = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        places.append([order[key] for key in keys])
        names.append(list(dict(zip(keys, labels, strict=True)).values()))
    total, count = np.zeros((2, len(names[0]), len(names[1])))
    np.add.at(total, tuple(places), (table["coverage"] - table["level"]).to_numpy())
    np.add.at(count, tuple(places), 1)
    gap = total / np.where(count, count, np.nan)
    norm = TwoSlopeNorm(0, min(np.nanmin(gap), -0.05), max(-np.nanmin(gap), np.nanmax(gap), 0.05))
    image = ax.imshow(gap, cmap="RdBu", norm=norm, aspect="auto", interpolation="nearest")
    ax.figure.colorbar(image, ax=ax, label="coverage - level")
    for axis, labels in zip((ax.yaxis, ax.xaxis), names, strict=True):
        ticks = range(0, len(labels), -(-len(labels) // _TICKS))
        axis.set_ticks(ticks, [labels[i] for i in ticks], fontsize="small")
    for tick in ax.get_xticklabels():
        tick.set(rotation=35, horizontalalignment="right")
    if count.max() > 1:
        remark(ax, f"A square is the mean of up to {count.max():,.0f} cells.")
    if gap.size <= 80:
        for i, j in np.argwhere(count):
            colour = "white" if abs(norm(gap[i, j]) - 0.5) > 0.3 else "black"
            ax.text(j, i, f"{gap[i, j]:+.3f}", ha="center", va="center", color=colour, size="small")
    return ax


def plot_cuts(table: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """How the cuts of each warm-up rule are distributed. The step left of zero is no cut at all.

    >>> table = vsim.study("normal", 64, "auto", warmups="mser", reps=20, backend="numpy")
    >>> vsim.reports.plot_cuts(table).figure.savefig("plot.png")
    """
    ax, table = prepared(ax, "share of the run that was cut", "share of runs"), with_method(table)
    edges = np.arange(-1, CUT_BINS + 1) / CUT_BINS
    groups = _groups(table.filter(pl.col("warmup") != "none"), ("process", "n", "warmup"))
    for index, (label, group) in enumerate(groups):
        look = {name: x for name, x in style(index).items() if name != "marker"}
        ax.stairs(group["cut_distribution"][0], edges, **look, label=label, linewidth=1.5)
    if (table["warmup"] == "none").all():
        remark(ax, "No row has a warm-up rule.")
    legend(ax)
    return ax
