"""Bases for the user's own methods, which need no NumPy twin and no name."""

import re
from typing import Any, NoReturn

import numpy as np

from vsim import estimators, processes, selection, warmup
from vsim.core import calls, twins, validation_series
from vsim.core.method import Method, difference
from vsim.core.rows import Rows
from vsim.errors import InputError
from vsim.extend.digest import fingerprint
from vsim.reference.random import Variates


class Own(Method):
    """What the user's methods share."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        if "name" not in vars(cls):
            cls.name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", cls.__name__).lower()

    @property
    def arguments(self) -> dict[str, Any]:
        """An array or a function, which a spec cannot spell, stands as its digest."""
        return {name: _spelt(value) for name, value in super().arguments.items()}


class _Twinless(Own):
    def reference(self, *_: Any, **__: Any) -> NoReturn:
        raise InputError(f"{self.name} has no NumPy twin: use the backend jax, or add `reference`")

    @property
    def has_twin(self) -> bool:
        return type(self).reference is not _Twinless.reference

    def _backend(self, asked: str) -> str:
        return asked if self.has_twin else "jax"


def _spelt(value: Any) -> Any:
    if isinstance(value, tuple):
        return tuple(map(_spelt, value))
    plain = isinstance(value, int | float | str | range | Method | None)
    return value if plain else f"#{fingerprint(value)}"


def _two_buffers() -> tuple[Rows, Rows]:
    """The same series, filling their buffers and lying between values that must not count."""
    plain, margin = validation_series.trials()[0][0], 37
    wide = np.pad(plain.values, ((0, 0), (margin, margin)), constant_values=0.77)
    return plain, Rows(wide, plain.start + margin, plain.stop + margin, plain.shift, plain.scale)


class Process(_Twinless, processes.Process):
    """A process of your own. Define `model(steady)`, and `mean` and `burn_in` if they apply."""

    def sample(self, variates: Variates, n: int, start: str, backend: str) -> np.ndarray:
        beside_host_methods = calls.current() is not None
        backend = self._backend(backend) if beside_host_methods else backend
        return super().sample(variates, n, start, backend)

    def discrepancy(self) -> float:
        """Without a twin: how far a path depends on the chunk that it is in, or on its length."""
        if self.has_twin:
            return super().discrepancy()
        every = self.sample(Variates(1990, 0, np.arange(8)), 200, "steady", "jax")
        some = self.sample(Variates(1990, 0, np.arange(3, 6)), 70, "steady", "jax")
        return difference(every[3:6, :70], some, np.nanmax(np.abs(every)))


class Estimator(_Twinless, estimators.Estimator):
    """An interval method of your own. Define `fit(series)`."""

    def apply(self, rows: Rows, backend: str, whole: bool | None = None) -> twins.Fits:
        return super().apply(rows, self._backend(backend), whole)

    def discrepancy(self) -> float:
        """Without a twin: how far the fit depends on values outside the series' range."""
        if self.has_twin:
            return super().discrepancy()
        (plain, padded), ready = _two_buffers(), self.at(validation_series.LENGTH)
        ours, theirs = ready.apply(plain, "jax", True), ready.apply(padded, "jax", False)
        return max(
            difference(ours.estimate, theirs.estimate, 1.0),
            difference(np.sqrt(ours.variance), np.sqrt(theirs.variance), 1.0),
            difference(ours.df, theirs.df),
        )


class Rule(_Twinless, warmup.Rule):
    """A warm-up rule of your own. Define `cut(series)`."""

    def apply(self, rows: Rows, backend: str, whole: bool | None = None) -> twins.Cuts:
        return super().apply(rows, self._backend(backend), whole)

    def discrepancy(self) -> float:
        """Without a twin: infinite if the cut depends on values outside the series' range."""
        if self.has_twin:
            return super().discrepancy()
        (plain, padded), ready = _two_buffers(), self.at(validation_series.LENGTH)
        ours, theirs = ready.apply(plain, "jax", True), ready.apply(padded, "jax", False)
        return difference(ours.point, theirs.point)


class Procedure(Own, selection.Procedure):
    """A selection procedure of your own. Define `choose(runs)`, which gives each system a score."""
