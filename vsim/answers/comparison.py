"""The systems in a user's files, compared, and put into words."""

import collections
import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from vsim.analysis.comparison import drift, level, standing
from vsim.analysis.standing import Standing
from vsim.answers.intervals import Answer, Question, answer_all
from vsim.answers.seeds import pairing
from vsim.errors import InputError
from vsim.readers import Reading, Series
from vsim.readers.formats.named import title_of
from vsim.selection import Goal
from vsim.text import figure, listed, rounded, table_lines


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
        hints = "".join(
            f". {text.rstrip('.')}" for text in series[0].warnings if "--system" in text
        )
        raise InputError(
            f"at least two systems are needed, and there is only one ({listed(names)}). Give a "
            f"file for each, or name the column that tells them apart with --system{hints}"
        )
    return names


@dataclass(frozen=True)
class Comparison:
    names: list[str]
    answers: list[Answer]
    goal: Goal
    standing: Standing
    notes: list[str]
    format: str

    @classmethod
    def of(
        cls,
        reading: Reading,
        delta: float,
        pstar: float,
        best: str,
        estimator: str,
        warmup: str,
        paired: bool | None = None,
        top: int = 1,
    ) -> "Comparison":
        names = _system_names(reading.series)
        goal = Goal.of(len(names), delta, pstar, best, top=top)
        answers = answer_all(reading.series, Question.checked(estimator, warmup, level(goal)))
        pairs, on_seeds = pairing(names, answers, paired if top == 1 else bool(paired))
        trends = [drift(answer.samples) for answer in answers]
        found = standing([answer.interval for answer in answers], trends, goal, names, pairs)
        notes = [*reading.notes, *on_seeds]
        if reading.series[0].system is None:
            notes.append(
                f"Each column is taken as a system: {listed(names)}. If one column names the "
                "systems, give it with --system."
            )
        elif len(outputs := list(dict.fromkeys(one.name for one in reading.series))) > 1:
            notes.append(f"The outputs compared have different names: {listed(outputs)}.")
        notes += dict.fromkeys(
            f"Warning: {text}" for one in reading.series for text in one.warnings
        )
        return cls(names, answers, goal, found, notes, reading.format)

    @property
    def verdict(self) -> str:
        return self.standing.message

    @property
    def remarks(self) -> list[str]:
        """The paired differences, and each doubt once, with the systems that it is about."""
        doubts: dict[str, list[str]] = {}
        leader, lines = self.standing.best_name, []
        for name, answer in zip(self.names, self.answers, strict=True):
            doubts.setdefault(answer.message, []).append(name)
        for name, pair in zip(self.names, self.standing.pairs or (), strict=False):
            if pair is not None:
                doubts.setdefault(pair.message, []).append(f"{name} less {leader}")
                ends = f"{figure(pair.low)} to {figure(pair.high)}"
                lines.append(f"{name}: {figure(pair.estimate)} ({ends})")
        paired = f"Paired differences from {leader}, with {self._level} intervals. "
        said = [f"{listed(names)}: {text}" for text, names in doubts.items() if text]
        return [paired + "; ".join(lines) + "."] * bool(lines) + said

    @property
    def _level(self) -> str:
        return f"{100 * level(self.goal):.4g}%"

    @property
    def _key(self) -> str:
        return (
            f"from, to: the {self._level} interval of the mean itself. against best: the mean less "
            f"that of {self.standing._rival}; low and high bound these, and all hold together with "
            f"{100 * self.goal.pstar:g}% confidence."
        )

    def rows(self) -> list[dict[str, Any]]:
        """Those of the standing, counted in rows of the file where that saw spans of time."""
        rows = self.standing._rows()
        for row, answer in zip(rows, self.answers, strict=True):
            seen, count = row["observations"], answer.series.observations
            more = row["more"] * count / seen if seen else math.nan
            row |= {
                "observations": count,
                "truncated": int(sum(answer.rows_cut)),
                "warmup_time": answer.warmup_time,
                "more": math.ceil(more) if math.isfinite(more) else None,
                "message": answer.message,
            }
        return rows

    def _table(self) -> tuple[list[str], list[list[Any]]]:
        rows = self.rows()
        timed = ["warmup_time"] * any(row["warmup_time"] > 0 for row in rows)
        header = ["system", "observations", "warm-up", *["until time"] * len(timed)]
        header += ["mean", "from", "to", "against best", "low", "high", "ruled out", "more needed"]
        cells = [
            [
                *(row[key] for key in ("name", "observations", "truncated", *timed)),
                *(
                    rounded(row[key], row["mean_high"] - row["mean_low"], extra=1)
                    for key in ("estimate", "mean_low", "mean_high")
                ),
                *(row[key] for key in ("difference", "low", "high")),
                "no" if row["in_subset"] else "yes",
                "?" if row["more"] is None else row["more"],
            ]
            for row in rows
        ]
        return header, [["-" if cell == "nan" else cell for cell in row] for row in cells]

    def document(self) -> dict[str, Any]:
        found = self.standing
        return {
            "best": self.names[found.best],
            "best_index": found.best,
            "top": [self.names[i] for i in found.top],
            "subset": [self.names[i] for i in found.subset],
            "guaranteed": found.guaranteed,
            "status": found.status,
            "message": self.verdict,
            "delta": self.goal.delta,
            "pstar": self.goal.pstar,
            "systems": self.rows(),
            "notes": self.notes,
            "paired": found.paired,
            "level": level(self.goal),
            "format": self.format,
        }

    def lines(self) -> Iterator[str]:
        def paragraph(text: str) -> str:
            return textwrap.fill(text, 100, break_long_words=False, break_on_hyphens=False)

        yield paragraph(self.verdict)
        yield ""
        yield from table_lines(*self._table())
        yield ""
        for text in (self._key, *self.remarks, f"Format: {title_of(self.format)}.", *self.notes):
            yield paragraph(text)

    def write_report(self, path: Path) -> None:
        from vsim.reports.selection import write_standing

        goal, sense = self.goal, "smallest" if self.goal.best == "min" else "largest"
        needs = [f"{row['name']} {figure(row['more'])}" for row in self.rows() if row["more"]]
        lead = [
            self.verdict,
            f"The best has the {sense} mean. The smallest difference that matters is delta = "
            f"{goal.delta:g}, and the confidence asked for is P* = {goal.pstar:g}.",
            *[f"More observations needed, roughly: {'; '.join(needs)}."] * bool(needs),
        ]
        notes = [self._key, *self.remarks, f"Format: {title_of(self.format)}.", *self.notes]
        write_standing(path, self.standing, lead, self._table(), notes)
