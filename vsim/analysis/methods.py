"""The methods that a call names.

Importing JAX takes longer than the default methods need for a million values. So until something
else has loaded the registries, `auto` is a stand-in that runs the twin without them.
"""

import importlib
import sys
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np

from vsim.core import twins
from vsim.core.rows import Rows
from vsim.core.traits import Trait
from vsim.reference.estimators import auto as auto_estimator
from vsim.reference.results import Cut, TwinFit, Units
from vsim.reference.warmup import auto as auto_rule
from vsim.reference.warmup.search import searched

if TYPE_CHECKING:
    from vsim.estimators import Estimator
    from vsim.warmup import Rule


def estimator(given: "str | Estimator") -> "Estimator":
    return cast("Estimator", _AutoEstimator.or_named(given))


def rule(given: "str | Rule") -> "Rule":
    return cast("Rule", _AutoRule.or_named(given))


class _StandIn:
    """A default method's twin. Whatever it lacks comes from the method itself."""

    name = spec = "auto"
    _traits = Trait.AUTOMATIC | Trait.QUICK_TWIN
    swept, has_twin = None, True
    _home: str
    _registry: str

    @classmethod
    def or_named(cls, given: Any) -> Any:
        if isinstance(given, cls):
            return given
        if isinstance(given, str) and given == cls.name and cls._home not in sys.modules:
            return cls()
        return cls._named(given)

    @classmethod
    def _named(cls, given: Any) -> Any:
        return getattr(importlib.import_module(cls._home), cls._registry).one(given)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._named(self.name), name)

    def at(self, n: int) -> Self:
        return self

    def apply(self, rows: Rows, backend: str) -> Any:
        if backend == "numpy":
            return self._on_rows(rows)
        return self._named(self.name).apply(rows, backend)

    def _on_rows(self, rows: Rows) -> Any:
        raise NotImplementedError


class _AutoEstimator(_StandIn):
    _home, _registry = "vsim.estimators", "ESTIMATORS"
    parameters = (None,)
    replicated = None

    def for_level(self, level: float) -> Self:
        return self

    def reference(self, x: np.ndarray, units: Units) -> TwinFit:
        return auto_estimator.auto(x)

    def _on_rows(self, rows: Rows) -> twins.Fits:
        return twins.fit_rows(lambda *row: twins.checked_fits(self.reference, 1, *row), rows)


class _AutoRule(_StandIn):
    _home, _registry = "vsim.warmup", "RULES"
    least = 8

    def reference(self, x: np.ndarray, units: Units) -> Cut:
        return searched(x, auto_rule.auto, self.least)

    def _on_rows(self, rows: Rows) -> twins.Cuts:
        return twins.cut_rows(
            lambda *row: twins.checked_cut(self.reference, self.least, *row), rows
        )
