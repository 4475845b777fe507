"""The M/M/1 queue."""

import numpy as np

from vsim.core import checks
from vsim.processes.base import Process, traced
from vsim.reference.processes import lindley as twin
from vsim.reference.random import Variates
from vsim_kernels.processes.lindley import Lindley


class MM1(Process):
    """M/M/1 queue with arrival rate 1 and load `rho`, by the Lindley recursion.

    The mean delay is rho^2 / (1 - rho), and the mean sojourn rho more.
    """

    name = "mm1"
    examples = ("mm1(rho=0.8)", 'mm1(rho=0.5, output="sojourn")')

    rho: float
    output: str = "delay"

    def __check_init__(self) -> None:
        checks.number("rho", self.rho, above=0, below=1, why="for a stable queue")
        checks.choice("output", self.output, ("delay", "sojourn"))

    @property
    def mean(self) -> float:
        return self.rho**2 / (1 - self.rho) + self.rho * (self.output == "sojourn")

    def model(self, steady: bool) -> Lindley:
        rho, start = traced(self.rho, steady)
        return Lindley(rho, start, self.output == "sojourn")

    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        return twin.mm1(variates, n, self.rho, steady, self.output == "sojourn")
