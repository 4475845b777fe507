"""What a selection is asked for."""

import math
from dataclasses import astuple, dataclass
from typing import Any

from vsim.core import checks
from vsim.errors import InputError

MOST_SYSTEMS = 100_000


@dataclass(frozen=True)
class Goal:
    """Pick the `best` of `k` systems with probability `pstar` whenever it leads by `delta`."""

    k: int
    delta: float
    pstar: float
    best: str
    budget: int = checks.MOST_OBSERVATIONS
    """The most observations that may be drawn, over all systems."""
    budget_given: bool = False
    common: bool = False
    """Whether the systems share their random numbers."""
    top: int = 1
    """How many to pick, in any order. The last of them must lead the next by `delta`."""

    @classmethod
    def of(
        cls,
        k: int,
        delta: Any,
        pstar: Any,
        best: Any,
        budget: Any = None,
        default_budget: int = checks.MOST_OBSERVATIONS,
        common: Any = False,
        systems: str = "systems",
        top: Any = 1,
    ) -> "Goal":
        """A goal from a user's arguments. `systems` is the name of the one that gave `k`."""
        if not 2 <= k <= MOST_SYSTEMS:
            raise InputError(
                f"{systems} must hold at least two systems to choose between, and at most "
                f"{MOST_SYSTEMS:,}; got {k:,}"
            )
        why = "(the smallest difference of means that matters)"
        delta = checks.number("delta", delta, above=0, why=why)
        checks.number("delta", delta, least=1e-300)
        why = f"(a blind pick among k = {k} systems is right with probability 1/k; 0.95 for 95%)"
        if (top := checks.integer("top", top, 1)) >= k:
            raise InputError(f"top must be less than the number of systems, {k:,}; got {top:,}")
        blind = 1 / math.comb(k, top)
        if top > 1:
            why = f"(the chance that a blind pick of {top} among {k} is right; 0.95 for 95%)"
        limit = default_budget if budget is None else budget
        return cls(
            k,
            delta,
            checks.number("pstar", pstar, above=blind, below=1, why=why),
            checks.choice("best", best, ("min", "max")),
            checks.integer("budget", limit, 1, checks.MOST_OBSERVATIONS),
            budget is not None,
            checks.flag("common", common),
            top,
        )

    @property
    def identity(self) -> str:
        """As a job's identity spells it, which is without `top` if that is 1."""
        return str(astuple(self)[: None if self.top > 1 else -1])

    @property
    def factor(self) -> float:
        """What turns a value into units of delta, signed so that larger is better."""
        return (1 if self.best == "max" else -1) / self.delta

    @property
    def pair_error(self) -> float:
        """1 - P*, shared among the pairs of a best system and one that could displace it."""
        return (1 - self.pstar) / (self.top * (self.k - self.top))
