"""Specs, such as `mm1(rho=[0.5, 0.8])`: parsed and written, never evaluated."""

import ast
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from vsim.core import checks
from vsim.errors import InputError

MOST_CHARACTERS = 100_000
MOST_SETTINGS = 1_000_000
"""The values in all the ranges of one spec."""

_WORDS = {"true": True, "false": False, "none": None, "inf": float("inf"), "nan": float("nan")}


class Spec(NamedTuple):
    """A name and its arguments. A list is a grid; a bare word or an inner spec is a string."""

    name: str
    positional: tuple[Any, ...]
    named: dict[str, Any]


def parse(text: str) -> Spec:
    if len(text) > MOST_CHARACTERS:
        raise InputError(f"a spec may have {MOST_CHARACTERS:,} characters; this has {len(text):,}")
    shown = text if len(text) < 200 else text[:200] + "..."
    try:
        tree = ast.parse(text.strip(), mode="eval").body
        values = sum(len(grid) for node in ast.walk(tree) if (grid := _span(node)) is not None)
        checks.integer("the number of values in its ranges", values, most=MOST_SETTINGS)
        return _call(tree)
    except InputError as error:
        raise InputError(f"cannot read the spec {shown!r}: {error}") from None
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(
            f"cannot read the spec {shown!r}: write name(parameter=value, ...), as in mm1(rho=0.8)"
        ) from None


def write(name: str, arguments: Mapping[str, Any]) -> str:
    """The spec that `parse` reads back as these arguments."""
    listed = ", ".join(f"{key}={_written(value)}" for key, value in arguments.items())
    return f"{name}({listed})" if listed else name


def _written(value: Any) -> str:
    if isinstance(value, tuple):
        return f"({', '.join(map(_written, value))}{',' if len(value) == 1 else ''})"
    if isinstance(value, list):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, str):
        return (
            value if value in ("all", "min_bias", "fitted") or value.endswith(")") else f'"{value}"'
        )
    return str(getattr(value, "spec", value))


def _call(node: ast.expr) -> Spec:
    match node:
        case ast.Name(name):
            return Spec(name, (), {})
        case ast.Call(ast.Name(name), positional, keywords):
            named = {}
            for keyword in keywords:
                if keyword.arg is None:
                    raise SyntaxError
                if keyword.arg in named:
                    raise InputError(f"{keyword.arg} is given twice")
                named[keyword.arg] = _value(keyword.value)
            return Spec(name, tuple(map(_value, positional)), named)
    raise SyntaxError


def _span(node: ast.AST) -> range | None:
    """A range as it stands, or one as long as a linspace. Nothing is built."""

    def whole(name: str, node: ast.expr, least: int, most: int) -> int:
        if any(isinstance(part, ast.Call) for part in ast.walk(node)):
            raise InputError(f"{name} must be an integer, got {ast.unparse(node)[:80]}")
        return checks.integer(name, _value(node), least, most)

    match node:
        case ast.Call(ast.Name("range"), arguments, []) if 1 <= len(arguments) <= 3:
            grid = range(*(whole("range", x, -(2**31), 2**31) for x in arguments))
            checks.integer("the length of a range", len(grid), 1, MOST_SETTINGS)
            return grid
        case ast.Call(ast.Name("linspace"), [_, _, size], []):
            return range(whole("the length of linspace", size, 1, MOST_SETTINGS))
    return None


def _value(node: ast.expr) -> Any:
    match node:
        case ast.Constant(value) if value is None or isinstance(value, int | float | str):
            return value
        case ast.Name(word):
            return _WORDS.get(word.lower(), word)
        case ast.UnaryOp(ast.USub() | ast.UAdd() as sign, operand):
            if isinstance(value := _value(operand), int | float):
                return -value if isinstance(sign, ast.USub) else value
        case ast.Tuple(items):
            values = tuple(map(_value, items))
            if any(isinstance(value, list) for value in values):
                raise InputError("a grid of tuples is written [(a, b), (c, d)]")
            return values
        case ast.List(items):
            return list(map(_value, items))
        case ast.Call(ast.Name("range")) if grid := _span(node):
            return list(grid)
        case ast.Call(ast.Name("linspace"), [first, last, _]) if grid := _span(node):
            low, high = (checks.number("an end of linspace", _value(x)) for x in (first, last))
            return [float(f"{x:.12g}") for x in np.linspace(low, high, len(grid))]
        case ast.Call():
            _call(node)
            return ast.unparse(node)
    raise InputError(f"{ast.unparse(node)[:80]} is not a number, a word, a tuple or a list")
