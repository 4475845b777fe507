"""What the commands of every kind of study share: flags, study files, running and printing."""

import importlib
import inspect
import sys
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

import vsim
from vsim.cli import output
from vsim.cli.flags import declared, option
from vsim.cli.plans import show_plan
from vsim.cli.plugin_option import Plugins, loaded
from vsim.errors import InputError, unknown
from vsim.files import check_output

# The `kind` of a study file, and the function that runs it. The module `commands.<function>`
# has `defaults(settings)`, which fills in what was not given, and `show(table, every_row)`.
KINDS = {
    "coverage": "study",
    "selection": "selection_study",
    "start": "start_study",
    "sequential": "sequential_study",
    "search": "search",
}
_MOST_BYTES = 2**24
_BY_FLAG_ONLY = {
    "plugin": "--plugin",
    "plugins": "--plugin",
    "scheduler": "--scheduler",
    "client": "--scheduler",
}
_PLURALS = {"process": "processes"}


def _shared(
    file: Annotated[Path | None, typer.Argument(help="A study in TOML; flags override it.")] = None,
    reps: Annotated[float | None, option("Replications a cell.", metavar="R")] = None,
    seed: Annotated[int | None, option("Seed of the random numbers (0).")] = None,
    backend: Annotated[str | None, option("jax, or numpy for the reference.")] = None,
    chunk: Annotated[int | None, option("Replications computed at once.")] = None,
    precision: Annotated[str | None, option("Of floats: mixed, double or single.")] = None,
    threads: Annotated[int | None, option("Host threads (one a core).")] = None,
    out: Annotated[
        Path | None, option("Keep checkpoints and the table here, and resume.", metavar="DIR")
    ] = None,
    workers: Annotated[int | None, option("Start this many local Dask workers.")] = None,
    scheduler: Annotated[str | None, option("Join this Dask scheduler.", metavar="ADDRESS")] = None,
    shapes: Annotated[
        str | None, option("accelerator: lay kernels out for one even on a CPU, to check them.")
    ] = None,
    plan: Annotated[
        str | None,
        option(
            "Run nothing: compile for a100, a100-80gb, h100, h200, rtx4090, cpu, gpu or local, "
            "and show chunk, memory and launches.",
            metavar="DEVICE",
        ),
    ] = None,
    plugins: Plugins = None,
    report: Annotated[Path | None, option("Also write a report: .html, .pdf or .svg.")] = None,
    every_row: Annotated[bool, option("Print every cell of a sweep.", "--all-rows")] = False,
    json: output.Json = False,
) -> None:
    """The flags of every study, as a signature."""


def study_command(kind: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Make a command from a function that only declares, as parameters, a study's own flags.

    They are named as the arguments of the study's function, and default to None.
    """

    def decorate(declaration: Callable[..., None]) -> Callable[..., None]:
        def command(plugins: list[Path] | None, **flags: Any) -> None:
            with loaded(plugins), output.notices_as_lines():
                _run(kind, **flags)

        file, *shared = inspect.signature(_shared).parameters.values()
        parameters = [file, *inspect.signature(declaration).parameters.values(), *shared]
        return declared(command, parameters, declaration.__doc__)

    return decorate


def _run(
    kind: str,
    file: Path | None,
    plan: str | None,
    report: Path | None,
    every_row: bool,
    json: bool,
    **flags: Any,
) -> None:
    written = _read(file) if file else {}
    kind = written.pop("kind", kind)
    if not isinstance(kind, str) or kind not in KINDS:
        raise unknown("kind of study", kind, KINDS)
    for key in sorted(_BY_FLAG_ONLY.keys() & written.keys()):
        raise InputError(
            f"{file} sets {key}, which could run code, so a study file may not. "
            f"Use the flag {_BY_FLAG_ONLY[key]}"
        )
    if flags["scheduler"]:
        written.pop("workers", None)
    function = getattr(vsim, KINDS[kind])
    module = importlib.import_module(f"vsim.cli.commands.{KINDS[kind]}")
    given = {name: value for name, value in flags.items() if value is not None and value != []}
    settings = _arguments(function, written, f"key in {file}:") | _arguments(
        function, given, "flag"
    )
    settings = module.defaults(settings) | settings
    for name, parameter in inspect.signature(function).parameters.items():
        required = parameter.default is parameter.empty and parameter.kind != parameter.VAR_KEYWORD
        if required and name not in settings:
            raise InputError(f"a {kind} study needs {name}, by flag or in its file")
    if plan is not None:
        found = vsim.plan(plan, function, **settings)
        return output.print_json(found.to_dict()) if json else show_plan(found, every_row)
    if report:
        _check_report(report, file, settings.get("out"))
    try:
        table = function(**{"progress": True} | settings)
    except KeyboardInterrupt:
        kept = (
            "the same command resumes" if settings.get("out") else "--out DIR would keep the work"
        )
        print(f"vsim: interrupted; {kept}", file=sys.stderr)
        raise typer.Exit(130) from None
    try:  # if either the report or the output fails, the other still has the table
        if report:
            from vsim import reports

            reports.write_study(table, report)
    finally:
        if json:
            output.print_json({"cells": table.to_dicts()})
        else:
            module.show(table, every_row)


def _check_report(report: Path, file: Path | None, out: Any) -> None:
    """A report may go in the result folder, which may not exist yet, beside the folder's files."""
    from vsim.studies.engine.store import layout

    inside = isinstance(out, str | Path) and report.resolve().parent == Path(out).resolve()
    if inside and report.name in layout.NAMES:
        raise InputError(f"will not write {report}: it is one of the result folder's own files")
    if not inside or report.parent.exists():
        check_output(report, [file] if file else [])


def _read(file: Path) -> dict[str, Any]:
    from charset_normalizer import from_bytes

    try:
        with file.open("rb") as stream:
            data = stream.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {file}: {error.strerror}") from None
    if len(data) > _MOST_BYTES:
        raise InputError(f"{file} is over the {_MOST_BYTES >> 20} MB that a study file may have")
    try:
        text = data.decode("utf-8-sig")
    except UnicodeDecodeError:
        text = str(from_bytes(data).best() or "\0")
    try:
        return tomllib.loads("\n".join(text.splitlines()))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{file} is not a TOML study file: {error}") from None


def _arguments(function: Callable[..., Any], given: dict[str, Any], what: str) -> dict[str, Any]:
    """Settings under the names of the function's arguments; an axis may be in the singular."""
    from vsim.studies.engine import RunOptions

    signature = inspect.signature(function).parameters.values()
    known = [p.name for p in signature if p.kind != p.VAR_KEYWORD] + [*RunOptions.__annotations__]
    arguments = {}
    for key, value in given.items():
        name = key if key in known else _PLURALS.get(key, f"{key}s")
        if name not in known:
            raise unknown(what, key, known)
        if name in arguments:
            raise InputError(f"{name} is given twice, in the singular and the plural")
        arguments[name] = value
    return arguments
