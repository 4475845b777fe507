"""Answering one question of each series in a user's files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from vsim.analysis.interval import interval
from vsim.analysis.result import Interval
from vsim.core import checks
from vsim.core.method import Trait, has
from vsim.errors import InputError
from vsim.estimators import ESTIMATORS, Estimator
from vsim.readers import Run, Series
from vsim.warmup import RULES, Rule

_SMALL = 50_000  # values: one analysis of so few never repays compiling


@dataclass(frozen=True)
class Question:
    estimator: Estimator
    rule: Rule | None
    level: float
    quantile: float | None
    precision: float | None
    backend: str | None

    @classmethod
    def checked(
        cls,
        estimator: str,
        warmup: str,
        level: float,
        quantile: float | None,
        precision: float | None,
        backend: str | None,
    ) -> "Question":
        """From the flags, so that a bad one is refused before a large file is read."""
        if quantile is not None:
            checks.number("--quantile", quantile, above=0, below=1, why="(0.9 for 90%)")
        if precision is not None:
            checks.number("--precision", precision, above=0, below=1, why="(0.05 for 5%)")
        return cls(
            ESTIMATORS.one(estimator),
            None if warmup.strip().lower() == "none" else RULES.one(warmup),
            checks.level(level),
            quantile,
            precision,
            None if backend is None else checks.backend(backend),
        )

    def suited_to(self, series: Series) -> "Question":
        """Independent replications need neither a warm-up rule nor a method for correlation."""
        one_value_a_run = self.estimator.replicated and len(series.runs) == 1
        if not (series.independent or one_value_a_run):
            return self
        rule = None if has(self.rule, Trait.AUTOMATIC) else self.rule
        if has(self.estimator, Trait.AUTOMATIC) and rule is None:
            return replace(self, estimator=ESTIMATORS.one("replications"), rule=None)
        return replace(self, rule=rule)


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
        samples if len(samples) > 1 else samples[0],
        question.estimator,
        level=question.level,
        warmup=question.rule,
        quantile=question.quantile,
        pool=len(samples) > 1,
        backend=_backend(question, sum(map(len, samples))),
    )
    if np.ndim(result.status):
        raise InputError(
            f"--estimator {question.estimator.spec} has {len(result.status)} settings, and an "
            "analysis takes one. vsim.interval and vsim study take sweeps"
        )
    cuts = [result.truncated] if result.cuts is None else result.cuts.tolist()
    return Answer(series, question, runs, samples, cuts, result, result.message)


def _backend(question: Question, size: int) -> str:
    quick = all(has(m, Trait.QUICK_TWIN) for m in (question.estimator, question.rule) if m)
    return question.backend or ("numpy" if size <= _SMALL or quick else "jax")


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
