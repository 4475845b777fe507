"""The command line. A command's module imports nothing slow until the command runs."""

import gc
import importlib
import logging
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

import vsim
from vsim.cli import streams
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
    "suite",
    "simulate",
    "theory",
    "reproduce",
    "validate",
    "list",
)
_WRITING = ("--report", "--out")  # a command with one of these outlives its standard output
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
    """Run a command and give its exit code: 0 done, 1 a disagreement, 2 bad input, 130 Ctrl-C."""
    gc.set_threshold(50_000)  # imports make many objects and little garbage
    logging.getLogger("jax._src.xla_bridge").addFilter(_worth_showing)
    words = sys.argv[1:] if arguments is None else arguments
    with streams.guarded(go_on=any(word.startswith(_WRITING) for word in words)) as out:
        code = _run(arguments)
        out.flush()
        if out.error and not isinstance(out.error, BrokenPipeError):
            print(f"vsim: cannot write to standard output: {out.error.strerror}", file=sys.stderr)
            code = 2
    if background := sys.modules.get("vsim.studies.engine.executors.background"):
        background.exit_without_waiting(code)
    return code


def _run(arguments: Sequence[str] | None) -> int:
    from vsim.text import printable

    try:
        _app()(arguments, prog_name="vsim")
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return 130
    except InputError as error:
        print(f"vsim: {printable(str(error))}", file=sys.stderr)
        return 2
    except MemoryError:
        print("vsim: out of memory. Lower n, chunk or threads.", file=sys.stderr)
        return 2
    except (streams.OutputLost, BrokenPipeError):
        pass
    return 0


def _worth_showing(record: logging.LogRecord) -> bool:
    """The CUDA plug-in, installed for `--plan`, logs a traceback on a machine that has no GPU."""
    has_gpu = any(map(os.path.exists, ("/dev/nvidiactl", "/dev/dxg")))
    return has_gpu or "jax_plugins.xla_cuda" not in record.getMessage()
