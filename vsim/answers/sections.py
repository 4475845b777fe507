"""An answer as the report and its plots take it."""

import numpy as np

from vsim.answers import wording
from vsim.answers.intervals import Answer
from vsim.reports.analysis import AnalysisSection, Clock

_KNOTS = 200


def section_of(answer: Answer) -> AnalysisSection:
    result, series = answer.interval, answer.series
    places = [place for place, counts in enumerate(answer.counted) if counts]
    warnings = [f"Warning: {warning}" for warning in series.warnings]
    return AnalysisSection(
        name=series.title,
        runs=[answer.samples[place] for place in places],
        cuts=[answer.cuts[place] for place in places],
        estimate=result.estimate,
        low=result.low,
        high=result.high,
        level=answer.question.level,
        quantile=answer.question.quantile,
        status=result.status,
        method=answer.question.estimator.spec,
        text=[*wording.sentences(answer), *warnings],
        tail=result.tail // max(len(places), 1),
        independent=series.independent,
        clock=_clock(answer, places),
    )


def _clock(answer: Answer, places: list[int]) -> Clock | None:
    series = answer.series
    longest = max(places, key=lambda place: len(answer.samples[place]), default=None)
    if longest is None or (times := answer.runs[longest].times) is None:
        return None
    if series.clock is None:
        positions = np.unique(np.linspace(0, len(times) - 1, _KNOTS).astype(int))
        positions = positions[np.isfinite(times[positions])]
        readings, first = np.unique(times[positions], return_index=True)
        positions = positions[first]
    else:
        positions, readings = np.array([0, len(answer.samples[longest])]), times[[0, -1]]
    if len(positions) < 2 or (np.diff(positions) <= 0).any() or not readings[-1] > readings[0]:
        return None
    name = f"{series.time_unit} since the start" if series.time_unit else str(series.timeline)
    return Clock(name, positions, readings, answer.warmup_time, series.clock is not None)
