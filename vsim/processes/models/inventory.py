"""The (s, S) inventory of Kevork and of Dickinson."""

import numpy as np

from vsim.core import checks
from vsim.errors import InputError
from vsim.processes.base import NonNegative, Process, traced
from vsim.reference.processes import inventory as twin
from vsim.reference.random import Variates
from vsim.theory import inventory as theory
from vsim.theory.computers import cumulative
from vsim_kernels.processes import inventory as kernel

_MOST_UNITS = 100_000


class Inventory(Process, NonNegative):
    """Cost per period of an inventory that is raised to `S` whenever it is below `s`.

    An order arrives at once and costs `setup`, plus `unit` for each unit. Each unit left after the
    period's demand costs `holding`, and each one backordered costs `shortage`. Demand is "poisson",
    or "uniform" on the integers from 0 to twice `demand_mean`. The defaults are Kevork's (1990,
    2.2.4), who has the `review` at the "start" of a period. Dickinson (1983, 4.2) has it at the
    "end", and adds up 52 `periods` to an observation. An empty start has a stock of `initial`,
    which is S unless given.
    """

    name = "inventory"
    examples = (
        "inventory",
        'inventory(s=3, S=6, unit=0, demand="uniform", demand_mean=3, periods=4, review="end")',
    )

    s: int = 17
    S: int = 57
    setup: float = 32.0
    unit: float = 3.0
    holding: float = 1.0
    shortage: float = 5.0
    demand: str = "poisson"
    demand_mean: float = 25.0
    periods: int = 1
    review: str = "start"
    initial: int | None = None

    def __check_init__(self) -> None:
        checks.integer("s", self.s, -_MOST_UNITS, _MOST_UNITS)
        checks.integer("S", self.S, self.s, self.s + _MOST_UNITS)
        for name in ("setup", "unit", "holding", "shortage"):
            checks.number(name, getattr(self, name), least=0, most=1e100)
        checks.choice("demand", self.demand, ("poisson", "uniform"))
        checks.number("demand_mean", self.demand_mean, least=1e-6, most=10_000)
        if self.demand == "uniform" and 2 * self.demand_mean % 1:
            raise InputError(
                "demand_mean must be a multiple of 0.5, as uniform demand runs over the integers "
                f"from 0 to twice it; got {self.demand_mean!r}"
            )
        checks.integer("periods", self.periods, 1, 4096)
        checks.choice("review", self.review, ("start", "end"))
        if self.initial is not None:
            checks.integer("initial", self.initial, int(self._policy().levels[0]), self.S)

    @property
    def mean(self) -> float:
        return self.periods * self._policy().mean

    def autocovariance(self, n: int) -> np.ndarray:
        single = self._policy().autocovariance(max(n, 1) * self.periods)
        return theory.summed_autocovariance(single, self.periods)[:n]

    def transient_mean(self, n: int) -> np.ndarray:
        single = self._policy().transient_mean(n * self.periods, self._opening_stock)
        return single.reshape(n, self.periods).sum(axis=1)

    def model(self, steady: bool) -> kernel.Inventory:
        policy = self._policy()
        tables = _table(policy.demand), _table(self._start(policy, steady))
        s, S, setup, unit, holding, shortage = traced(self.s, self.S, *self._prices)
        demand, start, lowest = traced(*tables, policy.levels[0])
        return kernel.Inventory(
            s, S, setup, unit, holding, shortage, demand, start, lowest,
            self.periods, policy.review_at_end,
        )  # fmt: skip

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        policy = self._policy()
        chances = np.cumsum(self._start(policy, steady))[:-1]
        stock = policy.levels[np.searchsorted(chances, variates.start(1)[0])]
        periods, at_end = n * self.periods, policy.review_at_end
        x = twin.costs(
            variates, periods, stock, (self.s, self.S), self._prices, policy.demand, at_end
        )
        return x.reshape(-1, n, self.periods).sum(axis=2)

    @property
    def _prices(self) -> tuple[float, float, float, float]:
        return self.setup, self.unit, self.holding, self.shortage

    @property
    def _opening_stock(self) -> int:
        return self.S if self.initial is None else self.initial

    def _policy(self) -> theory.Policy:
        if self.demand == "poisson":
            masses = theory.poisson_masses(self.demand_mean)
        else:
            sizes = round(2 * self.demand_mean) + 1
            masses = np.full(sizes, 1 / sizes)
        return theory.Policy(self.s, self.S, *self._prices, masses, self.review == "end")

    def _start(self, policy: theory.Policy, steady: bool) -> np.ndarray:
        return policy.stationary if steady else 1.0 * (policy.levels == self._opening_stock)


def _table(masses: np.ndarray) -> np.ndarray:
    """A distribution function, padded to a power of two so that like policies share a kernel."""
    size = max(1 << (len(masses) - 1).bit_length(), 16)
    return cumulative(np.pad(masses, (0, size - len(masses))))
