"""Select the best of several running simulations, drawing from each only what is needed."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.analysis.sources import Source
from vsim.core.inputs import named_systems
from vsim.display import Columns, Displayed, labels
from vsim.errors import InputError
from vsim.reference.selection.runs import LARGEST, Runs, leaders
from vsim.selection import PROCEDURES, Goal, Procedure
from vsim.text import listed

BUDGET = 10**7
"""The observations that `select` may draw in all, unless told otherwise."""

_CUT_SHORT = "The best so far is given, with no guarantee."
_TIED_LAST = "Several systems of the subset tie for the last place, which goes to the first."
_MESSAGES = {
    "ok": "",
    "tie": "The systems of the subset have the same mean, and the first of them is given.",
    "constant": (
        "Every value drawn from {} was the same. The selection holds if that is deterministic, "
        "and not if it varies in rare events."
    ),
    "source_ended": f"The source of {{}} ended. {_CUT_SHORT}",
    "not_finite": f"The source of {{}} gave NaN, infinity or over 1e60 deltas. {_CUT_SHORT}",
    "budget_spent": (
        f"The budget was spent. {_CUT_SHORT} Raise budget or delta, and check that each system "
        "of the subset has a steady state."
    ),
}


@dataclass(frozen=True, repr=False)
class Selection(Displayed):
    best: int
    """The index of the selected system, or of the first of `top`."""
    subset: tuple[int, ...]
    """The systems not ruled out: those of `top` alone, unless there is a tie, the selection was cut
    short, or the procedure answers with a subset."""
    observations: np.ndarray
    """How many values were used from each system, pilot runs included."""
    status: str
    means: np.ndarray
    """Each system's mean when it was last sampled, without its warm-up."""
    truncated: np.ndarray
    """How many values of each were left out as warm-up."""
    assumes: str | None
    """The data on which P* is guaranteed. None if the procedure, or the status, gives none."""
    message: str
    """The status in plain words. It is empty for `ok`."""
    names: tuple[Any, ...]
    """The keys of a mapping of sources, or else their indices."""
    top: tuple[int, ...] = ()
    """The indices of as many systems as were asked for, best first. Their order has no
    guarantee."""

    @property
    def total_observations(self) -> int:
        return int(self.observations.sum())

    def _columns(self) -> Columns:
        systems, top, subset = range(len(self.names)), set(self.top), set(self.subset)
        return {
            "name": labels(self.names),
            "mean": self.means.tolist(),
            "observations": self.observations.tolist(),
            "truncated": self.truncated.tolist(),
            "chosen": [i in top for i in systems],
            "in_subset": [i in subset for i in systems],
        }

    def _title(self) -> str:
        chosen = listed([str(self.names[i]) for i in self.top or (self.best,)])
        return f"Selection of {chosen}, status {self.status}"

    def _remarks(self) -> list[str]:
        basis = f"P* holds for {self.assumes}." if self.assumes else "P* is not guaranteed."
        return [self.message or basis]


class _Run:
    """Draws from one source, and notes whether it ended or ever varied."""

    def __init__(self, source: Any, name: Any) -> None:
        self._given, self._name = source, name
        self._source: Source | None = None
        self.ended, self.varied, self._first = False, False, None
        if not _restartable(source):
            self(0)

    def __call__(self, n: int) -> np.ndarray:
        try:
            if self._source is None:
                given = self._given
                self._source = Source(given() if _restartable(given) else given, 1)
            values = self._source.take(n)[0]
        except InputError as error:
            raise InputError(f"sources[{self._name!r}]: {error}") from None
        self.ended |= len(values) < n
        if len(values) and not self.varied:
            self._first = values[0] if self._first is None else self._first
            self.varied = bool((values != self._first).any())
        return values


def _restartable(source: Any) -> bool:
    return callable(source) and not isinstance(source, Iterable)


def select(
    sources: Iterable[Any] | Mapping[Any, Any],
    *,
    delta: float,
    pstar: float,
    best: str,
    procedure: str | Procedure = "auto",
    budget: int | None = None,
    common: bool = False,
    top: int = 1,
) -> Selection:
    """Pick the system with the `best` ("min" or "max") steady-state mean.

    The pick is right with probability `pstar` whenever the best leads by `delta`. Each source is
    an iterable of numbers or of arrays of numbers, or a function that starts a new independent
    run and returns one; `dickinson` uses that for its pilot runs. No more than `budget` values
    are used in all (10^7 unless given). Set `common` if the nth values of the sources share their
    random numbers, to gain from that. With `top` = m it picks the best m, and is right whenever the
    mth leads the next by `delta`; a procedure that has no such form, as `auto`, refuses.

    >>> noise = np.random.default_rng(0).normal(size=(4, 1000))
    >>> runs = noise + np.array([[0], [3], [1], [2]])
    >>> select(runs, delta=0.5, pstar=0.95, best="max", procedure="rinott", top=2).top
    (1, 3)
    """
    named = named_systems(sources, "sources")
    goal = Goal.of(len(named), delta, pstar, best, budget, BUDGET, common, "sources", top)
    method = PROCEDURES.one(procedure)
    method.check(goal)
    names, given = tuple(named), list(named.values())
    draws = [_Run(source, name) for name, source in named.items()]
    restart = (lambda i, _: _Run(given[i], names[i])) if all(map(_restartable, given)) else None
    runs = Runs(draws, goal.factor, goal.budget, restart)
    outcome = method.decide(runs, goal)

    with np.errstate(all="ignore"):
        means = runs.means / goal.factor + 0.0
    flagged = {
        "constant": [not run.varied and n > 1 for run, n in zip(draws, runs.used, strict=True)],
        "source_ended": [run.ended for run in draws],
        "not_finite": list(~(np.abs(runs.sums) < LARGEST)),
    }
    status = str(outcome.status)
    if status == "ok" and any(flagged["constant"]):
        status = "constant"
    culprits = [repr(names[i]) for i in np.flatnonzero(flagged.get(status, []))]
    who = f"system {', '.join(culprits[:10])}" if culprits else "a pilot run"
    first = int(outcome.best)
    chosen = np.flatnonzero(leaders(np, outcome.means, outcome.subset, goal.top)).tolist()
    chosen.sort(key=lambda i: (i != first, -np.nan_to_num(outcome.means[i], nan=-np.inf)))
    message = _TIED_LAST if status == "tie" and goal.top > 1 else _MESSAGES[status].format(who)
    return Selection(
        best=first,
        subset=tuple(np.flatnonzero(outcome.subset).tolist()),
        observations=outcome.observations,
        status=status,
        means=means,
        truncated=runs.discarded,
        assumes=method.assumes if status in ("ok", "tie") else None,
        message=message,
        names=names,
        top=tuple(chosen),
    )
