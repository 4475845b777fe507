"""What finished runs say of which system is best: multiple comparisons with the best.

Each system has an interval of its own at `level(goal)`, whose two arms may differ. If b is the
true best, then with probability P* no other system j has gained on it by more than w[b, j], the
root of the sum of the squares of b's upper arm and j's lower one. Everything here follows from
that one event (Hsu's argument), so it all holds together.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.analysis.interval import Interval, interval
from vsim.analysis.result import rounded_up
from vsim.core.inputs import as_array, named_systems
from vsim.errors import InputError
from vsim.selection import Goal

_ROUGH = 3.0  # times the arms of an interval whose status is not ok
_SHORT_RUN = 300  # effective observations
_TRUSTED_CONSTANT = 512


@dataclass(frozen=True)
class Standing:
    """Arrays have an entry for each system."""

    best: int
    """The index of the best so far."""
    subset: tuple[int, ...]
    """The systems that cannot be ruled out."""
    guaranteed: bool
    """Whether, with confidence P*, `best` is the best or within delta of it."""
    status: str
    difference: np.ndarray
    """Each mean less that of the best of the others. `low` and `high` bound them all at once."""
    low: np.ndarray
    high: np.ndarray
    more: np.ndarray
    """About how many more observations would settle it; NaN if there is no telling."""
    intervals: tuple[Interval, ...]


def level(goal: Goal) -> float:
    """That of each system's own interval: each tail has a (k - 1)th of 1 - P*."""
    return 1 - 2 * goal.pair_error


def compare(
    samples: Iterable[Any] | Mapping[Any, Any],
    *,
    delta: float,
    pstar: float,
    best: str,
    estimator: Any = "auto",
    warmup: Any = "auto",
) -> Standing:
    """The standing of systems that have each been run for some time. They may differ in length."""
    runs = [as_array(x, "samples") for x in named_systems(samples, "samples").values()]
    goal = Goal.of(len(runs), delta, pstar, best, systems="samples")
    options = {"level": level(goal), "warmup": warmup, "backend": "numpy"}
    intervals = [interval(x, estimator, pool=x.ndim > 1, **options) for x in runs]
    if any(np.ndim(own.status) for own in intervals):
        raise InputError("samples must hold a series or [runs, time], and estimator one setting")
    return standing(intervals, [drift(np.atleast_2d(x)) for x in runs], goal)


def drift(runs: Iterable[np.ndarray]) -> int:
    """1 if the quarters of every run rise in turn, -1 if they fall, and otherwise 0."""
    with np.errstate(all="ignore"):
        quarters = [[q.mean() for q in np.array_split(x, 4)] for x in runs if len(x) >= 4]
        steps = np.diff(np.reshape(quarters, (-1, 4)))
    return int((steps > 0).all()) - int((steps < 0).all())


def _arms(own: Interval, trend: int) -> tuple[float, float]:
    """How far below and above its estimate a mean may lie."""
    if own.status == "constant" and own.observations >= _TRUSTED_CONSTANT:
        return 0.0, 0.0
    if not math.isfinite(own.high - own.low):
        return math.inf, math.inf
    below, above = max(own.estimate - own.low, 0), max(own.high - own.estimate, 0)
    if own.status != "ok":
        below, above = _ROUGH * below, _ROUGH * above
    elif min(below, above) > 0:
        # A skewed interval misses on its long side more often than its level says, most of all in
        # a short run, and here each side stands alone. So the long arm is stretched further.
        power, short = 1 + _SHORT_RUN / np.fmax(own.effective_size, 10), min(below, above)
        below, above = (x * min(min(x / short, _ROUGH) ** power, _ROUGH) for x in (below, above))
    if own.status == "not_stationary":  # it may end up anywhere, but for where it has come from
        return below if trend > 0 else math.inf, above if trend < 0 else math.inf
    return below, above


def standing(intervals: Sequence[Interval], trends: Sequence[int], goal: Goal) -> Standing:
    """From each system's interval at `level(goal)`, and the `drift` of its runs."""
    sign, k = (1 if goal.best == "max" else -1), goal.k
    x = sign * np.array([own.estimate for own in intervals], float)
    worse, better = np.array(list(map(_arms, intervals, trends))).T[::sign]
    known = np.isfinite(x)
    leader = int(np.argmax(np.where(known, x, -np.inf)))
    filled, others = np.where(known, x, 0.0), lambda i: np.arange(k) != i

    def reach(i: int) -> np.ndarray:
        """The most by which i, if it is the best, can lead each system."""
        return filled[i] - filled + np.hypot(better[i], worse)

    ahead = np.array([reach(i)[others(i)].min() for i in range(k)])
    candidates = ahead >= 0
    subset, behind = tuple(np.flatnonzero(candidates).tolist()), np.zeros(k)
    for i in subset:
        behind = np.maximum(behind, np.where(others(i), reach(i), 0))
    rivals = np.array([np.fmax.reduce(np.where(known, x, np.nan)[others(i)]) for i in range(k)])

    doubts = [intervals[i].status for i in subset if intervals[i].status != "ok"]
    guaranteed = bool(behind[leader] <= goal.delta and not doubts)
    status = "ok" if guaranteed else doubts[0] if doubts else "too_short"
    if x[leader] == rivals[leader] and "not_finite" not in doubts:
        status = "tie"

    gaps = np.where(candidates, x[leader] - x, np.nan)
    gaps[leader] = np.fmin.reduce(gaps[others(leader)])
    more = np.zeros(k)
    for i in () if guaranteed else subset:
        more[i] = _more(intervals[i], np.fmax(goal.delta, gaps[i]) / math.sqrt(2))
    ends = (-behind + 0.0, np.maximum(ahead, 0))[::sign]
    low, high = (sign * end + 0.0 for end in ends)
    difference = sign * (x - rivals) + 0.0
    return Standing(
        leader, subset, guaranteed, status, difference, low, high, more, tuple(intervals)
    )


def _more(own: Interval, arm: float) -> float:
    """Further observations that would bring the longer arm of an interval down to `arm`."""
    if own.status == "not_stationary" or not 0 < own.half_length < math.inf:
        total = own.needed
    else:
        longer = max(own.high - own.estimate, own.estimate - own.low)
        total = own.observations_for(arm * own.half_length / longer, relative=False)
    if total <= own.observations and max(_arms(own, 0)) > arm:  # only the stretching is left
        total = 2 * own.observations
    extra = float(total) - own.observations
    return float(rounded_up(np.array(extra))) if extra > 0 else extra if math.isnan(extra) else 0.0
