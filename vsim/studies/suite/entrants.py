"""The methods that a suite ranks, each with one setting at each length."""

import dataclasses
import math
import re
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from vsim.core import checks
from vsim.core.method import parameters
from vsim.errors import InputError
from vsim.estimators import Estimator
from vsim.extend.digest import is_foreign
from vsim.families import FAMILIES

NO_RULE = "none"

_SETTINGS: dict[str, dict[str, tuple[str, ...]]] = {
    "estimators": {
        "nobm": ("batches=5", "batches=20"),
        "area": ("batches=8", "batches=8, weight=quadratic", "batches=4, weight=cosine, terms=2"),
        "area_nobm": ("batches=8",),
        "maximum": ("batches=8",),
        "maximum_nobm": ("batches=8",),
        "spectral": ("window=n/8",),
        "obm": ("size=n/8",),
        "initial_sequence": ("kind=positive", "kind=monotone", "kind=convex"),
        "bartlett": ("window=sqrt(n)",),
        "cosine": ("", "terms=8"),
    },
    "warmups": {"fixed": ("fraction=0.1",)},
}
"""With which a method enters when it is not named. Any other takes its defaults."""

_OF_LENGTH = re.compile(r"(?<=[=(,])\s*(?:sqrt\(n\)|n\s*/\s*([1-9]\d*))(?=\s*[,)])")


class Entrant(NamedTuple):
    label: str
    methods: dict[int, Any]
    """By length. No rule at all is None."""
    named: bool
    """Whether it is one of those under test, and not only a rival."""
    own: bool
    """Whether it is the user's. Where none is named, these are under test."""

    @property
    def runs(self) -> int:
        """How many independent runs it makes of each replication, or 0 if it takes the one."""
        return getattr(next(iter(self.methods.values())), "replicated", None) or 0


def entrants(kind: str, methods: Any, against: Any, lengths: Sequence[int]) -> list[Entrant]:
    """`methods`, then those of `against` that differ from them."""
    found: dict[Any, Entrant] = {}
    for named, given in ((True, methods), (False, _listed(kind) if against == "all" else against)):
        empty = given is None or (isinstance(given, list | tuple) and not given)
        for item in () if empty else checks.axis("methods" if named else "against", given):
            for label, each in _settings(kind, item, lengths):
                key = tuple(method and method.spec for method in each.values())
                found.setdefault(key, Entrant(label, each, named, _is_own(each[lengths[0]])))
    if not found:
        raise InputError("there is no method to rank: name one, or leave against as it is")
    if any(entrant.named for entrant in found.values()):
        return list(found.values())
    return [entrant._replace(named=entrant.own) for entrant in found.values()]


def _is_own(method: Any) -> bool:
    return method is not None and is_foreign(type(method))


def _listed(kind: str) -> list[str]:
    """Every known method that needs no more than the settings above."""
    specs = [NO_RULE] if kind == "warmups" else []
    for member in FAMILIES[kind]:
        complete = dataclasses.MISSING not in parameters(member).values()
        for setting in _SETTINGS[kind].get(member.name, ("",) * complete):
            specs.append(f"{member.name}({setting})" if setting else member.name)
    return specs


def _settings(kind: str, item: Any, lengths: Sequence[int]) -> Iterator[tuple[str, dict[int, Any]]]:
    if kind == "warmups" and item in (None, NO_RULE):
        yield NO_RULE, dict.fromkeys(lengths)
        return
    each = [list(_single(kind, _at(item, n), n)) for n in lengths]
    if isinstance(item, str) and _OF_LENGTH.search(item):
        if any(len(settings) > 1 for settings in each):
            raise InputError(f"{item} is a grid that depends on n: name each setting by itself")
        yield item.strip(), {n: only[1] for n, (only,) in zip(lengths, each, strict=True)}
        return
    if len({tuple(label for label, _ in settings) for settings in each}) > 1:
        raise InputError(
            f"{getattr(item, 'spec', item)} stands for other settings at each length. Give "
            "numbers, or a share of the length such as n/8 or sqrt(n)"
        )
    for same in zip(*each, strict=True):
        yield same[0][0], {n: method for n, (_, method) in zip(lengths, same, strict=True)}


def _at(item: Any, n: int) -> Any:
    """A spec with `n/8` and `sqrt(n)` worked out."""

    def value(match: re.Match[str]) -> str:
        return str(max(n // int(match[1]), 1) if match[1] else round(math.sqrt(n)))

    return _OF_LENGTH.sub(value, item) if isinstance(item, str) else item


def _single(kind: str, item: Any, n: int) -> Iterator[tuple[str, Any]]:
    """Each setting of a grid or a sweep, as a method of its own."""
    for label, method in FAMILIES[kind].labelled(item):
        ready = method.at(n)
        if isinstance(ready, Estimator) and len(ready.parameters) > 1:
            for value, spec in zip(ready.parameters, ready.cell_specs, strict=True):
                yield spec, dataclasses.replace(ready, **{str(ready.swept): value})
        else:
            yield label.replace('"', ""), method
