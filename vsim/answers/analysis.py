"""`vsim analyse` as a function, and its result."""

import math
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from vsim import display
from vsim.analysis.result import Interval
from vsim.answers import wording
from vsim.answers.intervals import Answer, Question, answer_all
from vsim.core import checks
from vsim.errors import unknown
from vsim.files import check_output
from vsim.readers import Reading, ReadOptions, read_series
from vsim.text import printable, rounded

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_DOUBTS = 12
_WARNED = "There are warnings: print() this result to read them."
_FRAME = {
    "name": str,
    **dict.fromkeys(("estimate", "low", "high"), float),
    "status": str,
    **dict.fromkeys(("observations", "runs", "truncated", "tail", "missing"), int),
    **dict.fromkeys(("warmup_time", "standard_error", "df", "effective_size", "needed"), float),
    **dict.fromkeys(("observations_for_precision", "level", "quantile"), float),
    **dict.fromkeys(("column", "system", "clock", "time", "estimator", "warmup", "message"), str),
}


def analyse(
    source: Any,
    *,
    column: str | Sequence[str] | None = None,
    by: str | None = None,
    time: str | None = None,
    system: str | Sequence[str] | None = None,
    separate: bool = False,
    estimator: Any = "auto",
    warmup: Any = "auto",
    level: float = 0.95,
    quantile: float | None = None,
    precision: float | None = None,
    bounds: tuple[float | None, float | None] | str | None = None,
    backend: str | None = None,
    report: str | Path | None = None,
    format: str | None = None,
    runs: str | None = None,
    separator: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    lines: str | None = None,
    missing: Any = (),
    bad_lines: str | None = None,
    sheet: str | int | None = None,
    dates: str | None = None,
) -> "Analysis":
    """An interval for each output in files or in a frame, as `vsim analyse` gives.

    `source` is a path or a list of paths, a pandas or Polars frame, a dictionary of columns, a
    list of records, or an array or list of runs. Every other argument is the command's flag of
    the same name: `by`, `time` and `system` name columns, are worked out from the data if left
    as None, and are switched off by `"none"`.

    >>> result = analyse({"seed": [1, 2, 3, 4, 5], "wait": [2.1, 1.7, 2.6, 1.9, 2.2]})
    >>> round(result["wait"].estimate, 2), result.to_frame()["estimator"].to_list()
    (2.1, ['replications'])
    """
    question = Question.checked(estimator, warmup, level, quantile, precision, backend, bounds)
    options = ReadOptions(
        *(separator, decimal, encoding, header, lines, missing, bad_lines),
        *(None if sheet is None else str(sheet), dates, format, runs),
    )
    given = source if isinstance(source, list | tuple) else [source]
    paths = [str(x) for x in given if isinstance(x, str | os.PathLike)]
    inputs = tuple("/dev/stdin" if path == "-" else os.path.abspath(path) for path in paths)
    if report is not None:
        check_output(report, inputs)
    reading = read_series(
        source,
        columns=() if column is None else column,
        by=by,
        time=time,
        system=system,
        separate=checks.flag("separate", separate),
        options=options,
    )
    result = Analysis(tuple(answer_all(reading.series, question)), reading, inputs)
    if report is not None:
        result.report(report)
    return result


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """What `vsim.analyse` found. It prints as the command does.

    `result["wait"]` is the `Interval` of one output, by its name or its place.
    """

    _answers: tuple[Answer, ...]
    reading: Reading
    """The series as they were read, and the notes on what was skipped or assumed."""
    _inputs: tuple[str, ...] = ()

    @property
    def names(self) -> tuple[str, ...]:
        """Of the outputs; with systems, such as `cost [servers=2, rule=spt]`."""
        return tuple(answer.series.title for answer in self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    def __iter__(self) -> Iterator[str]:
        return iter(self.names)

    def __getitem__(self, name: str | int) -> Interval:
        answer = self._answer(name)
        words: dict[str, Any] = {"_counted": "replications"} if answer.series.independent else {}
        if answer.series.clock is not None and answer.question.quantile is None:
            words["_subject"] = "time average"
        return replace(
            answer.interval,
            **words,
            observations=answer.series.observations,
            truncated=int(sum(answer.rows_cut)),
            warmup_time=None if math.isnan(time := answer.warmup_time) else time,
        )

    def _answer(self, name: str | int) -> Answer:
        if not isinstance(name, str):
            return self._answers[name]
        if name not in self.names:
            raise unknown("output", name, self.names)
        return self._answers[self.names.index(name)]

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with `--json`, with NaN where that has null for a number."""
        return wording.document(self._answers, self.reading)

    def to_frame(self) -> pl.DataFrame:
        """A row for each output, with the figures of the command's JSON."""
        entries = [entry | {"runs": len(entry["runs"])} for entry in self.to_dict()["series"]]
        columns = {name: [entry[name] for entry in entries] for name in _FRAME}
        return pl.DataFrame(columns, _FRAME, strict=False)

    def plot(self, name: str | int = 0, kind: str = "trace", *, ax: "Axes | None" = None) -> "Axes":
        """Draw one of the report's plots of an output, which is by default the first.

        `kind` is `trace`, `running_mean`, `welch`, `autocorrelation`, `partial_autocorrelation`,
        `spectrum`, or `methods` for the intervals that other estimators give.
        """
        from vsim.answers.sections import section_of
        from vsim.reports.analysis import draw

        return draw(section_of(self._answer(name)), kind, ax=ax)

    def report(self, path: str | Path) -> Path:
        """Write the HTML report, as `--report` does, and return its path."""
        from vsim.answers.sections import section_of
        from vsim.reports import write_analysis

        target = check_output(path, self._inputs)
        write_analysis(list(map(section_of, self._answers)), target, wording.remarks(self.reading))
        return target

    def __str__(self) -> str:
        return printable("\n".join(wording.page(self._answers, self.reading)))

    def _table(self) -> dict[str, list[Any]]:
        """What a glance takes in: the answers, to the digits that their intervals support."""
        found = [answer.interval for answer in self._answers]
        columns: dict[str, list[Any]] = {"name": list(self.names)}
        for end in ("estimate", "low", "high"):
            figures = [rounded(getattr(x, end), x.half_length, extra=1) for x in found]
            columns[end] = [None if text == "nan" else text for text in figures]
        columns["status"] = [x.status for x in found]
        columns["observations"] = [answer.series.observations for answer in self._answers]
        columns["truncated"] = [int(sum(answer.rows_cut)) for answer in self._answers]
        if any(clocks := [answer.series.clock for answer in self._answers]):
            columns["weighted_by"] = clocks
        times = [answer.warmup_time for answer in self._answers]
        return columns | ({"warmup_time": times} if any(time > 0 for time in times) else {})

    def _title(self) -> str:
        question = self._answers[0].question
        what = "means" if question.quantile is None else f"{question.quantile:g} quantiles"
        return f"Analysis ({what}, {100 * question.level:g}% intervals)"

    def __repr__(self) -> str:
        warned = any(answer.series.warnings for answer in self._answers)
        return display.as_text(self._title(), self._table(), [_WARNED] * warned)

    def _repr_html_(self) -> str:
        doubts = [f"{a.series.title}: {a.message}" for a in self._answers if a.message]
        notes = [*doubts[:_MOST_DOUBTS], *wording.closing(self._answers, self.reading)]
        return display.as_html(self._title(), self._table(), notes)
