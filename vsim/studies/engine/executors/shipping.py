"""Sending a job to a worker, with the user's own code in it.

A worker has vsim and installed libraries, but not the user's script, notebook or files. Those
functions and classes therefore travel by value. Nothing here is ever written to disk.
"""

import abc
import dataclasses
import io
import pickle
import sys
import threading
import types
import uuid
import weakref
from typing import Any

import equinox as eqx

from vsim.errors import InputError
from vsim.extend import identity, registration
from vsim.extend.digest import GENERATED, is_users, modules_of

_lock = threading.Lock()
_tokens: weakref.WeakKeyDictionary[type, tuple[str, str]] = weakref.WeakKeyDictionary()
_rebuilt: dict[str, type] = {}
_unfinished: set[type] = set()


def pack(value: Any, naming: str) -> bytes:
    """`value`, and the registered methods that `naming` names."""
    import cloudpickle

    class Pickler(cloudpickle.Pickler):
        def reducer_override(self, obj: Any) -> Any:
            if isinstance(obj, type) and issubclass(obj, eqx.Module) and not _importable(obj):
                return _reduced(obj)
            return super().reducer_override(obj)

    parcel, buffer = (registration.named_in(naming), value), io.BytesIO()
    with _lock:
        already = cloudpickle.list_registry_pickle_by_value()
        modules = [sys.modules[name] for name in modules_of(parcel) - already & set(sys.modules)]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            Pickler(buffer).dump(parcel)
        except (pickle.PicklingError, TypeError, AttributeError) as error:
            raise InputError(f"cannot send your method to the workers: {error}") from error
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


def unpack(parcel: bytes) -> Any:
    """What `pack` was given. Dask has already trusted the sender to run code here."""
    methods, value = pickle.loads(parcel)
    for method in methods:
        registration.register(method)
    return value


def _importable(cls: type) -> bool:
    found: Any = sys.modules.get(cls.__module__)
    for name in cls.__qualname__.split("."):
        found = getattr(found, name, None)
    return found is cls and not is_users(cls.__module__)


def _reduced(cls: type) -> tuple:
    """An Equinox module's class, which must have its fields when it is made.

    Methods come second, since they may refer to the class. While its code stays the same, a
    class keeps its token, so that a worker makes it, and compiles it, once.
    """
    code = identity.state(cls)
    if _tokens.get(cls, ("", ""))[0] != code:
        _tokens[cls] = code, uuid.uuid4().hex
    own = vars(cls).get("__annotations__", {})
    fields = {field.name: field for field in dataclasses.fields(cls) if field.name in own}
    declared = {
        name: (field.type if field.type in (int, int | None, float) else Any, _settings(field))
        for name, field in fields.items()
    }
    members = {
        name: member
        for name, member in vars(cls).items()
        if name not in fields and name not in GENERATED
    }
    outline = (_tokens[cls][1], cls.__name__, cls.__module__, cls.__bases__, declared)
    return _outlined, outline, members, None, None, _completed


def _settings(field: dataclasses.Field) -> dict[str, Any]:
    settings = {"init": field.init, "kw_only": field.kw_only, "metadata": dict(field.metadata)}
    for name in ("default", "default_factory"):
        if (value := getattr(field, name)) is not dataclasses.MISSING:
            settings[name] = value
    return settings


def _outlined(token: str, name: str, module: str, bases: tuple, declared: dict[str, Any]) -> type:
    for own, (_, known) in list(_tokens.items()):
        if known == token:  # the worker is a thread of the process that sent it
            return own
    if token not in _rebuilt:
        namespace = {key: dataclasses.field(**settings) for key, (_, settings) in declared.items()}
        annotations = {key: kind for key, (kind, _) in declared.items()}
        namespace |= {"__module__": module, "__annotations__": annotations}
        _rebuilt[token] = types.new_class(name, bases, {}, lambda ns: ns.update(namespace))
        _unfinished.add(_rebuilt[token])
    return _rebuilt[token]


def _completed(cls: type, members: dict[str, Any]) -> None:
    if cls not in _unfinished:
        return
    _unfinished.remove(cls)
    for name, member in members.items():
        setattr(cls, name, member)
    abc.update_abstractmethods(cls)
