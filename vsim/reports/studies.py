"""The reports of studies and of reproductions."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl
import polars.selectors as cs
from matplotlib.axes import Axes

from vsim.reports import study_plots as plots
from vsim.reports.axes import REFERENCE, legend, literal, prepared, remark
from vsim.reports.figures import page_for
from vsim.reports.page import Page

if TYPE_CHECKING:
    from vsim.papers import Reproduction

_MOST_BLOCKS = 12
_MOST_BARS = 40
_MOST_NARROW = 10  # curves, beyond which a legend needs room beside its plot
# The figure that a study of another kind is about, and its standard error.
_HEADLINES = (("pcs", "pcs_se"), ("coverage", "coverage_se"), ("mean_first", None))


def write_study(table: pl.DataFrame, path: str | Path) -> None:
    """Write the table of a study of any kind, with its plots, as one HTML file.

    A path that ends in .pdf or .svg gets the plots alone, in that format.

    >>> table = vsim.study("normal", 64, "nobm([2, 4])", reps=20, backend="numpy")
    >>> _ = vsim.reports.write_study(table, "study.html")
    """
    page = page_for(path, "Study")
    page.text(f"{len(table):,} cells. Bands and bars reach two standard errors each way.")
    if "coverage_function" in table and len(table):
        _coverage_plots(page, table)
    elif headline := next((pair for pair in _HEADLINES if pair[0] in table), None):
        shown = table.head(_MOST_BARS)
        height = 1.2 + 0.3 * len(shown)
        which = f"The first {len(shown)} cells." if len(shown) < len(table) else "By cell."
        page.plot(partial(_plot_cells, shown, *headline), which, height=height, wide=True)
    page.heading("The table")
    flat = table.select(~cs.nested())
    flat = flat.select(column for column in flat if column.null_count() < max(len(column), 1))
    page.table([name.replace("_", " ") for name in flat.columns], flat.rows())
    page.write(path)


def _coverage_plots(page: Page, table: pl.DataFrame) -> None:
    table = plots.with_method(table)
    if plots.varying(table, ("process", "n", "warmup", "level")):
        rows = table.select("process", "n", "warmup", "level").n_unique()
        page.plot(
            partial(plots.plot_heat_map, table),
            "Coverage less its nominal level. Red covers too little.",
            height=2.2 + 0.3 * min(rows, 20),
            wide=True,
        )
    blocks = table.partition_by("process", maintain_order=True)
    for block in blocks[:_MOST_BLOCKS]:
        page.heading(block["process"][0])
        swept = block.select("n", "warmup", "method", "level").is_duplicated().any()
        x = "parameter" if swept else "n" if plots.varying(block, ["n"]) else "spec"
        curves = block.select("n", "warmup", "method", "level").n_unique()
        plot = partial(page.plot, wide=curves > _MOST_NARROW)
        plot(partial(plots.plot_coverage, block, x), "Coverage. The nominal level is dashed.")
        plot(
            partial(plots.plot_coverage_against_width, block),
            "Coverage against width. Up and to the left is better.",
        )
        plot(
            partial(plots.plot_coverage_function, block),
            "The coverage function, which is the diagonal for an exact method.",
        )
        if (block["warmup"] != "none").any():
            page.plot(
                partial(plots.plot_cuts, block), "Where the rules cut. Left of zero is no cut."
            )
    if len(blocks) > _MOST_BLOCKS:
        page.text(f"The first {_MOST_BLOCKS} of {len(blocks):,} processes are plotted singly.")


def _plot_cells(table: pl.DataFrame, value: str, error: str | None, *, ax: Axes) -> None:
    text = table.select(cs.string())
    telling = plots.varying(text, text.columns) or text.columns[:1]
    rows = np.arange(len(table))
    reach = 2 * table[error].to_numpy() if error and error in table else None
    prepared(ax, value.replace("_", " "), "").errorbar(table[value], rows, xerr=reach, fmt="o")
    ax.set_yticks(rows, [literal(", ".join(map(str, row)), 80) for row in text[telling].rows()])
    ax.set_ylim(len(table) - 0.4, -0.6)
    if table[value].has_nulls():
        remark(ax, f"A cell without a point has no {value}.")
    for nominal in {"pstar", "level"} & set(table.columns):
        for level in table[nominal].unique().drop_nulls():
            ax.axvline(level, **REFERENCE)


def write_reproduction(reproduction: "Reproduction", path: str | Path) -> None:
    document = reproduction.as_dict()
    cells, counts = document["cells"], document["counts"]
    page = page_for(path, "Reproduction")
    page.text(reproduction.citation, reproduction.legend)
    page.table(
        ["table", *(verdict.replace("_", " ") for verdict in counts)],
        [[t["table"], *(t[verdict] for verdict in counts)] for t in document["tables"]]
        + [["all", *counts.values()]],
    )
    page.plot(
        partial(_plot_distances, cells),
        "Distances of the simulated cells, clipped at 8, and the curve that chance would give.",
    )
    page.table(*reproduction.distance_table())
    for erratum in document["errata"]:
        page.heading(f"Erratum: {erratum['title']}")
        page.text(erratum["evidence"], f"Cells: {erratum['cells']:,}.")
    columns = ("cell", "printed", "ours", "se", "distance", "verdict")
    for table in document["tables"]:
        page.heading(f"{table['table']}: {table['title']}")
        rows = (
            [cell[name] for name in columns] for cell in cells if cell["table"] == table["table"]
        )
        page.table(["cell", "published", "ours", "s.e.", "distance", "verdict"], rows)
    if document["left_out"]:
        page.heading("Left out")
        columns_out = ["table", "cell", "reason"]
        page.table(columns_out, ([item[c] for c in columns_out] for item in document["left_out"]))
    page.write(path)


def _plot_distances(cells: list[dict[str, Any]], *, ax: Axes) -> None:
    prepared(ax, "distance in standard errors", "cells")
    distances: dict[str, list[float]] = {}
    for cell in cells:
        if cell["se"] and cell["distance"] is not None and not np.isnan(cell["distance"]):
            distances.setdefault(cell["verdict"], []).append(min(max(cell["distance"], -8), 8))
    if distances:
        edges = np.arange(-8.25, 8.3, 0.5)
        ax.hist(list(distances.values()), edges.tolist(), stacked=True, label=list(distances))
        z = np.linspace(-4, 4, 81)
        scale = 0.5 * sum(map(len, distances.values())) / np.sqrt(2 * np.pi)
        ax.plot(z, scale * np.exp(-(z**2) / 2), **REFERENCE)
        legend(ax)
