"""Calling a model with one seed after another, and keeping what it returns."""

import contextlib
import dataclasses
import itertools
import numbers
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from vsim.analysis.replication.result import Replications
from vsim.errors import InputError


def seeds_from(seed: int) -> Iterator[int]:
    """Distinct integers from 1 to 2^31 - 1, which every common generator takes as a seed."""
    bits, seen = np.random.PCG64(seed), {0}
    while True:
        if (drawn := int(bits.random_raw()) >> 33) not in seen:
            seen.add(drawn)
            yield drawn


class Runs:
    """The finished runs of a model, by seed."""

    def __init__(self, model: Callable[[int], Any], seed: int, executor: Any) -> None:
        self._model, self._executor = model, executor
        self._stream, self._seeds = seeds_from(seed), list[int]()
        self._done: dict[int, tuple[float, ...]] = {}
        self.names: tuple[Any, ...] | None = None
        self.current: int | None = None
        """The seed of the run that is being waited for."""

    def __len__(self) -> int:
        return len(self._done)

    def take_over(self, earlier: Replications) -> None:
        rows = np.atleast_2d(earlier.values).T.tolist()
        self.names, self._done = earlier.names, dict(zip(earlier.seeds, rows, strict=True))

    def values(self, count: int) -> np.ndarray:
        """[outputs, runs] of the first `count` runs."""
        return self._table(self._seeds[:count])

    def finished(self) -> tuple[tuple[int, ...], np.ndarray]:
        """Every seed that has a result, in their order, and the results."""
        seeds = [seed for seed in self._seeds if seed in self._done]
        known = set(seeds)
        seeds += [seed for seed in self._done if seed not in known]
        return tuple(seeds), self._table(seeds)

    def _table(self, seeds: list[int]) -> np.ndarray:
        rows = np.array([self._done[seed] for seed in seeds], float)
        return np.ascontiguousarray(rows.reshape(len(seeds), len(self.names or [None])).T)

    def reach(self, count: int, each: Callable[[], None]) -> None:
        """Make whichever of the first `count` runs are lacking, and call `each` after each."""
        fresh = list(itertools.islice(self._stream, count - len(self._seeds)))
        self._seeds += fresh
        lacking, futures = [seed for seed in fresh if seed not in self._done], {}
        try:
            for seed in lacking if self._executor is not None else ():
                futures[seed] = self._executor.submit(self._model, seed)
            for seed in lacking:
                self.current = seed
                self._keep(seed, futures[seed].result() if futures else self._model(seed))
                self.current = None
                each()
        except BaseException as error:
            self._salvage(futures, wait=isinstance(error, Exception))
            raise

    def _salvage(self, futures: dict[int, Any], wait: bool) -> None:
        """Cancel the runs that have not begun, and keep those that end well."""
        rest = {seed: future for seed, future in futures.items() if seed not in self._done}
        running = [seed for seed, run in rest.items() if not run.done() and run.cancel() is False]
        for seed, future in rest.items():
            if (wait and seed in running) or (future.done() and not future.cancelled()):
                with contextlib.suppress(Exception, KeyboardInterrupt):
                    self._keep(seed, future.result())

    def _keep(self, seed: int, returned: Any) -> None:
        outputs = _named(returned)
        names = None if outputs is None else tuple(outputs)
        if not self._done:
            self.names = names
        elif set(names or ()) != set(self.names or ()):
            before, now = (list(keys) if keys else "one number" for keys in (self.names, names))
            raise InputError(f"model must return the same outputs each time: {before}, then {now}")
        if outputs is None:
            self._done[seed] = (_number(returned, "model must return a number or a dictionary"),)
        else:
            self._done[seed] = tuple(
                _number(outputs[name], f"the output {name!r} of model must be a number")
                for name in self.names or ()
            )


def _named(returned: Any) -> Mapping[Any, Any] | None:
    """A dictionary, a named tuple, a dataclass or a pandas series as outputs by name."""
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    elif dataclasses.is_dataclass(returned) and not isinstance(returned, type):
        returned = {f.name: getattr(returned, f.name) for f in dataclasses.fields(returned)}
    elif hasattr(returned, "keys") and getattr(returned, "ndim", 0) == 1:
        if not all(isinstance(key, str) for key in returned.index):
            return None  # a run's observations, not its outputs
        returned = dict(returned.items())
    if not isinstance(returned, Mapping):
        return None
    if not returned:
        raise InputError("model must return at least one output, and gave an empty dictionary")
    return returned


def _number(value: Any, rule: str) -> float:
    plain = value.item() if getattr(value, "shape", None) == () else value
    if isinstance(plain, numbers.Number) and not isinstance(plain, complex):
        return float(plain)  # type: ignore[arg-type]
    hint = ""
    if value is None:
        hint = ". Does it lack a return?"
    elif hasattr(value, "__len__") and not isinstance(value, str | bytes):
        hint = ". Return a run's mean or total, and several outputs in a dictionary"
    raise InputError(f"{rule}, got {value!r:.60}{hint}")
