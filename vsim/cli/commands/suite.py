"""`vsim suite`: rank estimators or warm-up rules on the standard processes."""

from pathlib import Path
from typing import Annotated, Any

import typer

import vsim
from vsim.cli import output
from vsim.cli.flags import option
from vsim.cli.plugin_option import Plugins, loaded
from vsim.errors import InputError
from vsim.files import check_output


def command(
    methods: Annotated[
        list[str] | None,
        typer.Argument(help="Methods under test, such as 'obm(size=n/4)'.", show_default=False),
    ] = None,
    kind: Annotated[str, typer.Option(help="estimators or warmups.")] = "estimators",
    against: Annotated[
        list[str] | None, option("A rival (every known method).", metavar="SPEC")
    ] = None,
    alone: Annotated[bool, option("Run no rivals.", "--alone")] = False,
    by: Annotated[
        str | None, option("Order by score, distance, width, ok_and_wrong or cost; rules by error.")
    ] = None,
    version: Annotated[int | None, option("Of the suite (the latest).")] = None,
    reps: Annotated[float | None, option("Replications a cell (1,024).", metavar="R")] = None,
    level: Annotated[float | None, option("Nominal level (0.95).")] = None,
    seed: Annotated[int | None, option("Seed of the random numbers (0).")] = None,
    cost: Annotated[bool, typer.Option(help="Also time each method.")] = True,
    backend: Annotated[str | None, option("jax, or numpy for the reference.")] = None,
    threads: Annotated[int | None, option("Host threads (one a core).")] = None,
    plugins: Plugins = None,
    reports: Annotated[
        list[Path] | None,
        option("Also write tables (.tex, .md, .csv) or plots (.pdf, .svg).", "--report"),
    ] = None,
    json: output.Json = False,
) -> None:
    """Rank methods on a fixed set of processes, lengths and starts.

    With no arguments it ranks every estimator, which takes a few minutes.
    """
    from vsim.reports import ranking as files

    if alone and against:
        raise InputError("--alone and --against exclude each other: give one")
    for path in reports or ():
        files.check_path(check_output(path, plugins or ()))
    given = {"version": version, "reps": reps, "level": level, "seed": seed, "backend": backend}
    settings: dict[str, Any] = {name: x for name, x in given.items() if x is not None}
    settings |= {"kind": kind, "by": by, "cost": cost, "threads": threads, "progress": True}
    with loaded(plugins), output.notices_as_lines():
        ranking = vsim.suite(methods or (), against=None if alone else against or "all", **settings)
    for path in reports or ():
        files.write_ranking(ranking, path)
    if json:
        about = {k: getattr(ranking, k) for k in ("kind", "version", "reps", "level", "seed", "by")}
        rows = {"ranking": ranking.table.to_dicts(), "cells": ranking.cells.to_dicts()}
        output.print_json(about | rows)
    else:
        output.say(repr(ranking))
