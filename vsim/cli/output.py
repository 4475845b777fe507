"""What commands print: lines, tables and JSON."""

import contextlib
import json
import math
import sys
import warnings
from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Any

import typer

from vsim.notices import Notice
from vsim.text import printable, table_lines

Json = Annotated[bool, typer.Option("--json", help="Print one JSON document and nothing else.")]


def say(text: str = "") -> None:
    """Print a line, whatever the terminal's encoding."""
    encoding = sys.stdout.encoding or "utf-8"
    print(printable(text).encode(encoding, "backslashreplace").decode(encoding))


@contextlib.contextmanager
def notices_as_lines() -> Iterator[None]:
    def show(message: Any, category: type[Warning], *more: Any, **named: Any) -> None:
        if issubclass(category, Notice):
            print(f"vsim: {printable(str(message))}", file=sys.stderr)
        else:
            usual(message, category, *more, **named)

    with warnings.catch_warnings():
        usual, warnings.showwarning = warnings.showwarning, show
        warnings.simplefilter("always", Notice)
        yield


def print_json(document: Any) -> None:
    """Print `document`, with null for a number that is missing or infinite."""
    print(json.dumps(_jsonable(document), allow_nan=False))


def _jsonable(value: Any) -> Any:
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]], left: int = 1) -> None:
    for line in table_lines(header, rows, left):
        say(line)
