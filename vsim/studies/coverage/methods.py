"""What a coverage job does to each path, and how little of the path that needs."""

import math
from dataclasses import dataclass
from types import ModuleType

import jax
import numpy as np
from jaxtyping import Array

from vsim.core.method import Trait, has
from vsim.estimators import Estimator
from vsim.warmup.base import LaneRule, Rule
from vsim_kernels import segments
from vsim_kernels.fit import Fit
from vsim_kernels.random import Grouping
from vsim_kernels.series import Series

CURVE = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99)
"""The nominal levels at which the coverage function is measured."""
CUT_BINS = 20
GROUP_SIZES: dict[Grouping | None, int] = {None: 1, "antithetic": 2, "stratified": 3}
RUN_STREAMS = 2**20
"""Run j of a replication that has several draws on its stream plus j times this."""

_LEAST_GRAIN = 16
_SPARSE = 48  # values for each place that is read
_MOST_CROWDED = 24  # rows of weights for a block of time: beyond this, to hold the path is quicker


@dataclass(frozen=True)
class Methods:
    """What is done to each path. Cells run over rules, then estimators, then their settings."""

    n: int
    rules: tuple[Rule | None, ...]
    estimators: tuple[Estimator, ...]
    levels: tuple[float, ...]
    grouping: Grouping | None = None
    pooled: int = 1
    """The runs that share the n observations, if they are pooled into one interval."""

    @property
    def runs(self) -> int | None:
        """The independent runs that share the n observations, if there are several."""
        return self.pooled if self.pooled > 1 else self.estimators[0].replicated

    @property
    def length(self) -> int:
        return self.n // (self.runs or 1)

    @property
    def grain(self) -> int:
        """Above 1, only means of groups of this size are needed, and no path is held."""
        if any(self.rules) or self.runs:
            return 1
        grain = math.gcd(*(estimator.grain(self.n) for estimator in self.estimators))
        return grain if grain >= _LEAST_GRAIN else 1

    @property
    def edges(self) -> segments.Edges | None:
        """If only sums between these places are needed, no path is held either."""
        edges = None if any(self.rules) or self.runs else self._read
        if edges and segments.crowding(edges.places) * (1 + edges.areas) <= _MOST_CROWDED:
            return edges
        return None

    @property
    def streamed(self) -> bool:
        return self.grain > 1 or self.edges is not None

    @property
    def summed(self) -> bool:
        """Whether every method works across lanes, at a cost that follows the values in use."""
        rules = all(isinstance(r, LaneRule) or has(r, Trait.PRESET) for r in self.rules if r)
        return rules and all(estimator._summed for estimator in self.estimators)

    @property
    def sparse(self) -> bool:
        """Whether the estimators read sums at few places, and nothing else."""
        if self.runs:
            return self.pooled == 1
        edges = self._read
        return bool(edges and not edges.areas and len(edges.places) * _SPARSE <= self.n)

    @property
    def _read(self) -> segments.Edges | None:
        each = [estimator._edges(self.n) for estimator in self.estimators]
        wanted = [edges for edges in each if edges is not None]
        if len(wanted) < len(each):
            return None
        places = np.unique(np.hstack([0, self.n, *(edges.places for edges in wanted)]))
        return segments.Edges(places, any(edges.areas for edges in wanted))


def allows_for_cut(estimator: Estimator, rule: Rule | None) -> bool:
    """Whether the estimator is `auto`, and the rule chooses its cut from the data."""
    return has(estimator, Trait.AUTOMATIC) and rule is not None and not has(rule, Trait.PRESET)


def of_rows(estimator: Estimator, rows: Array) -> Fit:
    return jax.vmap(lambda row: estimator(Series(row, 0, len(row))))(rows)


def beside(sums: dict, shared: dict) -> dict:
    """`sums`, with the sums that all its settings share repeated for each."""
    settings = sums["intervals"].shape[-1]
    return sums | {name: x.repeat(settings, axis=-1) for name, x in shared.items()}


def joined(xp: ModuleType, parts: list[dict]) -> dict:
    return {name: xp.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}
