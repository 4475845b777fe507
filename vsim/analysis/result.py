"""The interval that a user gets: its figures, what they mean, and how much longer to run."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from vsim import display
from vsim.analysis import result_display
from vsim.core import checks
from vsim.core.inputs import shaped
from vsim.theory.intervals import arms, t_quantile

_MESSAGES = {
    "ok": "",
    "too_short": "The run is too short for its correlation or skewness, so the interval is rough.",
    "constant": "Every value is the same, so there is no spread to make an interval from.",
    "not_stationary": (
        "The series has not settled by the end of the run, so the interval may miss the steady "
        "state. Run for longer, and check that the system is stable."
    ),
    "short_runs": (
        "The runs are too short to forget their start, so they may share a bias. Longer runs are "
        "needed: more runs will not help."
    ),
    "unsettled_runs": (
        "The runs have not settled by their end, so they share a bias. Longer runs are needed: "
        "more runs will not help. Check too that the system is stable."
    ),
    "uncut_runs": (
        "The runs share a start that is unlike their end and biases the mean, and more runs will "
        "not help. Let the warm-up rule auto cut it, or choose none if it belongs in the mean."
    ),
    "not_finite": "The data holds NaN or infinity, so there is no interval.",
    "no_variance": (
        "The estimate of the variance came out zero or negative, so there is no interval. The "
        "series may be periodic."
    ),
    "runs_disagree": (
        "The runs differ by more than the variation within them explains, so the interval rests "
        "on the spread between runs. Check that they share their settings and have warmed up."
    ),
    "failed": "A method of your own raised an exception on this series.",
    "rare_events": "The mean rests on a few rare events, so the interval is rough.",
    "few_in_tail": (
        "Too few values, or separate bursts of them, lie beyond the quantile, so the interval is "
        "rough."
    ),
    "budget_spent": "The budget was spent before the precision was met.",
    "source_ended": "The source ended before the precision was met.",
    "near_zero": (
        "The mean is too near zero for a relative precision. Ask for an absolute one, with "
        "relative=False."
    ),
}
_SETTLED_DF = 15.0  # what the degrees of freedom of an adaptive estimator grow to


@dataclass(frozen=True, kw_only=True, repr=False)
class Interval(display.Displayed):
    """Each field is a scalar for one series, and otherwise has the data's leading shape.

    A sweep adds a last axis, with an entry for each of `parameter`. Where there is no interval
    its ends are NaN, and `status` says why.
    """

    estimate: Any
    low: Any
    high: Any
    standard_error: Any
    df: Any
    status: Any
    observations: Any
    """How many values there were, before truncation and over all pooled runs."""
    truncated: Any
    """How many of them the warm-up rule dropped."""
    warmup_time: Any = None
    """With a clock, what it reads where the warm-up ends; 0 if nothing is cut."""
    tail: Any = field(default=0, repr=False)
    """How many were dropped from the end, because it was stuck or drifted away."""
    effective_size: Any
    """How many independent values would be as precise: the variance of one over that of the mean.

    For a quantile, the values are the indicators of lying beyond it.
    """
    needed: Any
    """About how many observations in all would lift `too_short` or `few_in_tail`, or meet the
    precision of a sequential run that stopped short of it. Otherwise NaN."""
    level: float
    quantile: float | None = None
    parameter: Any = None
    """The estimator's batches, size or window, if it has one."""
    cuts: Any = field(default=None, repr=False)
    """For pooled runs, the values dropped from each, on a last axis of runs."""
    left_out: Any = field(default_factory=dict, repr=False)
    """For pooled runs, the place or name of each that does not count, and the status for why."""
    notes: Any = field(default=(), repr=False)
    """Sentences on faults of the data, and their remedies. `message` begins with them."""
    details: dict[str, Any] = field(default_factory=dict, repr=False)
    """Figures without units that the estimator, or the pooling of runs, worked out."""
    names: tuple[Any, ...] | None = field(default=None, repr=False)
    """The names of the series, in the order of the results, if they came with names."""
    _skew: Any = field(default=0.0, repr=False)
    _why: Any = field(default="", repr=False)
    _unused: Any = field(default=0, repr=False)
    _runs: Any = field(default=1, repr=False)
    _reach: Any = field(default=None, repr=False)
    """The half-length before any bounds cut it."""
    _adaptive: bool = field(default=False, repr=False)
    _subject: str = "mean"
    _counted: str = "observations"
    _said: Any = None
    """The whole message, where the status alone does not decide it."""

    _columns = result_display.columns
    _shown = result_display.shown
    _title = result_display.title
    _remarks = result_display.remarks

    def __repr__(self) -> str:
        return super().__repr__() if np.ndim(self.status) else result_display.line(self)

    def _with(self, **changes: Any) -> "Interval":
        return replace(self, **changes)

    @property
    def half_length(self) -> Any:
        return self.high / 2 - self.low / 2

    @property
    def message(self) -> Any:
        """The status in plain words, with a remedy. It is empty for `ok`."""
        if self._said is not None:
            return self._said
        status, why, needed, low, runs = (
            np.broadcast_to(x, np.shape(self.status)).ravel()
            for x in (self.status, self._why, self.needed, self.low, self._runs)
        )
        notes = [self.notes] * len(status) if isinstance(self.notes, tuple) else self.notes.flat
        causes = np.where((why == "") | (status == "ok"), status, why)
        texts = map(_message, causes, needed, low, runs, notes)
        return shaped(np.array(list(texts)), np.shape(self.status))

    def observations_for(self, precision: float, *, relative: bool = True) -> Any:
        """About how many observations in all would bring the half-length down to `precision`.

        That is a share of the estimate, or else in the data's units. The count includes the
        warm-up and is at least `needed`. It is NaN where there is no interval, and infinite for a
        relative precision on an estimate of zero.
        """
        precision = checks.number("precision", precision, above=0)
        target = (
            precision * np.abs(self.estimate) if checks.flag("relative", relative) else precision
        )
        df, half = np.asarray(self.df, float), np.asarray(self.half_length, float)
        half = half if self._reach is None else np.asarray(self._reach, float)
        most = np.maximum(df, _SETTLED_DF) if self._adaptive else df

        def width(growth: Any) -> np.ndarray:
            """A longer run also has more degrees of freedom and less skew."""
            t = t_quantile(self.level, np.clip(df * growth, df, most))
            return np.add(*arms(t, self._skew / np.sqrt(np.maximum(growth, 1)))) / np.sqrt(growth)

        with np.errstate(all="ignore"):
            wanted, growth = width(1.0) * (target / half), (half / target) ** 2
            least = np.minimum(growth, 1.0)
            for _ in range(30):
                middle = np.sqrt(least) * np.sqrt(growth)
                met = width(middle) <= wanted
                least, growth = np.where(met, least, middle), np.where(met, middle, growth)
            dropped = self.truncated + self.tail
            kept = np.maximum((self.observations - self._unused - dropped) * growth, 2)
            count = np.ceil(dropped + kept)
        count = np.where(np.isnan(count), np.nan, np.fmax(count, self.needed))
        return shaped(count, np.shape(self.status))


def rounded_up(count: np.ndarray) -> np.ndarray:
    """A rough count, to two significant figures."""
    with np.errstate(all="ignore"):
        unit = 10 ** np.maximum(np.floor(np.log10(count)) - 1, 0)
        return np.ceil(count / unit - 1e-6) * unit


def _message(status: str, needed: float, low: float, runs: int, notes: tuple[str, ...]) -> str:
    text = _MESSAGES.get(status, f"The status is {status}.")
    if status == "too_short" and math.isnan(low):
        text = "There are too few values for an interval by this estimator."
    if status == "few_in_tail" and math.isnan(low):
        text = "Too few values lie beyond the quantile for an interval."
    if math.isfinite(needed) and status in ("short_runs", "unsettled_runs"):
        text += f" Each of the {runs:,} runs needs about {needed / runs:,.0f} observations."
    elif math.isfinite(needed):
        text += f" About {needed:,.0f} observations are needed."
    return " ".join([*notes, text]).strip()
