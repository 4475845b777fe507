"""An analysis in plain words, and as JSON."""

import math
import shutil
import sys
import textwrap
from collections.abc import Iterator, Sequence
from itertools import compress
from typing import Any

from vsim.answers.intervals import Answer
from vsim.core.traits import Trait, has
from vsim.readers import Reading
from vsim.readers.formats.named import title_of
from vsim.readers.table import counted
from vsim.text import listed, rounded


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
    series = answer.series
    cuts = [cut for cut, counts in zip(answer.rows_cut, answer.counted, strict=True) if counts]
    text = counted(series.observations, "observation")
    if series.independent:
        text += ", one from each replication"
    elif len(series.runs) > 1:
        text += f" in {len(series.runs):,} runs"
    if unused := len(answer.interval.left_out):
        runs = zip(answer.names, answer.runs, strict=True)
        count = sum(len(run.values) for name, run in runs if name not in answer.interval.left_out)
        text += f", of which {count:,} in {counted(len(answer.runs) - unused, 'run')} count"
    if series.clock is not None:
        text += f", weighted by {series.clock}"
    if series.missing:
        text += f" ({counted(series.missing, 'missing value')} left out)"
    if answer.question.rule is None or not answer.samples:
        return f"{text}; no warm-up was looked for." if not series.independent else f"{text}."
    if not any(answer.cuts):
        return f"{text}; nothing was cut as warm-up."
    total = sum(map(len, compress(answer.samples, answer.counted)))
    share = f"{100 * sum(answer.cuts) / total:.2g}%"
    if series.clock is not None:
        return f"{text}; the first {share} of the time ({sum(cuts):,} rows) was cut as warm-up."
    if len(cuts) == 1:
        return f"{text}; the first {cuts[0]:,} ({share}) were cut as warm-up."
    each = f"{cuts[0]:,}" if min(cuts) == max(cuts) else f"{min(cuts):,} to {max(cuts):,}"
    return f"{text}; the first {each} of each run ({share}) were cut as warm-up."


def _model_time(answer: Answer) -> list[str]:
    if not any(answer.cuts) or math.isnan(time := answer.warmup_time):
        return []
    series, times = answer.series, set(compress(answer.warmup_times, answer.counted))
    shown = f"{time:.6g}" if abs(time) < 1e6 else f"{time:.0f}"
    when = f"at {series.timeline} = {shown}"
    if series.time_unit or time not in times:
        when = f"{shown} {series.time_unit or f'units of {series.timeline}'} after the start"
    return [f"In model time, the warm-up ends {when}{' at the latest' * (len(times) > 1)}."]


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
    return [headline(answer), _data(answer), *_model_time(answer), _method(answer), *steps]


def remarks(reading: Reading) -> list[str]:
    passed = [f"{column} ({reason})" for column, reason in reading.passed_over]
    first = [f"Passed over: {listed(passed)}. --column analyses any of them."] if passed else []
    return [f"Format: {title_of(reading.format)}.", *first, *reading.notes]


def closing(answers: Sequence[Answer], reading: Reading) -> list[str]:
    """What follows the answers. Warnings come last, where they are seen, each only once."""
    warned: dict[str, list[str]] = {}
    for answer in answers:
        for warning in answer.series.warnings:
            warned.setdefault(warning, []).append(answer.series.title)
    texts = remarks(reading)
    for warning, titles in warned.items():
        about = "" if len(titles) == len(answers) else f" on {listed(titles)}"
        texts.append(f"Warning{about}: {warning}")
    return texts


def page(answers: Sequence[Answer], reading: Reading) -> Iterator[str]:
    """The lines for a terminal."""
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

    for index, answer in enumerate(answers):
        yield from [""] * bool(index)
        yield answer.series.title.replace("\n", r"\n")
        for sentence in sentences(answer):
            yield from wrapped(sentence, "  ", "    ")
    yield ""
    for text in closing(answers, reading):
        yield from wrapped(text, "", "  ")


def document(answers: Sequence[Answer], reading: Reading) -> dict[str, Any]:
    return {
        "series": [_entry(answer) for answer in answers],
        "passed_over": [column._asdict() for column in reading.passed_over],
        "notes": list(reading.notes),
        "format": reading.format,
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
        "clock": series.timeline,
        "warmup_time": answer.warmup_time,
        "tail": answer.rows_in_tail,
        "bounds": question.bounds,
        "runs": [
            {
                "label": run.label,
                "observations": len(run.values),
                "truncated": cut,
                "mean": run.mean,
                "warmup_time": time,
                "left_out": result.left_out.get(name),
            }
            for name, run, cut, time in zip(
                answer.names, answer.runs, cuts, answer.warmup_times, strict=True
            )
        ],
        "notes": list(result.notes),
        "warnings": list(series.warnings),
    }
