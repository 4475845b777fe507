"""The command line. A command's module imports nothing slow until the command runs."""

import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import vsim
from vsim.errors import InputError

# Each runs the function `command` of the module `commands.<name>`.
_COMMANDS = (
    "analyse",
    "select",
    "study",
    "selection-study",
    "start-study",
    "sequential-study",
    "search",
    "simulate",
    "theory",
    "reproduce",
    "validate",
    "list",
)
_ALIASES = {"analyse": "analyze"}


def _version(asked: bool) -> None:
    if asked:
        print(f"vsim {vsim.__version__}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_version, is_eager=True)
    ] = False,
) -> None:
    """Warm-up, intervals and selection for simulation output, with measured coverage."""


def _app() -> typer.Typer:
    app = typer.Typer(
        callback=_root,
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    for name in _COMMANDS:
        command = importlib.import_module(f"vsim.cli.commands.{name.replace('-', '_')}").command
        app.command(name)(command)
        if name in _ALIASES:
            app.command(_ALIASES[name], hidden=True)(command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and give its exit code: 0 done, 1 a disagreement, 2 bad input."""
    from vsim.text import printable

    gc.set_threshold(50_000)  # imports make many objects and little garbage
    try:
        _app()(arguments, prog_name="vsim")
    except SystemExit as stop:
        return int(stop.code or 0)
    except InputError as error:
        print(f"vsim: {printable(str(error))}", file=sys.stderr)
        return 2
    except MemoryError:
        print("vsim: out of memory. Lower n, chunk or threads.", file=sys.stderr)
        return 2
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0
