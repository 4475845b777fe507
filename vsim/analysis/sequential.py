"""Draw from a running simulation until its steady-state mean is known precisely enough."""

import dataclasses
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from scipy import special

from vsim.analysis import methods
from vsim.analysis.estimates import Estimates
from vsim.analysis.result import Interval, rounded_up
from vsim.analysis.sources import Batches, Source
from vsim.core import checks
from vsim.core.inputs import shaped
from vsim.core.rows import Rows
from vsim.errors import InputError
from vsim.notices import notify

BUDGET = 10_000_000
FIRST_LOOK = 256

_BATCHES, _STRIDE = 512, 32  # the most batches held, and how many are added between looks
_AT_ONCE = 2**16  # values read before they are summed

# Stopping when an interval is narrow picks out those that are too narrow. These guard against that.
_LEAST_MARGIN, _MOST_MARGIN = 1.08, 1.22  # on 64 plain batch means, whose interval is steadier
_MARGIN_PER_SKEW = 1.3
_MOST_SHORTFALL = 0.5
_SKEWED, _PASSES = 0.09, 12  # a skewed run may be in a lull: it must seem ample at so many looks
_MOST_WIDENING = 1.3
_WORTH_CUTTING = 0.6  # of the standard error without a cut

_NEAR, _FAR = 3.0, 4.0  # standard errors: a mean may be zero; it is surely no further from zero

# The rule costs more than the rest of a look, so it waits until the half-length is within sight.
_IN_SIGHT = 1.25  # times the target
_GROUPS = 16  # of the last half, whose plain interval no start can widen


def sequential(
    source: Iterable[Any],
    *,
    precision: float | Sequence[float],
    relative: bool = True,
    level: float = 0.95,
    budget: int = BUDGET,
    least: int = FIRST_LOOK,
    warmup: str | None = "auto",
    outputs: int | None = None,
) -> Interval:
    """Read `source` until the interval for its mean has a half-length of at most `precision`.

    `precision` is a share of the estimate, or with `relative=False` in the data's units. At least
    `least` and at most `budget` observations are used, warm-up included, and `.observations` says
    how many. Memory does not grow with them. If the precision is not met, the result is what is
    known by then, and its status says why.

    The source gives numbers, or lists or 1-D arrays of successive values. For several outputs it
    gives tuples, mappings, data frames or arrays [outputs, time]; or, if `outputs` says how many
    there are, 1-D arrays with a value of each. Each then has its own interval at `level`, and may
    have its own precision. The run goes on until they are all met.

    >>> x = vsim.simulate("normal(mean=10)", 20_000, backend="numpy")[0]
    >>> found = vsim.sequential(x, precision=0.01)
    >>> found.status, bool(found.half_length <= 0.01 * found.estimate)
    ('ok', True)
    """
    targets = [checks.number("precision", x, above=0) for x in checks.axis("precision", precision)]
    goal = _Goal(
        np.array(targets)[:, None],
        checks.flag("relative", relative),
        checks.level(level),
        checks.integer("budget", budget, 1, 2**62),
        checks.choice("warmup", "none" if warmup is None else warmup, ("auto", "none")) == "auto",
    )
    if (least := checks.integer("least", least, 1)) < min(FIRST_LOOK, goal.budget):
        notify(
            f"least={least} has no effect: sequential needs {FIRST_LOOK} observations to judge "
            "their correlation. If each is an independent run, vsim.replicate stops sooner"
        )
    reader = Source(source, None if outputs is None else checks.integer("outputs", outputs, 1))
    block = reader.take(min(FIRST_LOOK, goal.budget))
    if len(targets) not in (1, len(block)) and block.size:
        raise InputError(
            f"precision must be one number, or one for each of the source's {len(block)} "
            f"output(s); got {len(targets)}"
        )
    if not block.size:
        return _nothing(goal, (len(block),) * reader.several)

    batches = Batches(len(block), _BATCHES)
    with np.errstate(all="ignore"):
        batches.add(block)
    look = None
    for count in looks(goal.budget):
        while batches.count < count and block.size:
            block = reader.take(min(count - batches.count, _AT_ONCE))
            with np.errstate(all="ignore"):
                batches.add(block)
        ended = batches.count < count
        if 2 * count >= min(least, goal.budget) or ended:
            look = _Look(batches, goal, look, "source_ended" if ended else "budget_spent")
            if ended or (look.final and count >= least):
                break
    assert look is not None
    return look.result((len(block),) * reader.several, reader.names)


