"""The steady-state law of a job's delay or sojourn in a FIFO M/M/c queue."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vsim.theory.queues.stations import occupancy


@dataclass(frozen=True)
class JobTime:
    """At arrival rate 1: an exponential wait with Erlang's chance, plus service if `sojourn`."""

    rho: float
    servers: int
    sojourn: bool = True

    @property
    def waits(self) -> float:
        return float(occupancy(self.rho, self.servers)[-1])

    @property
    def mean(self) -> float:
        return self.waits * self._wait + self._service * self.sojourn

    @property
    def variance(self) -> float:
        return self.waits * (2 - self.waits) * self._wait**2 + self._service**2 * self.sojourn

    def ranks(self, values: ArrayLike, spread: ArrayLike = 1.0) -> np.ndarray:
        """The distribution function. A delay of 0 gets the fraction `spread` of that atom."""
        x = np.asarray(values, float)
        if not self.sojourn:
            return (1 - self.waits * np.exp(-x / self._wait)) * np.where(x > 0, 1.0, spread)
        low, high = (
            np.minimum(x / self._wait, x / self._service),
            x / min(self._wait, self._service),
        )
        # The chance that a service is over by x while a wait and that service together are not.
        overrun = x / self._service * np.exp(-low) * special.exprel(low - high)
        return 1 - np.exp(-x / self._service) - self.waits * overrun

    @property
    def _wait(self) -> float:
        return self.rho / (1 - self.rho)

    @property
    def _service(self) -> float:
        return self.rho * self.servers
