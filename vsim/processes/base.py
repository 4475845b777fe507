"""What a process offers: exact answers, a kernel, and a NumPy twin."""

import abc
import math
from typing import Any

import numpy as np
from jaxtyping import Array

from vsim.core import runtime
from vsim.core.method import Method, difference
from vsim.reference.random import Variates
from vsim_kernels import paths
from vsim_kernels.random import Stream, seed_words


class Process(Method):
    """Something that can be simulated, from its steady state or from an empty one."""

    @property
    def mean(self) -> float | None:
        """The exact steady-state mean, or None where it is not known."""
        return None

    def autocovariance(self, n: int) -> np.ndarray | None:
        """The exact steady-state autocovariances at lags 0 to n - 1, or None."""
        return None

    def transient_mean(self, n: int) -> np.ndarray | None:
        """The exact mean of each of the first `n` observations from an empty start, or None."""
        return None

    @property
    def _bounds(self) -> tuple[float, float] | None:
        """A floor and a ceiling, for a process that has a property `bounds` with either."""
        if not isinstance(getattr(type(self), "bounds", None), property):
            return None  # it may be a parameter of a user's process
        low, high = getattr(self, "bounds")  # noqa: B009
        if low is None and high is None:
            return None
        return -math.inf if low is None else float(low), math.inf if high is None else float(high)

    @property
    def burn_in(self) -> int:
        """Observations to discard for a steady start, where the stationary law is not at hand."""
        return 0

    @property
    def state_bytes(self) -> int:
        """Memory that the kernel keeps for one replication, if more than a few values."""
        return 0

    @property
    def _expected(self) -> dict[str, float]:
        """For a plan: its "burn_in", and any "events" an observation and "start" steps."""
        return {"burn_in": self.burn_in}

    @property
    def _longest(self) -> int:
        """The most observations that a run can have."""
        return 2**62

    @abc.abstractmethod
    def model(self, steady: bool) -> paths.Model:
        """The kernel, with its parameters as NumPy arrays so that they are traced."""

    @abc.abstractmethod
    def reference(self, variates: Variates, n: int, steady: bool) -> np.ndarray:
        """The NumPy twin: [reps, n] observations from the same variates as the kernel's."""

    def sampler(self, start: str) -> paths.Model:
        """The kernel for a start, burn-in included."""
        model, blocks = self.model(start == "steady"), self._burn_in_blocks(start)
        return paths.BurntIn(model, np.asarray(blocks)) if blocks else model

    def sample(self, variates: Variates, n: int, start: str, backend: str) -> np.ndarray:
        """[reps, n] observations in double precision, burn-in included."""
        if backend == "numpy":
            skipped = self._burn_in_blocks(start) * paths.BLOCK
            return self.reference(variates, skipped + n, start == "steady")[:, skipped:]
        key = seed_words(variates.seed), np.uint32(variates.stream)
        replications = variates.replications.astype(np.uint32)
        with runtime.scope():
            return np.asarray(_paths(self.sampler(start), key, replications, n, variates.grouping))

    def discrepancy(self) -> float:
        variates, gaps = Variates(1990, 0, np.arange(8)), []
        for start in ("steady", "empty"):
            ours, theirs = (self.sample(variates, 200, start, path) for path in ("jax", "numpy"))
            gaps.append(difference(ours, theirs, np.nanmax(np.abs(theirs))))
        return max(gaps)

    def _burn_in_blocks(self, start: str) -> int:
        return math.ceil(self.burn_in / paths.BLOCK) if start == "steady" else 0


class Unbounded:
    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """A floor and a ceiling that no value passes, or None, as `vsim.interval` takes them."""
        return None, None


class NonNegative:
    @property
    def bounds(self) -> tuple[float | None, float | None]:
        """A floor and a ceiling that no value passes, or None, as `vsim.interval` takes them.

        >>> import vsim
        >>> vsim.process("mm1(rho=0.8)").bounds
        (0.0, None)
        """
        return 0.0, None


def traced(*values: object) -> list[np.ndarray]:
    """Parameters as float arrays, so that a kernel compiled for one setting serves them all."""
    return [np.asarray(value, float) for value in values]


@runtime.compiled
def _paths(model: paths.Model, key: tuple, replications: Any, n: int, grouping: Any) -> Array:
    stream = Stream.open(key[0], key[1], replications, double=True, grouping=grouping)
    return paths.paths(model, stream, n)
