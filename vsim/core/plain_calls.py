"""What a plain function of each kind is given, and what is made of its answer."""

import copy
import inspect
import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from vsim.core import twins
from vsim.core.calls import Call, Misuse, Notes
from vsim.reference.random import Variates
from vsim.reference.results import Cut, TwinFit, Units

Row = tuple[np.ndarray, Units]


def _in_own_units(x: np.ndarray, units: Units) -> np.ndarray:
    """Always a copy, which the function may change."""
    return units.shift + units.scale * x


def _numbers(name: str, answer: Any, *wanted: str) -> list[float]:
    several = isinstance(answer, tuple | list) or getattr(answer, "ndim", 0) == 1
    try:
        parts = [np.asarray(part) for part in (answer if several else [answer])]
        if len(parts) == len(wanted) and all(x.dtype.kind in "biuf" for x in parts):
            return [float(part.item()) for part in parts]
    except ValueError:
        pass
    raise Misuse(
        f"{name} must return ({', '.join(wanted)}), each a single number, and gave "
        f"{' '.join(repr(answer).split()):.80}"
    )


class FitCall(Call):
    def result(self, item: Row, notes: Notes) -> list[TwinFit]:
        return twins.checked_fits(self._fit, 1, *item)

    def _fit(self, x: np.ndarray, units: Units) -> TwinFit:
        answer = self.function(_in_own_units(x, units), **self.settings)
        estimate, variance, df = _numbers(self.name, answer, "estimate", "variance", "df")
        estimate = (estimate - units.shift) / units.scale
        if not df > 0:
            return TwinFit(estimate, np.nan, np.nan, "too_short")
        variance = variance / units.scale / units.scale if math.isfinite(estimate) else np.nan
        return TwinFit(estimate, variance, df)

    def failure(self, item: Row) -> list[TwinFit]:
        return [TwinFit(np.nan, np.nan, np.nan, "failed")]


@dataclass(frozen=True)
class CutCall(Call):
    least: int

    def result(self, item: Row, notes: Notes) -> Cut:
        return twins.checked_cut(self._cut, self.least, *item)

    def _cut(self, x: np.ndarray, units: Units) -> Cut:
        answer = self.function(_in_own_units(x, units), **self.settings)
        pair = answer if isinstance(answer, tuple) else (answer, True)
        point, settled = _numbers(self.name, pair, "values to drop", "whether it settled")
        if not point >= 0:
            raise ValueError(f"cannot drop {point:g} values")
        return Cut(int(min(point, len(x))), "ok" if settled else "not_stationary")

    def failure(self, item: Row) -> Cut:
        return Cut(0, "failed")


class Run(NamedTuple):
    """One replication that is wanted of a process."""

    seed: int
    stream: int
    replication: int
    grouping: str | None
    n: int
    steady: bool


class _RunCall(Call):
    def failure(self, item: Run) -> np.ndarray:
        return np.full(item.n, np.nan)


@dataclass(frozen=True)
class PathCall(_RunCall):
    """A function that makes a whole run from a NumPy generator."""

    length_first: bool

    def result(self, item: Run, notes: Notes) -> np.ndarray:
        seeds = np.random.SeedSequence(item.seed, spawn_key=(item.stream, item.replication))
        rng = np.random.Generator(np.random.PCG64(seeds))  # named, as NumPy's default may change
        before = rng.bit_generator.state
        answer = self.function(*(rng, item.n)[:: -1 if self.length_first else 1], **self.settings)
        if isinstance(answer, Iterator):
            answer = list(itertools.islice(answer, item.n))
        path = self._path(answer, item.n)
        if rng.bit_generator.state == before and not seeds.n_children_spawned:
            notes[f"{self.name} unseeded"] = (
                f"{self.name} drew nothing from the generator that it was given, so its runs do "
                "not follow the study's seed, and may repeat each other"
            )
        return path

    def _path(self, answer: Any, n: int) -> np.ndarray:
        try:
            path = np.asarray(answer)
        except ValueError:
            path = np.array(None)
        if path.ndim != 1 or path.dtype.kind not in "biuf":
            raise Misuse(f"{self.name} must return one series of n numbers")
        if len(path) < n:
            raise Misuse(
                f"{self.name} gave {len(path):,} values where n was {n:,}, with any burn-in"
            )
        return path[:n].astype(float)


@dataclass(frozen=True)
class StepCall(_RunCall):
    """A function that makes one observation from the same uniforms as a kernel would have."""

    start: Any
    steady: Callable[..., Any] | None
    variates: int
    parameters: dict[str, Any]

    def result(self, item: Run, notes: Notes) -> np.ndarray:
        variates = Variates(item.seed, item.stream, np.array([item.replication]), item.grouping)
        start = self.steady if item.steady and self.steady else self.start
        if callable(start):
            state = with_named(start, (variates.start(self.variates)[:, 0],), self.parameters)
        else:
            state = copy.deepcopy(start)
        path = np.empty(item.n)
        for time, u in enumerate(variates.steps(item.n, self.variates)[..., 0].T):
            answer = self.function(state, u, **self.settings)
            try:
                state, value = answer
                path[time] = float(value)
            except (TypeError, ValueError):
                raise Misuse(
                    f"{self.name} must return (state, observation), the last one number"
                ) from None
        return path


def with_named(function: Callable[..., Any], leading: tuple, settings: dict[str, Any]) -> Any:
    """Call a function with those of the parameters that it names."""
    wanted = inspect.signature(function).parameters
    if not any(p.kind == p.VAR_KEYWORD for p in wanted.values()):
        settings = {name: value for name, value in settings.items() if name in wanted}
    return function(*leading, **settings)
