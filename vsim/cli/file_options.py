"""The flags of every command that reads users' files."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from vsim.cli.flags import declared, option

By = Annotated[
    str | None, Option(help="The column that tells stacked runs apart, or none.", metavar="COLUMN")
]
Time = Annotated[
    str | None, Option(help="The clock, to weight values by time held, or none.", metavar="COLUMN")
]
System = Annotated[
    list[str] | None,
    Option(help="A column that tells systems apart, or none; may be repeated.", metavar="COLUMN"),
]
Estimator = Annotated[str, Option(help="Such as 'nobm(batches=20)'.", metavar="SPEC")]
Warmup = Annotated[str, Option(help="A rule that cuts the start, or none.", metavar="SPEC")]
Report = Annotated[
    Path | None, Option(help="Also write a report: .html, .pdf or .svg.", metavar="FILE")
]


def _flags(
    format: Annotated[
        str | None,
        option(
            "text, plumed, netlogo, cmdstan, scavetool, omnetpp, gromacs, lammps, jaamsim, "
            "jmeter, ciw or simmer; by default, what the content shows."
        ),
    ] = None,
    runs: Annotated[str | None, option("columns or rows: each of them holds one run.")] = None,
    separator: Annotated[str | None, option("comma, semicolon, tab, pipe or space.")] = None,
    decimal: Annotated[str | None, option("The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, option("Of a text file, such as cp1252.")] = None,
    header: Annotated[
        bool | None, option("Whether the first row holds names.", "--header/--no-header")
    ] = None,
    lines: Annotated[str | None, option("Those that hold the table: 12-400 or 12-.")] = None,
    missing: Annotated[list[str] | None, option("Text or a number that means missing.")] = None,
    bad_lines: Annotated[str | None, option("skip those that do not fit, or pad them.")] = None,
    sheet: Annotated[str | None, option("A workbook's sheet, by name or number.")] = None,
    dates: Annotated[str | None, option("dmy or mdy, for dates such as 01/02/2024.")] = None,
) -> None:
    """The fields of `ReadOptions`, as a signature."""


def reads_files(function: Callable[..., None]) -> Callable[..., None]:
    """Give a command the reading flags, which reach it as `options`, a `ReadOptions`."""
    added = inspect.signature(_flags).parameters

    def command(**flags: Any) -> None:
        from vsim.readers import ReadOptions

        settings = {name: flags.pop(name) for name in added}
        settings["missing"] = tuple(settings["missing"] or ())
        function(**flags, options=ReadOptions(**settings))

    own = [p for p in inspect.signature(function).parameters.values() if p.name != "options"]
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *added.values())]
    return declared(command, parameters, function.__doc__)
