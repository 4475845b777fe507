"""The flags that say how to read a file, for every command that reads users' files."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer


def _option(text: str, *names: str, **more: Any) -> Any:
    return typer.Option(*names, help=text, show_default=False, **more)


def _flags(
    separator: Annotated[str | None, _option("comma, semicolon, tab, pipe or space.")] = None,
    decimal: Annotated[str | None, _option("The decimal mark: point or comma.")] = None,
    encoding: Annotated[str | None, _option("Of a text file, such as cp1252.")] = None,
    header: Annotated[
        bool | None, _option("Whether the first row holds names.", "--header/--no-header")
    ] = None,
    lines: Annotated[str | None, _option("Those that hold the table: 12-400 or 12-.")] = None,
    missing: Annotated[list[str] | None, _option("Text or a number that means missing.")] = None,
    bad_lines: Annotated[str | None, _option("skip those that do not fit, or pad them.")] = None,
    sheet: Annotated[str | None, _option("A workbook's sheet, by name or number.")] = None,
    dates: Annotated[str | None, _option("dmy or mdy, for dates such as 01/02/2024.")] = None,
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
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = function.__doc__
    return command
