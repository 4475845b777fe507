"""What makes a study the same study: its settings, however spelt, and the user's own code."""

import json
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from vsim.core.method import Method
from vsim.errors import InputError
from vsim.extend import registration
from vsim.extend.digest import fingerprint, foreign_methods
from vsim.families import FAMILIES

Definition = dict[str, Any]
"""JSON with the keys `kind`, `settings` and `code`."""


def define(kind: str, arguments: Mapping[str, Any]) -> Definition:
    settings = {name: canonical(value) for name, value in arguments.items()}
    methods = {
        *registration.named_in(json.dumps(settings)),
        *(type(method) for method in foreign_methods(dict(arguments))),
    }
    code = sorted({f"{method.name} {fingerprint(method)}" for method in methods})
    return {"kind": kind, "settings": settings, "code": code}


def canonical(value: Any) -> Any:
    """JSON for an argument: specs in their shortest form, grids written out, [x] as x."""
    if isinstance(value, np.generic) or (isinstance(value, np.ndarray) and not value.ndim):
        value = value.item()
    if isinstance(value, Method):
        return value.spec
    if isinstance(value, str):
        return _one_or_list(_specs(value))
    if isinstance(value, float):
        return int(value) if value.is_integer() else value if math.isfinite(value) else str(value)
    if isinstance(value, int | None):
        return value
    if isinstance(value, Mapping):
        return [[str(key), canonical(item)] for key, item in value.items()]
    if isinstance(value, Iterable):
        groups = (_specs(x) if isinstance(x, str) else [canonical(x)] for x in value)
        return _one_or_list([item for group in groups for item in group])
    return f"#{fingerprint(value)}"


def _one_or_list(values: list[Any]) -> Any:
    return values[0] if len(values) == 1 else values


def _specs(text: str) -> list[str | None]:
    if text == "none":
        return [None]
    for registry in FAMILIES.values():
        try:
            return [method.spec for _, method in registry.labelled(text)]
        except InputError:
            continue
    return [text]


def disagreement(stored: Definition, asked: Definition, defaults: Mapping[str, Any]) -> str | None:
    """The first way in which two studies differ, in words.

    A setting that the stored one lacks came with a later release, and stood at its default.
    """
    if stored["kind"] != asked["kind"]:
        return f"it is a {stored['kind']} study"
    for name in {**asked["settings"], **stored["settings"]}:
        there = stored["settings"].get(name, canonical(defaults.get(name)))
        if there != (here := asked["settings"].get(name)):
            return f"it has {name} {_brief(there)}, not {_brief(here)}"
    if changed := set(stored["code"]) ^ set(asked["code"]):
        name = min(changed).split()[0]
        return f"the code of {name}, or the version of Python that runs it, has changed"
    return None


def _brief(value: Any) -> str:
    text = ", ".join(map(str, value)) if isinstance(value, list) else str(value)
    return text if len(text) <= 120 else f"{text[:80]} ... {text[-35:]}"