def looks(budget: int) -> Iterator[int]:
    """The counts at which a run is judged: eight to each doubling, and the budget."""
    count, step = FIRST_LOOK, _STRIDE
    while count < budget:
        yield count
        step *= 2 if count == step * _BATCHES // _STRIDE else 1
        count += step
    yield budget


@dataclasses.dataclass(frozen=True)
class _Goal:
    precision: np.ndarray
    relative: bool
    level: float
    budget: int
    warmup: bool

    @property
    def normal(self) -> float:
        return special.ndtri((1 + self.level) / 2)

    def target(self, mean: np.ndarray) -> np.ndarray:
        return self.precision * (abs(mean) if self.relative else 1)


class _Look:
    """Where each output stands, and the status that it would have if the run stopped here."""

    def __init__(self, batches: Batches, goal: _Goal, before: "_Look | None", unmet: str) -> None:
        self.goal, self.count = goal, batches.count
        heeded = np.ones((len(batches.means), 1), bool)
        if goal.warmup and before and self.count < goal.budget and unmet != "source_ended":
            heeded = before.alert | _in_sight(batches.means, goal)
        fits, dropped, unsettled = _fitted(batches.means, heeded[:, 0] & goal.warmup)
        self.truncated = dropped[:, None] * batches.size
        with np.errstate(all="ignore"):
            mean, deviation = (x[:, None] for x in batches.after(dropped))
            broken = ~np.isfinite(mean) | (fits.status == "not_finite")
            error = np.where(broken, np.nan, fits.error)
            self.fits = dataclasses.replace(
                fits, estimate=np.where(broken, np.nan, mean), error=error, deviation=deviation
            )
            half = np.mean(self.fits.reach(goal.level), axis=0)
            target, skewness = goal.target(mean), np.abs(fits.details.get("skewness", np.nan))
            plain = error / np.sqrt(np.maximum(fits.details.get("inflation", np.nan), 0.5))
            margin = np.minimum(_LEAST_MARGIN + _MARGIN_PER_SKEW * skewness, _MOST_MARGIN)
            ample = margin * goal.normal * plain <= target
            trusted = (fits.shortfall <= _MOST_SHORTFALL) & ~unsettled
            near = goal.relative & trusted & (abs(mean) < _NEAR * error)
            best_case = self.count * (half / (goal.precision * (abs(mean) + _FAR * error))) ** 2
            room = np.clip((1 - 1e-6) * target / half, 1, _MOST_WIDENING)
        reasons = {
            "not_finite": broken,
            "constant": (deviation == 0) & (self.count > 1),
            "not_stationary": unsettled,
            "ok": (half <= target) & (fits.status == "ok"),
            "near_zero": near & (unmet == "budget_spent"),
            "too_short": half <= target,
        }
        self.status = np.select(list(reasons.values()), list(reasons), unmet)
        self.widening = np.where((self.status == "ok") & (self.count > FIRST_LOOK), room, 1.0)
        self.passes: np.ndarray = trusted + (before.passes if before else 0)
        steady = self.passes >= np.where(skewness > _SKEWED, _PASSES, 1)
        met = (self.status == "ok") & steady & ample
        self.final = bool((broken | (heeded & (met | (near & (best_case > goal.budget))))).all())
        close = half <= _IN_SIGHT * target
        self.alert: np.ndarray = close | near | unsettled | (self.truncated > 0)

    def result(self, shape: tuple[int, ...], names: tuple[Any, ...] | None) -> Interval:
        widened = dataclasses.replace(self.fits, error=self.widening * self.fits.error)
        fields = widened.fields(self.goal.level)
        shortfall = fields.pop("shortfall")
        del fields["details"]
        fields |= {
            "standard_error": self.fits.error,
            "effective_size": self.fits.effective_size,
            "status": self.status,
            "observations": np.full(shortfall.shape, self.count),
            "truncated": self.truncated,
            "needed": np.full(shortfall.shape, np.nan),
        }
        known = Interval(**fields, level=self.goal.level, _adaptive=True)
        targets = np.broadcast_to(self.goal.precision, shortfall.shape)[:, 0]
        counts = {x: known.observations_for(x, relative=self.goal.relative) for x in set(targets)}
        needed = np.array([counts[target][output] for output, target in enumerate(targets)])
        needed = np.maximum(needed, self.count * np.maximum(shortfall / _MOST_SHORTFALL, 1.1))
        short = np.isin(self.status, ("budget_spent", "source_ended", "too_short"))
        fields["needed"] = np.where(short, rounded_up(needed), np.nan)
        fields = {name: shaped(values, shape) for name, values in fields.items()}
        fields["observations"] = self.count
        return Interval(**fields, level=self.goal.level, names=names, _adaptive=True)


