"""`--plugin FILE.py`, the one way in which a command runs the user's code."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Annotated

import typer

from vsim.cli.output import notices_as_lines

Plugins = Annotated[
    list[Path] | None,
    typer.Option(
        "--plugin",
        metavar="FILE.py",
        help="Run this Python file, which registers methods of your own.",
        show_default=False,
    ),
]


@contextlib.contextmanager
def loaded(files: Sequence[Path] | None) -> Iterator[None]:
    """Load plug-ins. An error that later arises in one becomes a message naming its line."""
    if not files:
        yield
        return
    from vsim.extend import registration

    for file in files:
        registration.load(file)
    try:
        with notices_as_lines():
            yield
    except Exception as error:
        if blamed := registration.blame(error, files):
            raise blamed from error
        raise
