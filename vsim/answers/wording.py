"""An analysis in plain words, as JSON, and as a report."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from vsim.answers.intervals import Answer
from vsim.core.method import Trait, has
from vsim.readers import Reading
from vsim.readers.table import counted
from vsim.text import listed


def rounded(value: float, spread: float, extra: int = 0) -> str:
    """`value` to the second significant digit of `spread`, and `extra` digits more."""
    if not math.isfinite(value) or not 0 < spread < math.inf:
        return f"{value:.10g}"
    last = math.floor(math.log10(spread)) - 1 - extra  # the power of ten of the last digit
    first = math.floor(math.log10(max(abs(value), spread)))
    last = max(last, first - 15)
    if -5 <= first < 12:
        return f"{round(value, -last) + 0.0:,.{max(-last, 0)}f}"
    own = math.floor(math.log10(abs(value))) if value else first
    return f"{value:.{max(own - last, 0)}e}"


def _percent(share: float) -> str:
    return f"{100 * share:.10g}%"


def headline(answer: Answer) -> str:
    """The estimate and its interval, to the digits that the interval supports."""
    result, quantile = answer.interval, answer.question.quantile
    what = "Mean" if answer.series.clock is None else "Time average"
    if quantile is not None:
        what = f"{_percent(quantile)} quantile" + (" over time" if answer.series.clock else "")
    if math.isnan(result.estimate):
        return "No estimate."
    if math.isnan(result.low):
        return f"{what} {result.estimate:.10g}, with no interval."
    arms = (result.estimate - result.low, result.high - result.estimate)
    spread = max((arm for arm in arms if math.isfinite(arm)), default=0.0)
    estimate, low, high = (rounded(x, spread) for x in (result.estimate, result.low, result.high))
    return f"{what} {estimate}, {_percent(result.level)} interval {low} to {high}."


def _data(answer: Answer) -> str:
    """How much data there was, and what was left out of it."""
    series, cuts = answer.series, answer.rows_cut
    text = counted(series.observations, "observation")
    if series.independent:
        text += ", one from each replication"
    elif len(series.runs) > 1:
        text += f" in {len(series.runs):,} runs"
    if series.clock is not None:
        text += f", weighted by {series.clock}"
    if series.missing:
        text += f" ({counted(series.missing, 'missing value')} left out)"
    if answer.question.rule is None or not answer.samples:
        return f"{text}; no warm-up was looked for." if not series.independent else f"{text}."
    if not any(answer.cuts):
        return f"{text}; nothing was cut as warm-up."
    share = f"{100 * sum(answer.cuts) / sum(map(len, answer.samples)):.2g}%"
    if series.clock is not None:
        return f"{text}; the first {share} of the time ({sum(cuts):,} rows) was cut as warm-up."
    if len(cuts) == 1:
        return f"{text}; the first {cuts[0]:,} ({share}) were cut as warm-up."
    each = f"{cuts[0]:,}" if min(cuts) == max(cuts) else f"{min(cuts):,} to {max(cuts):,}"
    return f"{text}; the first {each} of each run ({share}) were cut as warm-up."


def _method(answer: Answer) -> str:
    question, result = answer.question, answer.interval
    rule = "" if question.rule is None else f", warm-up rule {question.rule.spec}"
    text = f"Method: estimator {question.estimator.spec}{rule}."
    if not (math.isfinite(result.standard_error) and result.standard_error > 0):
        return text
    magnitude = abs(result.estimate) or result.standard_error
    estimate = rounded(result.estimate, min(result.standard_error / 10, magnitude / 1e4))
    error = rounded(result.standard_error, result.standard_error, extra=1)
    text += f" Estimate {estimate}, standard error {error}"
    if math.isfinite(result.effective_size) and not answer.series.independent:
        size = rounded(result.effective_size, max(result.effective_size, 10))
        text += f", effective sample size {size}"
    return text + "."


def _precision(answer: Answer) -> list[str]:
    asked, needed = answer.question.precision, answer.observations_for_precision
    if asked is None or math.isnan(needed):
        return []
    goal, have = f"a precision of {_percent(asked)}", answer.series.observations
    if math.isinf(needed):
        return [f"The estimate is zero, so no run can reach {goal} of it."]
    if needed <= have:
        reached = answer.interval.half_length / abs(answer.interval.estimate)
        return [f"The half-length is {100 * reached:.2g}% of the estimate, which meets {goal}."]
    unit = "replications" if answer.series.independent else "observations"
    more = rounded(needed - have, max(needed - have, 10))
    factor = rounded(needed / have, min(needed / have, max(10 * (needed / have - 1), 0.1)))
    text = f"For {goal}, collect about {more} more {unit}: {factor} times as many in all."
    if answer.interval.low < 0 < answer.interval.high:
        text += " The interval holds zero, so that figure is very rough."
    return [text]


def _next_steps(answer: Answer) -> list[str]:
    """The status with its remedy, and how much longer to run."""
    steps = [answer.message] if answer.message else []
    method = answer.question.estimator
    plain = has(method, Trait.INDEPENDENT) and not method.replicated
    if plain and not answer.series.independent and answer.interval.status == "ok":
        steps.append("This method takes the values as independent, which few simulations give.")
    return steps + _precision(answer)


def sentences(answer: Answer) -> list[str]:
    steps = _next_steps(answer)
    if answer.message:
        steps[0] = f"Status {answer.interval.status}: {steps[0]}"
    return [headline(answer), _data(answer), _method(answer), *steps]


def _remarks(reading: Reading) -> list[str]:
    passed = [f"{column} ({reason})" for column, reason in reading.passed_over]
    first = [f"Passed over: {listed(passed)}. --column analyses any of them."] if passed else []
    return [*first, *reading.notes]


def page(answers: Sequence[Answer], reading: Reading) -> Iterator[str]:
    """The lines for a terminal. Warnings come last, where they are seen, each only once."""
    width = min(max(shutil.get_terminal_size().columns, 40), 100)
    width = width if sys.stdout.isatty() else sys.maxsize

    def wrapped(text: str, first: str, rest: str) -> list[str]:
        return textwrap.wrap(
            text.replace("\n", r"\n"),
            width,
            initial_indent=first,
            subsequent_indent=rest,
            break_long_words=False,
            break_on_hyphens=False,
        )

    warned: dict[str, list[str]] = {}
    for index, answer in enumerate(answers):
        yield from [""] * bool(index)
        yield answer.series.title.replace("\n", r"\n")
        for sentence in sentences(answer):
            yield from wrapped(sentence, "  ", "    ")
        for warning in answer.series.warnings:
            warned.setdefault(warning, []).append(answer.series.title)
    closing = _remarks(reading)
    for warning, titles in warned.items():
        about = "" if len(titles) == len(answers) else f" on {listed(titles)}"
        closing.append(f"Warning{about}: {warning}")
    yield from [""] * bool(closing)
    for text in closing:
        yield from wrapped(text, "", "  ")


def document(answers: Sequence[Answer], reading: Reading) -> dict[str, Any]:
    return {
        "series": [_entry(answer) for answer in answers],
        "passed_over": [column._asdict() for column in reading.passed_over],
        "notes": reading.notes,
    }


def _entry(answer: Answer) -> dict[str, Any]:
    series, question, result = answer.series, answer.question, answer.interval
    missing = [f"{counted(series.missing, 'missing value')} left out."] if series.missing else []
    cuts = answer.rows_cut
    return {
        "name": series.title,
        "observations": series.observations,
        "truncated": sum(cuts),
        "estimate": result.estimate,
        "low": result.low,
        "high": result.high,
        "status": result.status,
        "message": " ".join([*_next_steps(answer), *missing, *series.warnings]),
        "column": series.name,
        "system": series.system,
        "missing": series.missing,
        "independent": series.independent,
        "time": series.clock,
        "estimator": question.estimator.spec,
        "warmup": "none" if question.rule is None else question.rule.spec,
        "level": question.level,
        "quantile": question.quantile,
        "standard_error": result.standard_error,
        "df": result.df,
        "effective_size": result.effective_size,
        "needed": result.needed,
        "observations_for_precision": answer.observations_for_precision,
        "runs": [
            {"label": r.label, "observations": len(r.values), "truncated": cut, "mean": r.mean}
            for r, cut in zip(answer.runs, cuts, strict=True)
        ],
        "warnings": series.warnings,
    }


def write_report(answers: Sequence[Answer], reading: Reading, path: Path) -> None:
    from vsim.reports import AnalysisSection, write_analysis

    sections = [
        AnalysisSection(
            name=answer.series.title,
            runs=list(answer.samples),
            cuts=list(answer.cuts),
            estimate=answer.interval.estimate,
            low=answer.interval.low,
            high=answer.interval.high,
            level=answer.question.level,
            quantile=answer.question.quantile,
            status=answer.interval.status,
            method=answer.question.estimator.spec,
            text=[*sentences(answer), *answer.series.warnings, *_remarks(reading)],
        )
        for answer in answers
    ]
    write_analysis(sections, path)
