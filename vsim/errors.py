"""The one exception that bad input raises, and help in wording it."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A setting or a file cannot be used. The message names the cause and the remedy."""


def unknown(kind: str, name: object, known: Iterable[str]) -> InputError:
    """An error for a name that is not among `known`, suggesting the nearest one."""
    choices = list(known)
    lowered = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(name).lower(), lowered, n=1, cutoff=0.5)
    hint = f" Did you mean {lowered[near[0]]!r}?" if near else ""
    listed = ", ".join(choices[:40]) + (", ..." if len(choices) > 40 else "")
    return InputError(f"unknown {kind} {name!r}.{hint} Choose from: {listed or '(none)'}.")
