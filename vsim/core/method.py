"""The base of every named method, and the list through which a family of them is found."""

import dataclasses
import inspect
import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, ClassVar, Generic, TypeVar

import equinox as eqx
import numpy as np

from vsim.core import checks, spec
from vsim.core.traits import Trait as Trait
from vsim.core.traits import has as has
from vsim.errors import InputError, unknown


class Method(eqx.Module):
    """Parameters as fields, checked in `__check_init__`; formula and source in the docstring."""

    name: ClassVar[str]
    examples: ClassVar[tuple[str, ...]] = ()
    """The specs that `vsim validate` tries. Without any, it tries the bare name."""
    swept: ClassVar[str | None] = None
    """A field that takes a whole grid at once, as a tuple, where others make a method each."""
    _traits: ClassVar[Trait] = Trait.NONE
    """Read with `has`. A new public attribute could collide with a plug-in's parameter."""
    _revision: ClassVar[int] = 0
    """Raised when the method's results change, so that old tallies never merge with new ones."""

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            setattr(self, field.name, _plain(getattr(self, field.name), field.type))

    @property
    def arguments(self) -> dict[str, Any]:
        """The parameters that differ from their defaults."""
        values = ((field, getattr(self, field.name)) for field in dataclasses.fields(self))
        return {f.name: x for f, x in values if not (isinstance(x, _PLAIN) and x == f.default)}

    @property
    def spec(self) -> str:
        """The shortest spec of this method, the same however it was first written."""
        return spec.write(self.name, self.arguments)

    def discrepancy(self) -> float:
        """The largest relative difference between the kernel and its NumPy twin on trial data.

        It is infinite if they differ on a status or an integer decision.
        """
        raise NotImplementedError


def filed_as(method: Method) -> str:
    """The method as a job's identity spells it."""
    return f"{method.spec}@{method._revision}" if method._revision else method.spec


def revised(**used: Method | None) -> str:
    """What a job's identity adds for methods that it uses unnamed: nothing until one is revised."""
    return "".join(f" {role}={filed_as(x)}" for role, x in used.items() if x and x._revision)


_PLAIN = (bool, int, float, str, tuple, type(None))


def _plain(value: Any, declared: Any = None) -> Any:
    """NumPy's numbers as Python's, lists as tuples, and 1e3 as 1000 where an int is declared."""
    if isinstance(value, np.generic):
        value = value.item()
    if declared in (int, int | None) and isinstance(value, float) and value.is_integer():
        return int(value)
    return tuple(map(_plain, value)) if isinstance(value, list | tuple) else value


MOST_METHODS = 100_000
"""On one axis of a study."""
_MOST_VALUES = 5_000_000

M = TypeVar("M", bound=Method)


