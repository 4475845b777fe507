"""The start-up test that Kevork put every replication through."""

from typing import Self

import equinox as eqx
import numpy as np

from vsim.core import checks
from vsim.reference import results
from vsim.reference.results import Units
from vsim.reference.warmup import published as twin
from vsim.warmup.base import Rule
from vsim_kernels.cut import Cut
from vsim_kernels.series import Series
from vsim_kernels.warmup import published as kernel


class Kevork(Rule):
    """Kevork's start-up test: `schruben_singh_tierney` with the least biased spectral variance.

    The variance comes from all the values tested, through the Tukey window w that is least biased
    for an autoregression fitted to them, unless `window` is given. The test is two-sided, on
    1.33 n / w degrees of freedom (Kevork 1990, eq. 5.2). While it rejects, `step` more values are
    dropped: by default a tenth, and never over half in all. It tests all that is left or, with
    `sizes`, the next so many values, each of which must pass. He has `step=250, sizes=(512, 1024)`.
    """

    name = "kevork"
    least = kernel.LEAST
    _copies = 17

    alpha: float = 0.05
    window: int | None = None
    step: int | None = None
    sizes: tuple[int, ...] = eqx.field(default=(), converter=checks.as_tuple)

    def __check_init__(self) -> None:
        checks.number("alpha", self.alpha, above=0, below=1)
        for size in self.sizes:
            checks.integer("each of sizes", size, self.least, checks.MOST_OBSERVATIONS)
        if self.window is not None:
            checks.integer("window", self.window, 2, min(self._sizes, default=2**30) - 1)
        if self.step is not None:
            checks.integer("step", self.step, 1, checks.MOST_OBSERVATIONS)

    @property
    def _sizes(self) -> tuple[int, ...]:
        return tuple(map(int, self.sizes))

    def at(self, n: int) -> Self:
        if self.window is not None and not self.sizes:
            checks.integer(f"n for {self.spec}", n, least=2 * self.window + 1)
        return self

    def cut(self, series: Series) -> Cut:
        return kernel.kevork(series, self.alpha, self.window, self.step, self._sizes)

    def reference(self, x: np.ndarray, units: Units) -> results.Cut:
        return twin.kevork(x, self.alpha, self.window, self.step, self._sizes)
