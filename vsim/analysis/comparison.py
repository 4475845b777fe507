"""What finished runs say of which system is best: multiple comparisons with the best.

Each system has an interval of its own at `level(goal)`, whose two arms may differ. If b is the
true best, then with probability P* no other system j has gained on it by more than w[b, j], the
root of the sum of the squares of b's upper arm and j's lower one. Everything here follows from
that one event (Hsu's argument), so it all holds together. For systems that share their random
numbers, w[b, j] is instead an arm of the interval for their difference. For the best m, the
event is the same for each of the m against each of the rest.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from vsim.analysis.independent import FEW
from vsim.analysis.pairs import Pairs, require_matched
from vsim.analysis.result import Interval, rounded_up
from vsim.analysis.sample import Sample
from vsim.analysis.standing import Standing
from vsim.core import checks
from vsim.core.inputs import named_systems
from vsim.errors import InputError
from vsim.selection import Goal

_ROUGH = 3.0  # times the arms of an interval whose status is not ok
_SHORT_RUN = 300  # effective observations
_TRUSTED_CONSTANT = 512


def level(goal: Goal) -> float:
    """That of each system's own interval: each tail has a (k - 1)th of 1 - P*, for one best."""
    return 1 - 2 * goal.pair_error


def compare(
    samples: Iterable[Any] | Mapping[Any, Any],
    *,
    delta: float,
    pstar: float,
    best: str,
    estimator: Any = "auto",
    warmup: Any = "auto",
    paired: bool = False,
    top: int = 1,
) -> Standing:
    """The standing of systems that have each been run for some time. They may differ in length.

    Each system is one series, several runs, or a result of `replicate`. Fewer than 64 values that
    show no correlation are taken as replications. A dictionary's keys name the systems. With
    `paired`, the i-th value or run of each had the same random numbers, and the systems are
    compared by their differences, which common random numbers make far more precise. With `top`
    = m the question is which are the best m, and the systems are not paired.

    >>> costs = {"A": [5.1, 9.2, 7.0, 12.3, 3.9], "B": [5.8, 9.8, 7.5, 13.0, 4.5]}
    >>> found = compare(costs, delta=0.3, pstar=0.95, best="min", paired=True)
    >>> found.best_name, found.guaranteed
    ('A', True)
    """
    given = named_systems(samples, "samples")
    systems = [Sample.of(x, "samples") for x in given.values()]
    goal = Goal.of(len(systems), delta, pstar, best, systems="samples", top=top)
    if checks.flag("paired", paired):
        require_matched({name: x.runs for name, x in zip(given, systems, strict=True)})
        systems = [x.in_order_of(systems[0]) for x in systems]
    independent = _are_replications(systems, estimator, warmup)
    options = {"level": level(goal), "warmup": warmup, "estimator": estimator}
    intervals = [
        x.interval(**options, independent=None if x.replicated else independent) for x in systems
    ]
    runs = [x.runs for x in systems]
    pairs = Pairs.of(runs, intervals, estimator, independent=independent) if paired else None
    return standing(intervals, list(map(drift, runs)), goal, list(given), pairs)


def _are_replications(systems: Sequence[Sample], estimator: Any, warmup: Any) -> bool:
    """One reading for all the systems, of which a few may look correlated by chance."""
    if any(x.several or not (x.replicated or len(x.runs[0]) < FEW) for x in systems):
        return False
    doubts = sum(not x.is_independent(None, estimator, warmup) for x in systems)
    return 3 * doubts <= len(systems)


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


def standing(
    intervals: Sequence[Interval],
    trends: Sequence[int],
    goal: Goal,
    names: Sequence[Any],
    pairs: Pairs | None = None,
) -> Standing:
    """From each system's interval at `level(goal)`, the `drift` of its runs, and any pairing."""
    sign, k, m = (1 if goal.best == "max" else -1), goal.k, goal.top
    if pairs and m > 1:
        raise InputError(f"systems are paired only to find the one best, and top is {m}")
    x = sign * np.array(pairs.means if pairs else [own.estimate for own in intervals], float)
    worse, better = np.array(list(map(_arms, intervals, trends))).T[::sign]
    known = np.isfinite(x)
    order = np.argsort(-np.where(known, x, -np.inf), kind="stable")
    leader, last, chosen = int(order[0]), order[m - 1], np.isin(np.arange(k), order[:m])
    filled, others = np.where(known, x, 0.0), lambda i: np.arange(k) != i
    sound = [pairs.excuses(own) if pairs else own.status == "ok" for own in intervals]

    def margin(i: int, j: int) -> float:
        """By how much more than it seems i may lead j, on the evidence of their differences."""
        assert pairs is not None
        arm = _arms(pairs.between(i, j), 0)[::sign][1] if i != j else 0.0
        return arm if sound[i] and sound[j] else max(arm, math.hypot(better[i], worse[j]))

    def reach(i: int) -> np.ndarray:
        """The most by which i, if it is the best, can lead each system."""
        if pairs is None:
            return filled[i] - filled + np.hypot(better[i], worse)
        if (lead := filled[i] - filled[leader] + margin(i, leader)) < 0:
            return np.full(k, lead)  # it is ruled out, so its other pairs do not matter
        return filled[i] - filled + [margin(i, j) for j in range(k)]

    ahead = np.array([np.partition(reach(i)[others(i)], m - 1)[m - 1] for i in range(k)])
    candidates = ahead >= 0
    subset, leads = tuple(np.flatnonzero(candidates).tolist()), np.zeros((m, k))
    for i in subset:  # the m greatest leads that each system may be conceding
        leads = np.partition(np.vstack([leads, np.where(others(i), reach(i), 0)]), 0, axis=0)[1:]
    behind = leads.min(axis=0)
    risk = max((reach(i)[chosen].max() for i in subset if not chosen[i]), default=0.0)
    rivals = np.where(known, x, np.nan)[np.where(chosen, order[m], last)]

    versus = [pairs.between(i, leader) if pairs and i != leader else None for i in range(k)]
    doubts = [intervals[i].status for i in subset if not sound[i]]
    doubts += [pair.status for i in subset if (pair := versus[i]) and pair.status != "ok"]
    guaranteed = bool(risk <= goal.delta and not doubts)
    status = "ok" if guaranteed else doubts[0] if doubts else "too_short"
    if x[last] == rivals[last] and "not_finite" not in doubts:
        status = "tie"

    gaps = np.where(candidates, x[last] - x, np.nan)
    gaps[chosen] = x[chosen] - x[last] + np.fmin.reduce(gaps[~chosen])
    more = np.zeros(k)
    for i in () if guaranteed else subset:
        if pairs is None or not sound[i]:
            more[i] = _more(intervals[i], np.fmax(goal.delta, gaps[i]) / math.sqrt(2))
    for i in () if guaranteed else subset:
        if pair := versus[i]:  # a further pair takes a run of both
            growth = _more(pair, np.fmax(goal.delta, gaps[i])) / max(pair.observations, 1)
            for j in (i, leader):
                more[j] = np.maximum(more[j], np.ceil(growth * intervals[j].observations - 1e-9))
    ends = (-behind + 0.0, np.maximum(ahead, 0))[::sign]
    low, high = (sign * end + 0.0 for end in ends)
    return Standing(
        *(leader, subset, guaranteed, status, sign * (x - rivals) + 0.0, low, high, more),
        intervals=tuple(intervals),
        names=tuple(names),
        pairs=tuple(versus) if pairs else None,
        delta=goal.delta,
        pstar=goal.pstar,
        top=tuple(order[:m].tolist()),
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
