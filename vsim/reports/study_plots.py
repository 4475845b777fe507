"""Plots of the table of `vsim.study`, or of some of its rows. Each draws on `ax` and returns it."""

from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl
from matplotlib.axes import Axes
from matplotlib.colors import TwoSlopeNorm

from vsim.core import checks
from vsim.errors import InputError
from vsim.reports.axes import REFERENCE, legend, literal, prepared
from vsim.studies.coverage.methods import CURVE, CUT_BINS

_FACTORS = ("process", "n", "warmup", "method", "level")
_CURVES = 8  # the most coverage functions or distributions on one axis
_TICKS = 24


def with_method(table: pl.DataFrame) -> pl.DataFrame:
    """`table` with a column `method`: the estimator's spec without its swept parameter."""
    if table.is_empty() or "coverage_function" not in table:
        raise InputError("table must hold at least one row of a coverage study")
    bare = pl.col("spec").str.replace(r"\w+=\d+(, )?", "").str.strip_suffix("()")
    method = pl.when(pl.col("parameter").is_null()).then("spec").otherwise(bare)
    return table.with_columns(method=method)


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


def plot_coverage(table: pl.DataFrame, x: str = "parameter", *, ax: Axes | None = None) -> Axes:
    """Coverage against a column, within a band of two standard errors.

    `x` may be "parameter", "n", or a column of text such as "spec" or "process".
    """
    table = with_method(table)
    table = table.drop_nulls(checks.choice("column", x, table.columns))
    factors = [f for f in _FACTORS if f != x and (f, x) != ("method", "spec")]
    if "method" in factors and table.select(*factors, x).is_duplicated().any():
        factors[factors.index("method")] = "spec"  # a line for each setting of a sweep
    numeric = table[x].dtype.is_numeric()
    ax = prepared(ax, x if numeric else "", "coverage")
    for label, group in _groups(table, factors):
        group = group.sort(x) if numeric else group
        at = group[x].to_numpy() if numeric else [literal(name, 30) for name in group[x]]
        y, error = group["coverage"].to_numpy(), 2 * group["coverage_se"].to_numpy()
        if numeric and len(y) > 1:
            (line,) = ax.plot(at, y, marker="." if len(y) < 30 else "", label=label)
            ax.fill_between(
                at, y - error, y + error, color=line.get_color(), alpha=0.25, linewidth=0
            )
        else:
            ax.errorbar(at, y, error, marker="o", linestyle="", label=label)
    if not numeric:
        for tick in ax.get_xticklabels():
            tick.set(rotation=25, horizontalalignment="right")
    elif len(values := table[x].to_numpy()) and 0 < 20 * values.min() < values.max():
        ax.set_xscale("log")
    return _nominal(ax, table)


def plot_coverage_function(table: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Coverage against nominal level, which ideally is the diagonal.

    Of each sweep it draws the setting whose coverage is nearest the study's level.
    """
    ax, table = prepared(ax, "nominal level", "coverage"), with_method(table)
    miss = (pl.col("coverage") - pl.col("level")).abs()
    best = table.filter(miss.rank("ordinal").over(_FACTORS[:-1]) == 1).head(_CURVES)
    for label, row in _groups(best, ("process", "n", "warmup", "spec")):
        ax.plot(CURVE, row["coverage_function"][0], marker=".", label=label)
    ax.plot([0, 1], [0, 1], **REFERENCE)
    legend(ax)
    return ax


def plot_coverage_against_width(table: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """Coverage against mean half-length: up and to the left is better.

    Settings more than 30 times as wide as the median are left out.
    """
    ax, table = prepared(ax, "mean half-length", "coverage"), with_method(table)
    width = pl.col("mean_half_length")
    shown = table.filter(width.is_finite() & (width <= 30 * width.median()))
    for label, group in _groups(shown, _FACTORS):
        marker = "o" if len(group) < 30 else ""
        ax.plot(group["mean_half_length"], group["coverage"], marker=marker, label=label)
    if len(widths := shown["mean_half_length"].to_numpy()) and 20 * widths.min() < widths.max():
        ax.set_xscale("log")
    return _nominal(ax, table)


def plot_heat_map(
    table: pl.DataFrame,
    rows: Sequence[str] = ("process", "n", "warmup", "level"),
    columns: Sequence[str] = ("spec",),
    *,
    ax: Axes | None = None,
) -> Axes:
    """Coverage less its nominal level over a grid; red is too little. Cells that share a square
    are averaged."""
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
    if gap.size <= 80:
        for i, j in np.argwhere(count):
            colour = "white" if abs(norm(gap[i, j]) - 0.5) > 0.3 else "black"
            ax.text(j, i, f"{gap[i, j]:+.3f}", ha="center", va="center", color=colour, size="small")
    return ax


def plot_cuts(table: pl.DataFrame, *, ax: Axes | None = None) -> Axes:
    """How the cuts of each warm-up rule are distributed. The step left of zero is no cut at all."""
    ax, table = prepared(ax, "share of the run that was cut", "share of runs"), with_method(table)
    edges = np.arange(-1, CUT_BINS + 1) / CUT_BINS
    groups = _groups(table.filter(pl.col("warmup") != "none"), ("process", "n", "warmup"))
    for (label, group), _ in zip(groups, range(_CURVES), strict=False):
        ax.stairs(group["cut_distribution"][0], edges, label=label, linewidth=1.5)
    legend(ax)
    return ax
