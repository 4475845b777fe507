"""What one of the user's methods computes, found in two ways that cover each other's gaps.

Its *state* is all that it can reach in Python: beyond a `fingerprint`, the contents of library
objects, the module of each library function, and the modules that it imports as it runs. Its
*program* is what JAX traces, with every constant, wherever that came from. A state may change and
leave the method the same, and a program changes with the tracer too.
"""

import functools
import hashlib
import importlib
import importlib.util
import json
import sys
import types
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import equinox as eqx
import jax
import numpy as np
import scipy

from vsim.core import runtime
from vsim.core.method import Method, Trait, has
from vsim.core.source import source_digest
from vsim.estimators import Estimator
from vsim.extend import digest
from vsim.processes import PROCESSES, Process
from vsim.selection import Goal, Procedure
from vsim.selection.systems import Systems
from vsim.warmup import Rule
from vsim_kernels import shapes
from vsim_kernels.random import Stream, seed_words
from vsim_kernels.series import Series

_LANES = np.arange(2, dtype=np.uint32)


def state(value: Any) -> str:
    try:  # a method counts by its code even if it was installed, and a library's object never does
        return _Deep(value if isinstance(value, Method | type) else [value]).digest.hexdigest()[:16]
    except RecursionError:
        return digest.fingerprint(value)


@functools.cache
def tracer() -> str:
    """Equal programs can be expected only where this is equal."""
    processor = np.show_config(mode="dicts").get("SIMD Extensions")
    versions = [x.__version__ for x in (jax, eqx, np, scipy)]
    return _short(json.dumps([source_digest(), versions, processor]).encode())


def program(method: Method, lengths: Sequence[int]) -> str | None:
    """On series of each length, if it takes any. None if that would not be all of the method."""
    if has(method, Trait.HOST):
        return None
    try:
        with runtime.scope(), shapes.using(shapes.CPU):
            parts = [_traced(*call) for call in _calls(method, lengths)]
    except Exception:  # the study itself reports a method that cannot be traced
        return None
    if not parts or any("callback" in part for part in parts):
        return None
    return _short(" ".join(parts).encode())


def _short(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()[:16]


def _calls(method: Method, lengths: Sequence[int]) -> Iterator[tuple[Any, ...]]:
    """Functions, each with its arguments, that between them use all that a study does."""
    if isinstance(method, Process):
        figures = np.array([method.mean, method.burn_in], float)
        yield _steps, [method.model(True), method.model(False)], figures
    elif isinstance(method, Estimator | Rule):
        for n in lengths:
            yield _of_series, method.at(n), np.zeros(n), np.asarray(0)
    elif isinstance(method, Procedure):
        systems = Systems((PROCESSES.one("normal"),) * 3, "steady", 0)
        yield _called, method.selections(systems, Goal(3, 1.0, 0.9, "max"), True), _LANES


def _steps(models: list[Any], _figures: Any) -> Any:
    stream = Stream.open(seed_words(0), np.uint32(0), jax.numpy.asarray(_LANES), double=True)
    return [model.advance(model.begin(stream), stream, 0, 2) for model in models]


def _of_series(method: Any, values: Any, start: Any) -> Any:
    result = method(Series(values, start, len(values)))
    return result, np.array(getattr(result, "fixed_df", None) or 0.0)


def _called(selections: Any, lanes: Any) -> Any:
    return selections(lanes, lanes > 0)


def _traced(function: Callable[..., Any], *arguments: Any) -> str:
    arrays, rest = eqx.partition(arguments, eqx.is_array)

    def call(arrays: Any) -> list[Any]:
        results = jax.tree.leaves(function(*eqx.combine(arrays, rest)))
        return [x for x in results if eqx.is_array_like(x)]

    text = jax.jit(call).trace(arrays).lower(lowering_platforms=("cpu",)).as_text()
    return text + repr([digest.of_array(x) for x in jax.tree.leaves(arrays)])


class _Deep(digest.Walk):
    def _visit(self, value: Any) -> None:
        if isinstance(value, set | frozenset):
            self._note(sorted(map(state, value)))
        else:
            super()._visit(value)

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, types.ModuleType) and self._follows(value.__name__):
            yield {name: x for name, x in vars(value).items() if not name.startswith("__")}
        elif isinstance(value, np.random.Generator | np.random.RandomState):
            yield "generator"  # which moves on as it is used, and lies within every law of SciPy's
        elif isinstance(value, Method) and not digest.is_foreign(type(value)):
            yield value.spec
        elif isinstance(value, type | types.ModuleType | dict | types.MappingProxyType | property):
            yield from super()._parts(value)
            yield self._home(value)
        elif isinstance(value, types.FunctionType):
            yield from super()._parts(value)
            yield self._home(value), self._within(value)
        else:
            yield from self._of_object(value)

    def _home(self, value: Any) -> str | None:
        """The module of a library's function or class. The user's files and ours may be moved."""
        module = getattr(value, "__module__", None)
        if not isinstance(module, str) or self._follows(module):
            return None
        return None if module.partition(".")[0] in ("vsim", "vsim_kernels") else module

    def _within(self, function: types.FunctionType) -> list[Any]:
        """The user's attributes and late imports; or what a library made a function out of."""
        if self._follows(function.__module__):
            return [vars(function), *_imported(function)]
        if "<locals>" not in function.__code__.co_qualname:
            return []
        return [_contents(cell) for cell in function.__closure__ or ()]

    def _of_object(self, value: Any) -> Iterator[Any]:
        yield self._home(value)
        if isinstance(value, types.BuiltinMethodType):
            yield value.__qualname__, value.__self__
        elif not digest.is_opaque(value):
            yield from super()._parts(value)
        else:
            try:
                reduced = value.__reduce_ex__(4)  # what pickling would keep of it
            except Exception:
                yield from super()._parts(value)
                yield getattr(value, "__dict__", None)
            else:
                yield [list(x) if isinstance(x, Iterator) else x for x in reduced]


def _contents(cell: types.CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:  # not yet assigned
        return None


def _imported(function: types.FunctionType) -> Iterator[Any]:
    """The user's own modules that a function imports when it is called."""
    steps = [
        step for step in digest.instructions_of(function.__code__) if "EXTENDED" not in step[0]
    ]
    for place, (operation, name) in enumerate(steps):
        if operation != "IMPORT_NAME":
            continue
        level, wanted = steps[place - 2][1], steps[place - 1][1]
        try:
            whole = importlib.util.resolve_name(
                "." * level + name, function.__globals__.get("__package__")
            )
            if _is_users(whole.partition(".")[0]):
                __import__(whole, fromlist=wanted or ())
                yield sys.modules[whole]
        except Exception:  # on a path that is never taken, or else the study reports it
            yield name


def _is_users(package: str) -> bool:
    """Without importing it."""
    if package in sys.modules:
        return digest.is_users(package)
    found = importlib.util.find_spec(package)
    if found is None:
        return False
    places = found.submodule_search_locations or [str(found.origin)] * found.has_location
    return any(not digest.is_installed(place) for place in places)
