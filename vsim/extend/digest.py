"""A digest of the user's own code, by which a result folder notices that it has changed.

It follows what the code does: instructions and constants, defaults, closures, and the globals,
helpers and modules of the user's that it refers to. Comments, docstrings, layout and file names
do not count. Installed libraries count by name alone.

Stored folders hold these digests, so they must never change. `identity` sees more.
"""

import dataclasses
import dis
import functools
import hashlib
import re
import site
import sys
import sysconfig
import types
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from vsim.core.method import Method

GENERATED = frozenset(
    """__abstractmethods__ __abstractvars__ __abstractclassvars__ __annotations__ __annotate__
    __annotate_func__ __annotations_cache__ __dataclass_fields__ __dataclass_params__ __dict__
    __doc__ __firstlineno__ __match_args__ __module__ __orig_bases__ __parameters__ __replace__
    __slotnames__ __static_attributes__ __weakref__ _abc_impl""".split()  # noqa: SIM905
)
"""Attributes that Python and Equinox give a class."""

LOADED = "vsim_plugin_"
"""How the name of a module made from a plug-in file begins."""

_OURS = ("vsim", "vsim_kernels")
_STORED_NAMES = {"TwinFit": "Fit"}  # as stored digests spell our names


def fingerprint(value: Any) -> str:
    return Walk(value).digest.hexdigest()[:16]


def modules_of(value: Any) -> set[str]:
    """The user's modules whose code `value` holds or calls."""
    return Walk(value).modules


def is_foreign(cls: type) -> bool:
    return cls.__module__.partition(".")[0] not in _OURS


def foreign_methods(value: Any) -> Iterator[Method]:
    """The methods within `value` that are not vsim's own."""
    if isinstance(value, Method) and is_foreign(type(value)):
        yield value
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    if isinstance(value, tuple | list | dict):
        for item in value.values() if isinstance(value, dict) else value:
            if not isinstance(item, int | float | str):
                yield from foreign_methods(item)


def is_users(module: str | None) -> bool:
    """Whether a module is neither vsim's, the standard library's nor an installed package's."""
    top = (module or "").partition(".")[0]
    if top in _OURS:
        return False
    if top == "__main__" or top.startswith(LOADED):
        return True
    for name in (module or "", top):
        if file := getattr(sys.modules.get(name), "__file__", None):
            return not is_installed(file)
    return top not in sys.stdlib_module_names


@functools.cache
def is_installed(file: str) -> bool:
    homes = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    homes += [*site.getsitepackages(), site.getusersitepackages()]
    path = Path(file).resolve()
    return "site-packages" in path.parts or any(
        path.is_relative_to(Path(home).resolve()) for home in homes
    )


