"""Starting rules, which watch a queue's inputs to decide when data collection begins."""

import abc
import math

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from vsim.core import checks, runtime
from vsim.core.method import Method, Registry, difference
from vsim.reference.random import Variates
from vsim.reference.warmup import starting as twin
from vsim.theory.sojourn import JobTime
from vsim_kernels.random import seed_words
from vsim_kernels.warmup.starting import Starter


class StartingRule(Method):
    """Begin after a completion at which the estimated load is near the true one and has risen."""

    delta: float

    def __check_init__(self) -> None:
        checks.number("delta", self.delta, above=0)

    @property
    @abc.abstractmethod
    def window(self) -> float:
        """The completions after which the estimate begins afresh."""

    def starter(self, queue: JobTime, seed: int, budget: int, precision: str) -> Starter:
        values = (queue.rho, queue.sojourn, self.delta, self.window)
        rho, sojourn, delta, window = (np.asarray(value, float) for value in values)
        return Starter(
            rho, sojourn, delta, window, np.asarray(budget, np.int32), seed_words(seed),
            queue.servers, precision == "double",
        )  # fmt: skip

    def sample(
        self,
        queue: JobTime,
        replications: np.ndarray,
        seed: int,
        budget: int,
        backend: str,
        precision: str = "double",
    ) -> tuple[np.ndarray, np.ndarray]:
        """The jobs that each replication passes over and the value of the next, or -1 and NaN."""
        if backend == "numpy":
            variates = Variates(seed, 0, replications)
            settings = queue.rho, queue.servers, queue.sojourn, self.delta, self.window, budget
            runs = [twin.start(variates.only(i), *settings) for i in range(variates.reps)]
            return np.array([run[0] for run in runs]), np.array([run[1] for run in runs])
        count = len(replications)
        size = 1 << (count - 1).bit_length()  # so that few shapes are compiled
        padded = np.resize(replications, size).astype(np.uint32)
        with runtime.scope(precision):
            starter = self.starter(queue, seed, budget, precision)
            start, first = _run(starter, padded, np.arange(size) < count)
        return np.asarray(start, np.int64)[:count], np.asarray(first, float)[:count]

    def discrepancy(self) -> float:
        gaps = []
        for queue in (JobTime(0.8, 3), JobTime(0.95, 3, sojourn=False)):
            ours, theirs = (
                self.sample(queue, np.arange(300), 1979, 400, path) for path in ("jax", "numpy")
            )
            gaps += [difference(ours[0], theirs[0]), difference(ours[1], theirs[1], queue.mean)]
        return max(gaps)


class AdlakhaFishman(StartingRule):
    """Begin once the load over the current `m` jobs is within `delta` of rho and has just risen.

    After k completions of a window, the estimate is (k - 1) / k times those jobs' total service
    time, over the servers times their total interarrival time. If m do not meet the rule, a new
    window begins (Adlakha and Fishman 1979, algorithm START). They recommend the defaults.
    """

    name = "adlakha_fishman"
    examples = ("adlakha_fishman(delta=0.001, m=150)", "adlakha_fishman(delta=0.02, m=2)")

    delta: float = 0.0001
    m: int = 5000

    def __check_init__(self) -> None:
        checks.integer("m", self.m, 2, checks.MOST_OBSERVATIONS)

    @property
    def window(self) -> float:
        return self.m


class FishmanMoore(StartingRule):
    """Begin once the load over all jobs so far is within `delta` of rho and has just risen.

    This is rule 2 of Adlakha and Fishman (1979), who give it from Fishman and Moore with this
    default. As the estimate is never reset, a few runs take very long.
    """

    name = "fishman_moore"

    delta: float = 0.0025

    @property
    def window(self) -> float:
        return math.inf


STARTING_RULES: Registry[StartingRule] = Registry(
    "starting rule", StartingRule, [AdlakhaFishman, FishmanMoore]
)


@runtime.compiled_for_one_core
def _run(starter: Starter, replications: ArrayLike, live: ArrayLike) -> tuple[Array, Array]:
    return starter(jnp.asarray(replications), jnp.asarray(live))
