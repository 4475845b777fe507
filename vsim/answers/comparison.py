"""The systems in a user's files, compared, and put into words."""

import collections
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vsim.analysis.comparison import Standing, drift, level, standing
from vsim.answers.intervals import Answer, Question, answer_all
from vsim.errors import InputError
from vsim.readers import Reading, Series
from vsim.selection import Goal
from vsim.text import figure, listed, table_lines


def _system_names(series: Sequence[Series]) -> list[str]:
    """A name for each series, which must each be a different system."""
    if all(one.system is None for one in series):
        names = [one.name for one in series]
    else:
        names = [str(one.system) for one in series]
        if max(collections.Counter(names).values()) > 1:
            outputs = list(dict.fromkeys(one.name for one in series))
            raise InputError(f"choose one output to compare with --column: {listed(outputs)}")
    if len(names) < 2:
        raise InputError(
            f"at least two systems are needed, and there is only one ({listed(names)}). Give a "
            "file for each, or name the column that tells them apart with --system"
        )
    return names


@dataclass(frozen=True)
class Comparison:
    names: list[str]
    answers: list[Answer]
    goal: Goal
    standing: Standing
    notes: list[str]

    @classmethod
    def of(
        cls, reading: Reading, delta: float, pstar: float, best: str, estimator: str, warmup: str
    ) -> "Comparison":
        names = _system_names(reading.series)
        goal = Goal.of(len(names), delta, pstar, best)
        question = Question.checked(estimator, warmup, level(goal), None, None, None)
        answers = answer_all(reading.series, question)
        found = standing([a.interval for a in answers], [drift(a.samples) for a in answers], goal)
        notes = list(reading.notes)
        if reading.series[0].system is None:
            notes.append(
                f"Each column is taken as a system: {listed(names)}. If one column names the "
                "systems, give it with --system."
            )
        elif len(outputs := list(dict.fromkeys(one.name for one in reading.series))) > 1:
            notes.append(f"The outputs compared have different names: {listed(outputs)}.")
        notes += dict.fromkeys(text for one in reading.series for text in one.warnings)
        return cls(names, answers, goal, found, notes)

    @property
    def verdict(self) -> str:
        found, goal = self.standing, self.goal
        leader, confidence = self.names[found.best], f"{100 * goal.pstar:g}% confidence"
        rivals = listed([self.names[i] for i in found.subset if i != found.best])
        tie = " It is tied with another." if found.status == "tie" else ""
        if math.isnan(self.answers[found.best].interval.estimate):
            return "No system has a mean, so there is no best."
        if found.guaranteed and not rivals:
            return f"{leader} is the best, with {confidence}."
        if found.guaranteed:
            return (
                f"{leader} is the best or within {goal.delta:g} of it, with {confidence}.{tie} "
                f"Not ruled out: {rivals}."
            )
        text = f"{leader} is the best so far, but the data supports no guarantee yet.{tie}"
        return f"{text} Not ruled out: {rivals}." if rivals else text

    @property
    def remarks(self) -> list[str]:
        pairs = zip(self.names, self.answers, strict=True)
        return [f"{name}: {answer.message}" for name, answer in pairs if answer.message]

    def rows(self) -> list[dict[str, Any]]:
        found, subset, rows = self.standing, set(self.standing.subset), []
        for i, (name, answer) in enumerate(zip(self.names, self.answers, strict=True)):
            own, count = answer.interval, answer.series.observations
            more = found.more[i] * count / own.observations if own.observations else math.nan
            rows.append(
                {
                    "name": name,
                    "observations": count,
                    "truncated": int(sum(answer.rows_cut)),
                    "estimate": float(own.estimate),
                    "difference": float(found.difference[i]),
                    "low": float(found.low[i]),
                    "high": float(found.high[i]),
                    "in_subset": i in subset,
                    "more": math.ceil(more) if math.isfinite(more) else None,
                    "status": str(own.status),
                    "message": answer.message,
                }
            )
        return rows

    def document(self) -> dict[str, Any]:
        found = self.standing
        return {
            "best": self.names[found.best],
            "best_index": found.best,
            "subset": [self.names[i] for i in found.subset],
            "guaranteed": found.guaranteed,
            "status": found.status,
            "message": self.verdict,
            "delta": self.goal.delta,
            "pstar": self.goal.pstar,
            "systems": self.rows(),
            "notes": self.notes,
        }

    def lines(self) -> Iterator[str]:
        def paragraph(text: str) -> str:
            return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)

        yield paragraph(self.verdict)
        yield ""
        header = ["system", "observations", "warm-up", "mean", "against best", "low", "high"]
        yield from table_lines(
            [*header, "ruled out", "more needed"],
            (
                [
                    *(row[key] for key in ("name", "observations", "truncated")),
                    f"{row['estimate']:.6g}",
                    *(row[key] for key in ("difference", "low", "high")),
                    "no" if row["in_subset"] else "yes",
                    "?" if row["more"] is None else row["more"],
                ]
                for row in self.rows()
            ),
        )
        yield ""
        yield paragraph(
            "against best: the mean less that of the best other system. All the intervals hold "
            f"together with {100 * self.goal.pstar:g}% confidence."
        )
        for text in (*self.remarks, *self.notes):
            yield paragraph(text)

    def write_report(self, path: Path) -> None:
        from vsim import reports

        found = self.standing
        needs = [f"{row['name']} {figure(row['more'])}" for row in self.rows() if row["more"]]
        text = [self.verdict]
        if needs:
            text.append(f"More observations needed, roughly: {'; '.join(needs)}.")
        text += [*self.remarks, *self.notes]
        reports.write_selection(path, self.names, found.difference, found.low, found.high, text)