class Walk:
    def __init__(self, value: Any) -> None:
        self.digest = hashlib.sha256()
        self.modules: set[str] = set()
        self._seen: dict[int, Any] = {}
        # The value itself counts by its code even if it was installed, so long as it is not ours.
        home = (value if isinstance(value, type) else type(value)).__module__.partition(".")[0]
        self._package = None if home in _OURS or home in sys.stdlib_module_names else home
        self._visit(value)

    def _note(self, *parts: object) -> None:
        self.digest.update(repr(parts).encode())

    def _visit(self, value: Any) -> None:
        if isinstance(value, bool | int | float | complex | str | bytes | range | None):
            self._note(value)
        elif isinstance(value, tuple | list):
            self._note("sequence", len(value))
            if isinstance(value, tuple) or self._first_time(value):
                for item in value:
                    self._visit(item)
        elif isinstance(value, set | frozenset):
            self._note(sorted(map(fingerprint, value)))
        elif self._first_time(value):
            for part in self._parts(value):
                self._visit(part)

    def _first_time(self, value: Any) -> bool:
        if id(value) in self._seen:
            self._note("again")
            return False
        self._seen[id(value)] = value  # held, so that its id is not reused
        return True

    def _parts(self, value: Any) -> Iterator[Any]:
        if isinstance(value, type | types.FunctionType):
            if self._follows(value.__module__):
                yield from _of_class(value) if isinstance(value, type) else self._of_function(value)
            else:
                yield _STORED_NAMES.get(value.__qualname__, value.__qualname__)
        elif isinstance(value, types.ModuleType):
            yield "module" if self._follows(value.__name__) else value.__name__
        elif isinstance(value, dict | types.MappingProxyType):
            yield from value.items()
        elif isinstance(value, property):
            yield value.fget
        elif isinstance(value, functools.cached_property | functools.partial):
            yield value.func, getattr(value, "args", ()), getattr(value, "keywords", {})
        elif isinstance(value, types.MethodType):
            yield value.__func__, value.__self__
        elif hasattr(value, "__wrapped__"):  # jit, staticmethod and the like
            yield value.__wrapped__
        elif hasattr(value, "__array__") and hasattr(value, "shape"):
            yield of_array(value)
        elif dataclasses.is_dataclass(value):
            yield type(value), [getattr(value, f.name, None) for f in dataclasses.fields(value)]
        elif hasattr(value, "__dict__") and self._follows(type(value).__module__):
            yield type(value), vars(value)
        else:
            yield re.sub(r" at 0x\w+", "", repr(value))

    def _follows(self, module: str | None) -> bool:
        if is_users(module):
            self.modules.add(str(module))
            return True
        return str(module).partition(".")[0] == self._package

    def _of_function(self, function: types.FunctionType) -> Iterator[Any]:
        instructions = list(instructions_of(function.__code__))
        yield instructions, function.__defaults__, function.__kwdefaults__
        for cell in function.__closure__ or ():
            try:
                yield cell.cell_contents
            except ValueError:  # not yet assigned
                continue
        names = list(dict.fromkeys(x for name, x in instructions if name in _NAMING))
        loaded = dict.fromkeys(x for name, x in instructions if name == "LOAD_GLOBAL")
        pending = [function.__globals__[name] for name in loaded if name in function.__globals__]
        opened: list[types.ModuleType] = []
        while pending:
            yield (used := pending.pop())
            mine = isinstance(used, types.ModuleType) and self._follows(used.__name__)
            if mine and used not in opened:
                opened.append(used)
                pending += [vars(used)[name] for name in names if name in vars(used)]


def is_opaque(value: Any) -> bool:
    """Whether a fingerprint, for want of a better way, reads an object's `repr` or attributes."""
    known = functools.cached_property | functools.partial | types.MethodType
    return not (
        isinstance(value, known)
        or hasattr(value, "__wrapped__")
        or (hasattr(value, "__array__") and hasattr(value, "shape"))
        or dataclasses.is_dataclass(value)
    )


_NAMING = ("LOAD_ATTR", "LOAD_METHOD")


def instructions_of(code: types.CodeType) -> Iterator[tuple[str, Any]]:
    yield "arguments", code.co_varnames[: code.co_argcount + code.co_kwonlyargcount]
    for instruction in dis.get_instructions(code):
        if isinstance(instruction.argval, types.CodeType):
            yield from instructions_of(instruction.argval)
        elif instruction.opname == "KW_NAMES":
            yield "KW_NAMES", code.co_consts[instruction.arg or 0]
        elif instruction.opname != "NOP":  # which only marks a line
            yield instruction.opname, instruction.argval


def _of_class(cls: type) -> Iterator[Any]:
    yield cls.__bases__
    for name, member in sorted(vars(cls).items()):
        written = getattr(getattr(member, "__code__", None), "co_filename", "") != "<string>"
        if name not in GENERATED and name != "examples" and (written or name != "__init__"):
            yield name, member


def of_array(value: Any) -> Any:
    try:
        array = np.asarray(value)
    except TypeError:  # a JAX random key, or a type such as jnp.float32
        return repr(value)
    if array.dtype.kind == "O":
        return repr(array.tolist())
    return array.shape, array.dtype.str, hashlib.sha256(array.tobytes()).hexdigest()
