"""Kevork's case study."""

import math

import numpy as np

from vsim.core import checks
from vsim.processes.base import NonNegative, Process
from vsim.reference.processes.events import collect
from vsim.reference.processes.steelworks import Works
from vsim.reference.random import Variates
from vsim.theory.computers import cumulative
from vsim.theory.inventory import poisson_masses
from vsim_kernels.processes import steelworks as kernel
from vsim_kernels.processes.events import LEAST_CAPACITY, state_bytes

_MOST_A_BLOW = {"wastage": 1, "response": 2, "crane_wait": 6}  # observations, on average


class Steelworks(Process, NonNegative):
    """A plant in which torpedo cars take iron from blast furnaces to a crane and steel furnaces.

    It follows the listing in Kevork (1990, appendix A). The `output` is the "wastage" of each blow,
    which is the iron that found no idle torpedo; the "crane_wait" of a torpedo before each
    transfer to the ladle; or the "response" time of each trip, from leaving the blast furnace to
    being back. No exact mean is known.
    """

    name = "steelworks"
    examples = ("steelworks", 'steelworks(output=["crane_wait", "response"])')

    torpedoes: int = 10
    blast_furnaces: int = 2
    steel_furnaces: int = 5
    output: str = "wastage"

    def __check_init__(self) -> None:
        checks.integer("torpedoes", self.torpedoes, 1, 100)
        checks.integer("blast_furnaces", self.blast_furnaces, 1, 20)
        checks.integer("steel_furnaces", self.steel_furnaces, 1, 50)
        checks.choice("output", self.output, kernel.OUTPUTS)

    @property
    def burn_in(self) -> int:
        """The observations of 32 blows a furnace, and of three times the blows that fill the fleet.

        The first lets the furnaces drift out of step. The second is the time in which the surplus
        of iron over what the crane can take would fill every torpedo.
        """
        interval = (kernel.MELT_MEAN + kernel.BLOW) / self.blast_furnaces
        ladles = kernel.WEIGHT_MEAN / kernel.LADLE_LOAD
        trip = kernel.TRANSFER + kernel.CRANE_TRAVEL + kernel.CHARGE + kernel.CRANE_RETURN
        refining = kernel.CHARGE + kernel.REFINE_LEAST + kernel.REFINE_EXTRA
        needed = max(ladles * trip + 2 * kernel.TRANSFER, ladles * refining / self.steel_furnaces)
        surplus = kernel.WEIGHT_MEAN * abs(1 - interval / needed)  # of each blow
        filling = self.torpedoes * kernel.WEIGHT_MEAN / 2 / surplus
        return math.ceil(32 * self.blast_furnaces + 3 * filling) * _MOST_A_BLOW[self.output]

    @property
    def state_bytes(self) -> int:
        return state_bytes(LEAST_CAPACITY, sum(self._sizes))

    @property
    def _expected(self) -> dict[str, float]:
        events = 1 + _MOST_A_BLOW["crane_wait"]
        return super()._expected | {"events": events / _MOST_A_BLOW[self.output]}

    def model(self, steady: bool) -> kernel.Steelworks:
        travel = cumulative(poisson_masses(kernel.TRAVEL_MEAN))
        output = np.asarray(kernel.OUTPUTS.index(self.output), np.int32)
        return kernel.Steelworks(LEAST_CAPACITY, travel, output, *self._sizes)

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        return collect(variates, n, lambda one: Works(one, *self._sizes).run(self.output))

    @property
    def _sizes(self) -> tuple[int, int, int]:
        return self.blast_furnaces, self.torpedoes, self.steel_furnaces
