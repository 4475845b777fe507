"""Answering one question of each series in a user's files."""

import contextlib
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim.analysis import methods
from vsim.analysis.bounds import Bounds
from vsim.analysis.bounds import checked as checked_bounds
from vsim.analysis.interval import interval
from vsim.analysis.result import Interval
from vsim.core import checks, states
from vsim.core.traits import Trait, has
from vsim.errors import InputError
from vsim.readers import Run, Series

if TYPE_CHECKING:
    from vsim.estimators import Estimator
    from vsim.warmup import Rule


@dataclass(frozen=True)
class Question:
    estimator: "Estimator"
    rule: "Rule | None"
    level: float
    quantile: float | None
    precision: float | None
    backend: str | None
    bounds: Bounds | None = None

    @classmethod
    def checked(
        cls,
        estimator: "str | Estimator",
        warmup: "str | Rule | None",
        level: float,
        quantile: float | None = None,
        precision: float | None = None,
        backend: str | None = None,
        bounds: Any = None,
    ) -> "Question":
        """From the flags, so that a bad one is refused before a large file is read."""
        if quantile is not None:
            checks.number("--quantile", quantile, above=0, below=1, why="(0.9 for 90%)")
        if precision is not None:
            checks.number("--precision", precision, above=0, below=1, why="(0.05 for 5%)")
        no_rule = isinstance(warmup, str) and warmup.strip().lower() == "none"
        return cls(
            methods.estimator(estimator),
            None if warmup is None or no_rule else methods.rule(warmup),
            checks.level(level),
            quantile,
            precision,
            None if backend is None else checks.backend(backend),
            _written_bounds(bounds) if isinstance(bounds, str) else checked_bounds(bounds),
        )

    def suited_to(self, series: Series) -> "Question":
        """Independent replications need neither a warm-up rule nor a method for correlation."""
        one_value_a_run = self.estimator.replicated and len(series.runs) == 1
        if not (series.independent or one_value_a_run):
            return self
        rule = None if has(self.rule, Trait.AUTOMATIC) else self.rule
        if has(self.estimator, Trait.AUTOMATIC) and rule is None:
            return replace(self, estimator=methods.estimator("replications"), rule=None)
        return replace(self, rule=rule)


def _written_bounds(text: str) -> Bounds | None:
    ends = re.split(r"[:,]|\.\.", text.strip("()[] "))
    with contextlib.suppress(ValueError, InputError):
        return checked_bounds(
            [None if x.strip().lower() in ("", "none") else float(x) for x in ends]
        )
    raise InputError(
        f"--bounds must be a floor and a higher ceiling, such as 0:1, or 0: for a floor alone, "
        f"got {text!r}"
    )


@dataclass(frozen=True)
class Answer:
    series: Series
    question: Question
    runs: Sequence[Run]
    """Those that hold something to analyse."""
    samples: Sequence[np.ndarray]
    """What the method saw of each: its values, or its averages over equal spans of time."""
    cuts: Sequence[int]
    interval: Interval
    message: str
    """The status in plain words."""

    @property
    def names(self) -> list[str]:
        """What the interval's notes and `left_out` call the runs."""
        return _names(self.runs)

    @property
    def counted(self) -> list[bool]:
        """For each run, whether it counts: a copy of another does not, nor one that never moves."""
        return [name not in self.interval.left_out for name in self.names]

    @property
    def rows_in_tail(self) -> int:
        """The rows left out from the ends of the runs; about so many, if they are weighted."""
        rows, seen = self.series.observations, self.interval.observations
        return round(self.interval.tail * rows / seen) if seen else 0

    @property
    def warmup_times(self) -> list[float]:
        """What each run's clock reads where its warm-up ends; NaN without a clock."""
        shares = zip(self.runs, self.cuts, self.samples, strict=True)
        return [_time_at(run, cut, len(sample)) for run, cut, sample in shares]

    @property
    def warmup_time(self) -> float:
        """One warm-up in model time for all the runs: 0 for none, NaN without a clock or a rule."""
        runs = zip(self.runs, self.warmup_times, self.counted, strict=True)
        spans = [
            (run.times[0], time, run.times[-1])
            for run, time, counts in runs
            if counts and run.times is not None and not math.isnan(time + run.times[0])
        ]
        if not spans or self.question.rule is None:
            return math.nan
        return states.warmup_time(*zip(*spans, strict=True))

    @property
    def rows_cut(self) -> list[int]:
        """The warm-up of each run in rows of the file, where `cuts` may count spans of time."""
        if self.series.clock is None:
            return list(self.cuts)
        shares = (cut / len(sample) for cut, sample in zip(self.cuts, self.samples, strict=True))
        return [run.rows_before(share) for run, share in zip(self.runs, shares, strict=True)]

    @property
    def observations_for_precision(self) -> float:
        """In all, for the precision that was asked; NaN if none was, or there is no interval."""
        if self.question.precision is None or math.isnan(self.interval.low):
            return math.nan
        count = self.interval.observations_for(self.question.precision)
        return float(np.ceil(count * self.series.observations / self.interval.observations))


def answer_all(series: Sequence[Series], question: Question) -> list[Answer]:
    """An answer for each series. Settings that suit none of them are an error."""
    answers, errors = [], []
    for one in series:
        try:
            answers.append(_answer(one, question.suited_to(one)))
        except InputError as error:
            errors.append(error)
            answers.append(_unanswered(one, question, f"There is no interval, because {error}."))
    if errors and len(errors) == sum(bool(one.runs) for one in series):
        raise errors[0]
    return answers


def _answer(series: Series, question: Question) -> Answer:
    every = series.samples(snapshots=question.quantile is not None)
    runs = [run for run, sample in zip(series.runs, every, strict=True) if len(sample)]
    samples = [sample for sample in every if len(sample)]
    if not samples:
        why = "No time passes on the clock" if series.runs else "There are no values"
        return _unanswered(series, question, f"{why}, so there is no estimate.")
    result = interval(
        dict(zip(_names(runs), samples, strict=True)) if len(samples) > 1 else samples[0],
        question.estimator,
        level=question.level,
        warmup=question.rule or "none",
        quantile=question.quantile,
        pool=len(samples) > 1,
        bounds=question.bounds,
        backend=question.backend,
    )
    if np.ndim(result.status):
        raise InputError(
            f"--estimator {question.estimator.spec} has {len(result.status)} settings, and an "
            "analysis takes one. vsim.interval and vsim study take sweeps"
        )
    cuts = [result.truncated] if result.cuts is None else result.cuts.tolist()
    return Answer(series, question, runs, samples, cuts, result, result.message)


def _time_at(run: Run, cut: int, samples: int) -> float:
    if run.times is None:
        return math.nan
    if run.held is None:
        return float(run.times[min(cut, samples - 1)])
    return states.time_after(run.times, run.held, cut / samples)


def _names(runs: Sequence[Run]) -> list[str]:
    labels = [run.label for run in runs]
    return labels if len(set(labels)) == len(labels) else [str(n + 1) for n in range(len(runs))]


def _unanswered(series: Series, question: Question, message: str) -> Answer:
    nothing = Interval(
        estimate=math.nan,
        low=math.nan,
        high=math.nan,
        standard_error=math.nan,
        df=math.nan,
        status="too_short",
        observations=series.observations,
        truncated=0,
        effective_size=math.nan,
        needed=math.nan,
        level=question.level,
        quantile=question.quantile,
    )
    return Answer(series, question, [], [], [], nothing, message)
