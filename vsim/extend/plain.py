"""Methods made from plain Python functions, which see NumPy arrays and are never traced."""

import abc
import inspect
import weakref
from collections.abc import Sequence
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from vsim.core import calls, twins, validation_series
from vsim.core.calls import Call
from vsim.core.method import difference
from vsim.core.plain_calls import CutCall, FitCall, PathCall, Run, StepCall
from vsim.core.rows import Rows
from vsim.core.traits import Trait
from vsim.errors import InputError
from vsim.extend import bases, functions
from vsim.notices import notify
from vsim.processes.hosted import HostProcess
from vsim.reference import results
from vsim.reference.random import Variates
from vsim.reference.results import Units
from vsim_kernels.cut import Cut
from vsim_kernels.fit import Fit
from vsim_kernels.series import Series
from vsim_kernels.status import Status

_told: weakref.WeakValueDictionary[tuple[int, str], Any] = weakref.WeakValueDictionary()


class _Plain(functions.FromFunction):
    _traits = Trait.HOST | Trait.QUICK_TWIN
    leading: ClassVar[tuple[str, ...]] = ("x",)

    @abc.abstractmethod
    def _call(self) -> Call: ...

    @property
    def _changed(self) -> dict[str, Any]:
        """The settings to pass. A default stays the function's own, be it an array or a list."""
        return {name: getattr(self, name) for name in self.arguments}

    def _each(self, items: Sequence[Any]) -> list[Any]:
        """The result for each item. What goes wrong is told once for a study, or for a method."""
        if part := calls.current():
            found, notes = part.spread(self, self._call(), items)
            part.notes = notes | part.notes
            return found
        found, notes = self._call()(items)
        for key, text in notes.items():
            if (id(self), key) not in _told:
                _told[id(self), key] = self
                notify(text)
        return found


class _OfSeries(_Plain):
    def reference(self, x: np.ndarray, units: Units) -> Any:
        return self._each([(x, units)])[0]

    def twin(self, x: np.ndarray, units: Units) -> Any:
        return self.reference(x, units)

    def _called_back(self, series: Series, count: int) -> jax.Array:
        """`_figures` within a user's own JAX program. No study comes this way."""
        kind = series.values.dtype

        def one(values: Any, start: Any, stop: Any, shift: Any, scale: Any) -> np.ndarray:
            x = np.asarray(values, float)[int(start) : int(stop)]
            return np.array(self._figures(self.twin(x, Units(float(shift), float(scale)))), kind)

        arguments = series.values, series.start, series.stop, series.shift, series.scale
        shape = jax.ShapeDtypeStruct((count,), kind)
        return jax.pure_callback(one, shape, *arguments, vmap_method="sequential")

    @abc.abstractmethod
    def _figures(self, result: Any) -> list[float]: ...

    def discrepancy(self) -> float:
        """Infinite if it fails on the trial series, or if its answers differ when it is rerun."""
        rows = list(validation_series.trials()[0][0])
        first, second = ([self._figures(x) for x in self._each(rows)] for _ in range(2))
        failed = any(figures[-1] == Status.FAILED for figures in first)
        return np.inf if failed else difference(np.array(first, float), np.array(second, float))


class _PlainEstimator(_OfSeries, bases.Estimator):
    def _call(self) -> Call:
        return FitCall(self.name, type(self).function, self._changed)

    def apply(self, rows: Rows, backend: str, whole: bool | None = None) -> twins.Fits:
        return twins.fit_rows(self.twin, rows)

    def _figures(self, result: list[results.TwinFit]) -> list[float]:
        (fit,) = result
        return [fit.estimate, fit.variance, fit.df, Status[fit.status.upper()]]

    def fit(self, series: Series) -> Fit:
        estimate, variance, df, status = self._called_back(series, 4)
        return Fit.of(estimate, variance, df, status=status.astype(jnp.int32))


class _PlainRule(_OfSeries, bases.Rule):
    def _call(self) -> Call:
        return CutCall(self.name, type(self).function, self._changed, self.least)

    def apply(self, rows: Rows, backend: str, whole: bool | None = None) -> twins.Cuts:
        return twins.cut_rows(self.twin, rows)

    def _figures(self, result: results.Cut) -> list[float]:
        """The point in two parts, each of which a float32 holds exactly."""
        return [*divmod(result.point, 2**16), Status[result.status.upper()]]

    def cut(self, series: Series) -> Cut:
        high, low, status = self._called_back(series, 3).astype(jnp.int32)
        return Cut(high * 2**16 + low, status)


class _PlainProcess(_Plain, functions.WithOptions, HostProcess, bases.Process):
    """Its function makes a whole run, `(rng, n)`, unless its second argument is called `u`."""

    leading = ("rng", "n")

    @classmethod
    def _leading_names(cls) -> list[str]:
        return list(inspect.signature(cls.function).parameters)[:2]

    @classmethod
    def _steps(cls) -> bool:
        return cls._leading_names()[1] == "u"

    @classmethod
    def check_options(cls) -> None:
        super().check_options()
        for name in () if cls._steps() else ("start", "steady", "variates"):
            if cls.options[name] is not functions.WithOptions.options[name]:
                raise InputError(
                    f"the option {name} is for a step, (state, u), and {cls.name} makes whole "
                    "runs. If they start in the steady state, set burn_in=0"
                )

    def _call(self) -> Call:
        shared = self.name, type(self).function, self._changed
        if not self._steps():
            return PathCall(*shared, self._leading_names()[0] == "n")
        start, steady = self.options["start"], self.options["steady"]
        return StepCall(*shared, start, steady, int(self.option("variates")), self.settings)

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:  # type: ignore[override]
        if not self._steps():
            self._refuse_grouping(variates)
        runs = [
            Run(variates.seed, variates.stream, number, variates.grouping, n, steady)
            for number in variates.replications.tolist()
        ]
        return np.array(self._each(runs))

    def _check_open_ended(self) -> None:
        variates = Variates(1990, 0, np.arange(2))
        short, long = (self.reference(variates, n, False) for n in (256, 1024))
        finite = np.isfinite(short).all(axis=1) & np.isfinite(long).all(axis=1)
        if not np.allclose(short[finite], long[finite, :256], rtol=1e-9, atol=1e-12):
            raise InputError(
                f"this study draws more of a run as it goes, so a longer run of {self.name} must "
                "begin with the shorter one. Draw the random numbers in the order of time, as in "
                "rng.random((n, 2)), or give each use its own generator from rng.spawn"
            )

    def discrepancy(self) -> float:
        """Infinite if it fails, and otherwise how far two runs from one seed differ."""
        first, second = (self.reference(Variates(1990, 0, np.arange(4)), 200, True) for _ in "ab")
        return difference(first, second) if np.isfinite(first).all() else np.inf


class _PlainProcedure(functions._Procedure):
    _traits = Trait.HOST

    def discrepancy(self) -> float:
        """It has no kernel to differ from."""
        return 0.0


KINDS: dict[str, Any] = {
    "process": _PlainProcess,
    "estimator": _PlainEstimator,
    "warmup": _PlainRule,
    "selection": _PlainProcedure,
}
