"""Where the calls of a user's plain function are made: here at first, and then on every core."""

import dataclasses
import pickle
import sys
import threading
import types
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import cloudpickle
import numpy as np

from vsim.core.calls import Call, Notes, Outcome
from vsim.core.interpreters import Interpreters, Parcel, Unsendable
from vsim.studies.engine.executors import shipping


class Spreader:
    """Serves the methods of one job, from any thread."""

    def __init__(self, interpreters: Interpreters) -> None:
        self._pool, self._lock = interpreters, threading.Lock()
        self._parcels: dict[int, Parcel | str] = {}

    def __call__(self, method: Any, call: Call, items: Sequence[Any]) -> Outcome:
        results: list[Any] = []
        notes = Notes()
        if not self._pool.worthwhile:
            results, notes = self._pool.here(call, items, until_worthwhile=True)
        if not (left := items[len(results) :]):
            return results, notes
        with self._lock:
            if id(method) not in self._parcels:
                self._parcels[id(method)] = self._parcel(method, call, left[:1])
        try:
            if isinstance(parcel := self._parcels[id(method)], str):
                raise Unsendable(parcel)
            more, said = self._pool.elsewhere(call.name, parcel, left)
        except Unsendable as why:
            more, said = self._pool.here(call, left)
            said[f"{call.name} unsendable"] = (
                f"{call.name} runs on one core, as it cannot be sent to another process: {why}"
            )
        return results + more, said | notes

    def _parcel(self, method: Any, call: Call, trial: Sequence[Any]) -> Parcel | str:
        """The first packing that works in another process, or else why the last did not."""
        pool, why = self._pool, ""
        for pack in _packings(method, call):
            try:
                parcel = Parcel(pack())
            except Exception as error:
                why = str(error.__cause__ or error)
                continue
            try:
                if parcel.key in pool.tried or self._agrees(call, parcel, trial):
                    pool.tried.add(parcel.key)
                    return parcel
                why = "it gives another answer there, as if it read a setting of this process"
            except Unsendable as error:
                why = str(error)
        return why

    def _agrees(self, call: Call, parcel: Parcel, trial: Sequence[Any]) -> bool:
        """A function that disagrees with itself here is random, and need not agree there."""
        there, _ = self._pool.elsewhere(call.name, parcel, trial)
        here, _ = self._pool.here(call, trial)
        return _close(here, there) or not _close(here, self._pool.here(call, trial)[0])


def _packings(method: Any, call: Call) -> Iterator[Callable[[], bytes]]:
    """With all the user's code as it now stands, and failing that with less of it.

    The other process has this one's `sys.path`, and so can import what does not pickle.
    """
    fields = (getattr(method, field.name) for field in dataclasses.fields(method))
    texts = [*_texts(getattr(call.function, "__code__", None)), *filter(_is_text, fields)]
    yield lambda: shipping.pack(call, " ".join(texts))
    home = sys.modules.get(getattr(call.function, "__module__", None) or "")
    if home is not None and home.__name__ != "__main__":
        yield lambda: _with_module(call, home)
    yield lambda: cloudpickle.dumps(([], call), pickle.HIGHEST_PROTOCOL)


def _with_module(call: Call, module: types.ModuleType) -> bytes:
    with shipping._lock:
        already = module.__name__ in cloudpickle.list_registry_pickle_by_value()
        cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(([], call), pickle.HIGHEST_PROTOCOL)
        finally:
            if not already:
                cloudpickle.unregister_pickle_by_value(module)


def _is_text(value: Any) -> bool:
    return isinstance(value, str)


def _texts(code: Any) -> Iterator[str]:
    """A function's literal strings, which may be specs of other registered methods."""
    for constant in code.co_consts if isinstance(code, types.CodeType) else ():
        yield from [constant] if isinstance(constant, str) else _texts(constant)


def _close(ours: Any, theirs: Any) -> bool:
    """Of results of a call, up to the rounding that another count of threads may bring."""
    if isinstance(ours, list):
        return all(map(_close, ours, theirs))
    if dataclasses.is_dataclass(ours):
        return _close(list(vars(ours).values()), list(vars(theirs).values()))
    if isinstance(ours, str | dict):
        return bool(ours == theirs)
    return bool(np.allclose(ours, theirs, rtol=1e-7, atol=0, equal_nan=True))