class Registry(Generic[M]):
    """The methods of one family, by name."""

    def __init__(
        self, kind: str, base: Any, members: Iterable[type[M]], unlisted: Sequence[type[M]] = ()
    ) -> None:
        """A spec may name one of `unlisted`, which has no example to list or to validate."""
        self.kind, self.base, self._unlisted = kind, base, unlisted
        self._members = {member.name: member for member in (*members, *unlisted)}

    def __iter__(self) -> Iterator[type[M]]:
        return (member for member in self._members.values() if member not in self._unlisted)

    def add(self, member: type[M]) -> None:
        self._members[member.name] = member

    def one(self, given: str | M) -> M:
        """The method that a spec without a grid names. An object passes through."""
        if (size := self.count([given])) > 1:
            raise InputError(
                f"{given} is a grid of {size} settings, and one {self.kind} is needed "
                "here. Write a tuple for one value with several parts"
            )
        return self._expand(given)[0][1]

    def labelled(self, given: str | M | Iterable[str | M]) -> list[tuple[str, M]]:
        """Every method of one or more specs, each with a label that spells it as given."""
        items = checks.axis(self.kind, given)
        self.count(items)
        return [pair for item in items for pair in self._expand(item)]

    def count(self, items: Iterable[str | M]) -> int:
        """How many methods these specs name. It builds none, and refuses too many."""
        methods = values = 0
        for item in items:
            member, grid = (item, {}) if isinstance(item, self.base) else self._grid(item)
            size = math.prod(map(len, grid.values()))
            methods += checks.integer(
                f"the number of settings of {member.name}", size, 1, MOST_METHODS
            )
            checks.integer(f"the number of settings of {self.kind}", methods, most=MOST_METHODS)
            values += sum(_weight(axis) * size // len(axis) for axis in grid.values())
            checks.integer("the number of values in all settings", values, most=_MOST_VALUES)
        return methods

    def _grid(self, given: Any) -> tuple[type[M], dict[str, list[Any]]]:
        if not isinstance(given, str):
            raise InputError(f"{self.kind} must be a spec or a {self.base.__name__}, got {given!r}")
        parsed = spec.parse(given)
        if parsed.name not in self._members:
            raise unknown(self.kind, parsed.name, self._members)
        member = self._members[parsed.name]
        return member, {
            key: value if isinstance(value, list) and key != member.swept else [value]
            for key, value in _bind(member, parsed).items()
        }

    def _expand(self, given: Any) -> list[tuple[str, M]]:
        if isinstance(given, self.base):
            return [(given.spec, given)]
        member, grid = self._grid(given)
        settings = (dict(zip(grid, row, strict=True)) for row in itertools.product(*grid.values()))
        return [_build(member, setting) for setting in settings]


def _weight(value: Any) -> int:
    """The numbers in a value, and a share for its text."""
    if isinstance(value, list | tuple):
        return sum(map(_weight, value))
    return 1 + len(value) // 8 if isinstance(value, str) else 1


def parameters(member: type[Method]) -> dict[str, Any]:
    """A method's parameters and their defaults; `dataclasses.MISSING` marks a required one."""
    return {field.name: field.default for field in dataclasses.fields(member) if field.init}


def summary(member: type[Method]) -> str:
    """The first paragraph of a method's docstring."""
    return " ".join((inspect.getdoc(member) or "").split("\n\n")[0].split())


def _bind(member: type[Method], parsed: spec.Spec) -> dict[str, Any]:
    known = parameters(member)
    if len(parsed.positional) > len(known):
        raise InputError(f"{member.name} takes {', '.join(known) or 'no parameters'}")
    arguments = dict(zip(known, parsed.positional, strict=False))
    for key, value in parsed.named.items():
        if key not in known:
            raise unknown(f"parameter of {member.name}", key, known)
        if key in arguments:
            raise InputError(f"{member.name}: {key} is given twice")
        arguments[key] = value
    for key, default in known.items():
        if default is dataclasses.MISSING and key not in arguments:
            example = f", as in {member.examples[0]}" if member.examples else ""
            raise InputError(f"{member.name} needs {key}{example}")
    return arguments


def _build(member: type[M], arguments: dict[str, Any]) -> tuple[str, M]:
    label = spec.write(member.name, arguments)
    try:
        return label, member(**arguments)
    except InputError as error:
        raise InputError(f"{label[:200]}: {error}") from None


def difference(ours: Any, theirs: Any, scale: Any = None) -> float:
    """The largest gap between two arrays, relative to `scale` or else to each value.

    Integers, flags and text must be equal, and NaN and infinity must be in the same places.
    """
    a, b = np.asarray(ours), np.asarray(theirs)
    if a.shape != b.shape:
        return math.inf
    if "f" not in (a.dtype.kind, b.dtype.kind):
        return 0.0 if np.array_equal(a, b) else math.inf
    same = (a == b) | (np.isnan(a) & np.isnan(b))
    with np.errstate(all="ignore"):
        gap = np.abs(a - b) / (np.maximum(np.abs(a), np.abs(b)) if scale is None else scale)
    return float(np.where(same, 0.0, np.where(np.isnan(gap), np.inf, gap)).max(initial=0.0))
