"""Checks of arguments. Each returns the value, or says by name what it must be."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, TypeVar

import numpy as np

from vsim.core import resources
from vsim.errors import InputError, unknown

T = TypeVar("T")

MOST_OBSERVATIONS = 2**30
MOST_ON_AN_AXIS = 5_000_000


def integer(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    """A whole number, which may be written as a float such as 1e6."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if (
        whole
        and not isinstance(value, bool)
        and (least is None or value >= least)
        and (most is None or value <= most)
    ):
        return int(value)
    limits = [f"at {end} {x:,}" for end, x in (("least", least), ("most", most)) if x is not None]
    raise InputError(f"{name} must be an integer{_phrase(limits, ' of')}, got {value!r}")


def number(
    name: str,
    value: Any,
    *,
    above: float | None = None,
    least: float | None = None,
    below: float | None = None,
    most: float | None = None,
    why: str = "",
) -> float:
    """A finite number within the limits given. `why` completes the sentence of the error."""
    if (
        isinstance(value, numbers.Real)
        and not isinstance(value, bool)
        and not (isinstance(value, int) and value.bit_length() > 1023)
        and math.isfinite(x := float(value))
        and (above is None or x > above)
        and (least is None or x >= least)
        and (below is None or x < below)
        and (most is None or x <= most)
    ):
        return x
    ends = (("above", above), ("at least", least), ("below", below), ("at most", most))
    limits = _phrase([f"{words} {limit:g}" for words, limit in ends if limit is not None], "")
    raise InputError(f"{name} must be a finite number{limits}{why and ' ' + why}, got {value!r}")


def level(value: Any) -> float:
    return number("level", value, above=0, below=1, why="(0.95 for 95%)")


def seed(value: Any) -> int:
    return integer("seed", value, 0, 2**64 - 1)


def choice(name: str, value: T, options: Iterable[str]) -> T:
    known = list(options)
    if not isinstance(value, str) or value not in known:
        raise unknown(name, value, known)
    return value


def flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{name} must be true or false, got {value!r}")
    return bool(value)


def backend(value: str) -> str:
    return choice("backend", value, ("jax", "numpy"))


def start(value: str) -> str:
    return choice("start", value, ("steady", "empty"))


def as_tuple(value: Any) -> tuple[Any, ...]:
    """A tuple as it is, and anything else as a tuple of one: `ar=(0.5)` lacks its comma."""
    return tuple(value) if isinstance(value, tuple | list | range | np.ndarray) else (value,)


def axis(name: str, value: Any) -> list[Any]:
    """One value or several, as a list that is not empty."""
    if isinstance(value, range) and value[MOST_ON_AN_AXIS:]:
        raise InputError(f"{name} may hold at most {MOST_ON_AN_AXIS:,} values, got {value!r}")
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes)
    values = list(value) if several and np.ndim(getattr(value, "shape", ())) == 1 else [value]
    values = [v.item() if isinstance(v, np.generic) else v for v in values]
    if not values:
        raise InputError(f"{name} must hold at least one value")
    return values


def fits_in_memory(what: str, size: float, remedy: str) -> None:
    """Refuse work that needs more bytes than this machine has free."""
    if size < 2**27:
        return
    free = resources.free_memory()
    if size > free:
        raise InputError(
            f"{what} needs about {size / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB is "
            f"free. {remedy}"
        )


def _phrase(parts: Sequence[str], lead: str) -> str:
    return f"{lead} {' and '.join(parts)}" if parts else ""
