"""Help in declaring the flags that several commands share."""

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import typer


def option(text: str, *names: str, **more: Any) -> Any:
    """A flag whose help text states its own default."""
    return typer.Option(*names, help=text, show_default=False, **more)


def declared(
    command: Callable[..., None], parameters: Sequence[inspect.Parameter], doc: str | None
) -> Callable[..., None]:
    """`command`, which takes `**flags`, as Typer sees a function with these parameters."""
    command.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    command.__doc__ = doc
    return command
