"""A cut chosen in advance."""

from typing import Any, Self

import jax.numpy as jnp
import numpy as np

from vsim.core import checks
from vsim.core.method import Trait
from vsim.errors import InputError
from vsim.reference import results
from vsim.reference.results import Units
from vsim.warmup.base import Rule
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.series import Series


class Fixed(Rule):
    """Drop the first `count` values, or the first `fraction` of them, rounded down."""

    name = "fixed"
    _traits = Trait.QUICK_TWIN | Trait.PRESET
    examples = ("fixed(count=100)", "fixed(fraction=0.1)")

    count: int | None = None
    fraction: float | None = None

    def __check_init__(self) -> None:
        if (self.count is None) == (self.fraction is None):
            raise InputError("give either count or fraction, as in fixed(count=100)")
        if self.count is None:
            checks.number("fraction", self.fraction, least=0, below=1)
        else:
            checks.integer("count", self.count, 0)

    def at(self, n: int) -> Self:
        if self.count is not None:
            checks.integer(f"fixed: count for n = {n:,} values", self.count, most=max(n - 1, 0))
        return self

    def cut(self, series: Series) -> Cut:
        if isinstance(series.length, int):
            return Cut(min(int(self._amount(series.length)), series.length))
        return Cut(jnp.minimum(jnp.asarray(self._amount(series.length), int), series.length))

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return results.Cut(min(int(self._amount(len(x))), len(x)))

    def _amount(self, n: Any) -> Any:
        return self.count if self.fraction is None else self.fraction * n + 1e-9

    # The cut does not look at the values, so no status of theirs can change it.
    def __call__(self, series: Series) -> Cut:
        return self.cut(series)

    def _across(self, lanes: Lanes) -> Cut:
        return self.cut(Series(lanes.values[:, 0], 0, lanes.stop))

    def twin(self, x: np.ndarray, units: Units) -> results.Cut:
        return self.reference(x, units)
