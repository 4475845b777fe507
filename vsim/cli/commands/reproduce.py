"""`vsim reproduce`: a paper's figures beside ours."""

import sys
import textwrap
from collections import Counter
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from vsim.cli import output
from vsim.errors import InputError
from vsim.files import check_output

if TYPE_CHECKING:
    from vsim.papers import Reproduction

_MOST_ROWS = 300  # beyond this, most cells are printed only on request


def command(
    name: Annotated[
        str | None, typer.Argument(help="kevork, dickinson, saleh, adlakha-fishman or kirtane.")
    ] = None,
    reps: Annotated[
        int | None, typer.Option(help="Replications a cell; each paper has its own default.")
    ] = None,
    seed: Annotated[int, typer.Option(help="Seed of the random numbers.")] = 0,
    report: Annotated[
        Path | None, typer.Option(help="Also write a report: .html, .pdf or .svg.")
    ] = None,
    every_row: Annotated[bool, typer.Option("--all-rows", help="Print every cell.")] = False,
    json: output.Json = False,
) -> None:
    """Rerun a paper's experiments, and compare each published figure with ours.

    Exits 1 if any figure disagrees and no erratum explains it.
    """
    from rich.console import Console

    from vsim import papers

    if name is None:
        raise InputError(f"name a paper to reproduce: {', '.join(papers.names())}")
    if report:
        check_output(report)
    with Console(stderr=True, quiet=not sys.stderr.isatty()).status("Reproducing") as status:
        outcome = papers.reproduce(
            name,
            reps=reps,
            seed=seed,
            progress=lambda done: status.update(f"Reproducing: {_heading(done.figure.table)}"),
        )
    if json:
        output.print_json(outcome.as_dict())
    else:
        _show(outcome, every_row)
    if report:
        from vsim import reports

        reports.write_reproduction(outcome, report)
    if not outcome.passed:
        raise typer.Exit(1)


def _heading(table: str) -> str:
    return table if table[:2].isalpha() and not table.isupper() else f"table {table}"


def _paragraph(text: str, indent: str = "") -> None:
    output.say(textwrap.fill(text, 100, initial_indent=indent, subsequent_indent=indent))


def _cell_line(row: dict[str, Any], numbers: dict[str, int]) -> list[Any]:
    ours = "-" if row["ours"] is None else f"{row['ours']:.6g}"
    distance = f"{row['distance']:+.1f}" if row["se"] and row["distance"] is not None else None
    verdict = f"erratum {numbers[row['erratum']]}" if row["erratum"] else row["verdict"]
    verdict = verdict.replace("_", " ")
    if row["verdict"] == "unexplained" and row["se"] and row["check"] and row["check"]["distance"]:
        verdict += f" ({row['check']['distance']:+.1f} with the paper's faults)"
    return [row["cell"], row["printed"], ours, row["se"] or None, distance, verdict]


def _show(outcome: "Reproduction", every_row: bool) -> None:
    document = outcome.as_dict()
    rows, counts = document["cells"], document["counts"]
    numbers = {erratum["title"]: i for i, erratum in enumerate(document["errata"], 1)}
    every_row = every_row or len(rows) <= _MOST_ROWS
    _paragraph(outcome.citation)
    for table in document["tables"]:
        own = [row for row in rows if row["table"] == table["table"]]
        shown = own if every_row else _telling(own)
        if shown:
            output.say(f"\n{_heading(table['table'])}: {table['title']}")
            header = ["cell", "published", "ours", "s.e.", "distance", "verdict"]
            output.print_table(header, (_cell_line(row, numbers) for row in shown))
        if len(shown) < len(own):
            output.say(f"and {len(own) - len(shown):,} more, none unexplained (--all-rows)")

    for erratum in document["errata"]:
        output.say(f"\nErratum {numbers[erratum['title']]}: {erratum['title']}")
        _paragraph(f"{erratum['evidence']} Cells: {erratum['cells']:,}.", "  ")
    if document["left_out"]:
        output.say("\nLeft out:")
        for item in document["left_out"]:
            output.say(f"  {_heading(item['table'])}, {item['cell']}: {item['reason']}")
    output.say()
    output.print_table(
        ["table", *(verdict.replace("_", " ") for verdict in counts)],
        [[t["table"], *(t[verdict] for verdict in counts)] for t in document["tables"]]
        + [["all", *counts.values()]],
    )
    output.say()
    output.print_table(*outcome.distance_table())
    output.say()
    _paragraph(outcome.legend)


def _telling(rows: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """Every unexplained cell, and the first three of each other verdict and erratum."""
    seen: Counter[str] = Counter()
    kept = []
    for row in rows:
        kind = row["erratum"] or row["verdict"]
        seen[kind] += 1
        if kind == "unexplained" or seen[kind] <= 3:
            kept.append(row)
    return kept