def _in_sight(means: np.ndarray, goal: _Goal) -> np.ndarray:
    """Whether plain batch means like those of the last half would nearly meet the target."""
    with np.errstate(all="ignore"):
        groups = means.reshape(len(means), 2 * _GROUPS, -1)[:, _GROUPS:].mean(axis=2)
        centre = groups.mean(axis=1, keepdims=True)
        half = goal.normal * np.hypot.reduce(groups - centre, axis=1, keepdims=True)
        return half / np.sqrt((_GROUPS - 1) * 2 * _GROUPS) <= _IN_SIGHT * goal.target(centre)


def _fitted(means: np.ndarray, heeded: np.ndarray) -> tuple[Estimates, np.ndarray, np.ndarray]:
    """Each output's fit, the batches that it drops, and whether it has failed to settle.

    The rule sees the outputs that are `heeded`.

    Over many looks a rule will now and then take a chance excursion for a warm-up, and cutting
    that would stop the run early. So a cut must matter, or remove a start unlike all the rest.
    """
    rows, method = Rows.of(means), methods.estimator("auto")
    whole, dropped = Estimates.of(rows, method, "numpy"), np.zeros(len(means), int)
    if not heeded.any():
        return whole, dropped, np.zeros((len(means), 1), bool)
    cuts = methods.rule("auto").apply(Rows.of(means, 0, heeded * means.shape[1]), "numpy")
    unsettled = cuts.status == "not_stationary"
    if cuts.point.any():
        error = Estimates.of(Rows.of(means, cuts.point), method, "numpy").error
        matters = ~(error >= _WORTH_CUTTING * whole.error)[:, 0]
        kept = [x[point:] for x, point in zip(means, cuts.point, strict=True)]
        alike = (means[:, 0] >= [x.min() for x in kept]) & (means[:, 0] <= [x.max() for x in kept])
        dropped = np.where(matters | ~alike | unsettled, cuts.point, 0)
    fits = Estimates.of(Rows.of(means, dropped), method, "numpy") if dropped.any() else whole
    return fits, dropped, unsettled[:, None]


def _nothing(goal: _Goal, shape: tuple[int, ...]) -> Interval:
    unknown = ("estimate", "low", "high", "standard_error", "df", "effective_size", "needed")
    values = dict.fromkeys(unknown, np.nan) | {"status": "source_ended", "truncated": 0}
    fields = {name: shaped(np.full(shape, value), shape) for name, value in values.items()}
    return Interval(**fields, observations=0, level=goal.level)
