"""When there have been enough runs, and how many to make next.

Every decision depends only on the results so far, in the order of their seeds. Runs are asked for
in stages, so that any executor makes the same ones and none is wasted.
"""

import math
from dataclasses import dataclass

import numpy as np

from vsim.analysis import independent
from vsim.analysis.result import Interval, rounded_up

_AHEAD, _AHEAD_SHARE = 5, 0.05  # runs for which the precision must hold, after it is first met
_LEAST_STEP, _LEAST_STEP_SHARE = 2, 0.02
_MOST_WIDENING = 1.1  # a stop picks out a narrow interval, and this gives some width back
_CONSTANT, _CONSTANT_ZERO = 100, 1000  # runs, after which an output is taken never to vary
_NEAR, _FAR = 3.0, 4.0  # standard errors: a mean may be zero; it is surely no further from zero

_SAID = {
    "constant": (
        "All {runs:,} runs gave {value:.10g}. Check that the model uses its seed. If it does, the "
        "output may still vary in rare runs."
    ),
    "budget_spent": "The budget of {runs:,} runs was spent before the precision was met.",
    "interrupted": "The runs were interrupted. Pass this result as resume= to go on.",
    "failed": "A run failed. Pass this result as resume= to go on.",
}


@dataclass(frozen=True)
class Goal:
    relative: bool
    level: float
    budget: int
    least: int


def interval_of(values: np.ndarray, level: float) -> Interval:
    """The interval for one output, as if the number of runs had been fixed."""
    if len(values) > 1 and is_share(values):
        return independent.share_of(values, level)
    return independent.mean_of(values, level)


def is_share(values: np.ndarray) -> bool:
    return bool(((values == 0) | (values == 1)).all())


class Look:
    """Where one output stands after some runs."""

    def __init__(self, values: np.ndarray, precision: float, goal: Goal) -> None:
        self.values, self.goal, self.runs = values, goal, len(values)
        self.own = own = interval_of(values, goal.level)
        self.target = precision * (abs(own.estimate) if goal.relative else 1)
        self.met = own.status == "ok" and own.half_length <= self.target
        self.near_zero = bool(
            goal.relative
            and own.status == "ok"
            and not self.met
            and abs(own.estimate) < _NEAR * own.standard_error
            and values.min() < 0 < values.max()
        )
        if own.status == "constant":
            rare = goal.relative and not own.estimate
            self.wanted = float(_CONSTANT_ZERO if rare else _CONSTANT)
            if not rare and is_share(values):
                self.wanted = max(self.wanted, self.runs * own.half_length / self.target)
            self.hopeless = self.runs >= self.wanted
            return
        self.wanted = float(np.fmax(self._runs_for(self.target), own.needed))
        furthest = abs(own.estimate) + _FAR * own.standard_error
        self.hopeless = self.near_zero and self._runs_for(precision * furthest) > goal.budget

    def _runs_for(self, half_length: float) -> float:
        growth = self.own.half_length / half_length if half_length else math.inf
        return self.runs * growth * growth

    def result(self, unmet: str, chosen: bool) -> Interval:
        """`unmet` is why the runs ended early. `chosen`: this output once kept them going."""
        own = self.own
        if own.status == "not_finite":
            return own
        if own.status == "constant" and unmet == "budget_spent":
            return self._saying(own.status)
        if unmet == "budget_spent" and self.met:
            if not chosen or is_share(self.values):
                return own
            room = min(max((1 - 1e-9) * self.target / own.half_length, 1), _MOST_WIDENING)
            low, high = (own.estimate + room * (end - own.estimate) for end in (own.low, own.high))
            return own._with(low=low, high=high, _reach=own.half_length)
        if unmet == "budget_spent" and self.near_zero:
            return own._with(status="near_zero")
        more = self.runs < self.wanted < math.inf
        return self._saying(unmet, float(rounded_up(np.array(self.wanted))) if more else math.nan)

    def _saying(self, status: str, needed: float = math.nan) -> Interval:
        said = _SAID[status].format(runs=self.runs, value=self.own.estimate)
        if status == "constant" and not math.isnan(self.own.low):
            said += " The interval holds if it can only be 0 or 1."
        if self.own._why == "rare_events":
            said += " The mean rests on a few rare events, so the interval is rough."
        if not math.isnan(needed):
            said += f" About {needed:,.0f} runs are needed."
        return self.own._with(status=status, needed=needed, _said=said)


class Plan:
    """The number of runs to reach next, from each look at them."""

    def __init__(self, goal: Goal) -> None:
        self.goal, self.runs = goal, min(goal.least, goal.budget)
        self.expected = float(self.runs)
        self.chosen: set[int] = set()
        """The outputs that have failed a look."""
        self._settled = False

    def advance(self, looks: list[Look], more_in_hand: bool) -> bool:
        """Whether to go on, and if so move `runs` on to the end of the next stage."""
        n, unmet = self.runs, [look for look in looks if not (look.met or look.hopeless)]
        if n == self.goal.budget or any(look.own.status == "not_finite" for look in looks):
            return False
        self.chosen |= {place for place, look in enumerate(looks) if not look.met}
        confirmed = self._settled or not any(look.met for look in looks)
        if not unmet and confirmed and not more_in_hand:
            return False
        self._settled = not unmet
        if unmet:  # half of the way, as the forecast is rough
            wanted = max(math.inf if math.isnan(look.wanted) else look.wanted for look in unmet)
            step = min(max((wanted - n) / 2, _LEAST_STEP, _LEAST_STEP_SHARE * n), n)
        else:
            wanted, step = n, max(_AHEAD, _AHEAD_SHARE * n)
        self.runs = min(n + int(step), self.goal.budget)
        self.expected = min(max(wanted, self.runs), self.goal.budget)
        return True
