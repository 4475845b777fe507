"""What a folder keeps of the user's own methods, so that an edited one never meets old tallies."""

import collections
import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from vsim.core import checks
from vsim.core.method import Method
from vsim.errors import InputError
from vsim.extend import identity, registration
from vsim.extend.digest import foreign_methods
from vsim.families import FAMILIES

Record = dict[str, Any]
"""JSON with the keys `state`, `programs`, `complete` and `tracer`."""

_MOST_TRACED = 4  # settings of a method, and lengths of a series
_LENGTH = 256  # in a study that has no n


class Used(NamedTuple):
    records: dict[str, Record]
    """By the name of the method."""
    ambiguous: set[str]
    """Specs that stand for several methods, whose parameters differ in what a spec cannot spell."""


def used_by(arguments: Mapping[str, Any]) -> Used:
    """The user's methods among a study's arguments, which have passed their checks."""
    classes: dict[str, list[type]] = collections.defaultdict(list)
    settings: dict[str, dict[str, Method]] = collections.defaultdict(dict)
    meanings: dict[str, set[str]] = collections.defaultdict(set)
    for found in _own(list(arguments.values())):
        if isinstance(found, Method):
            settings[found.name].setdefault(state := identity.state(found), found)
            meanings[found.spec].add(state)
        else:
            classes[found.name].append(found)
    lengths = sorted({int(n) for n in checks.axis("n", arguments.get("n", _LENGTH))})
    records = {}
    for name in {**classes, **settings}:
        some = list(settings[name].values())[:_MOST_TRACED] * (arguments["backend"] == "jax")
        programs = [identity.program(method, lengths[-_MOST_TRACED:]) for method in some]
        whole = len(programs) == len(settings[name]) > 0 and len(lengths) <= _MOST_TRACED
        records[name] = {
            "state": identity.state(sorted(settings[name]) or classes[name][0]),
            "programs": programs,
            "complete": whole and all(programs),
            "tracer": identity.tracer(),
        }
    return Used(records, {spec for spec, states in meanings.items() if len(states) > 1})


def _own(value: Any) -> Iterator[Method | type[Method]]:
    """The user's methods in an argument; and their classes, since one may be named in another."""
    if isinstance(value, str):
        if named := registration.named_in(value):
            yield from named
            for registry in FAMILIES.values():
                with contextlib.suppress(InputError):
                    yield from foreign_methods([x for _, x in registry.labelled(value)])
    elif isinstance(value, Method):
        yield from foreign_methods(value)
        yield from registration.named_in(value.spec)
    elif (
        isinstance(value, Iterable)
        and not isinstance(value, range)
        and getattr(value, "ndim", 1) > 0
    ):
        for item in value:
            yield from _own(item)


def changed(stored: Any, now: Record) -> bool:
    """Programs decide where they can be compared and cover everything. Otherwise states do too."""
    if not isinstance(stored, dict):  # the folder is from before there were records
        return False
    if stored.get("tracer") == now["tracer"]:
        if stored.get("programs") != now["programs"]:
            return True
        if now["complete"]:
            return False
    return stored.get("state") != now["state"]
