"""What the checks found in the runs of one interval, what is left out for it, and in words."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vsim.analysis.screening.copies import copies, neighbours_alike
from vsim.analysis.screening.stuck import Spell, may_be_stuck, stuck
from vsim.analysis.screening.tails import shared_tail, tails
from vsim.text import listed

_MOST_NOTES = 3  # of one kind
_REMEDIES = {
    "identical_runs": (
        "Runs with the same seed repeat each other: give each its own, and check that the model "
        "uses it."
    ),
    "stuck": (
        "Look for a deadlock, a sampler that rejects every move, or padding after the end of a "
        "run. A longer run will not help."
    ),
    "tail_drifts": (
        "If the system drains or ramps down at the end, stop recording before that: a longer run "
        "is not the remedy. If it does not, its level has changed."
    ),
    "dependent_runs": (
        "So the runs are not independent, and the interval is too narrow. If they are steps of "
        "time, transpose the data. If each carries on from the last, join them into one."
    ),
}


@dataclass
class Findings:
    stops: list[int]
    """Where the values that count end, in each run. It is 0 for a run that is left out."""
    status: str = "ok"
    """That of the first finding."""
    notes: list[str] = field(default_factory=list)
    left_out: dict[int, str] = field(default_factory=dict)
    """For the place of each run that is left out, the status that says why."""

    def add(self, status: str, *notes: str) -> None:
        self.status = status if self.status == "ok" else self.status
        self.notes += [*notes, _REMEDIES[status]]

    def kept(self, runs: Sequence[np.ndarray]) -> list[np.ndarray]:
        pairs = enumerate(zip(runs, self.stops, strict=True))
        return [run[:stop] for place, (run, stop) in pairs if place not in self.left_out]


def of_rows(rows: np.ndarray, trim: bool) -> dict[int, Findings]:
    """The findings in each separate series that has any, by its place."""
    suspects = np.flatnonzero(may_be_stuck(rows) | (tails(rows) != 0))
    found = {int(place): of_runs([rows[place]], [0], trim) for place in suspects}
    return {place: findings for place, findings in found.items() if findings.notes}


def of_runs(runs: Sequence[np.ndarray], names: Sequence[Any], trim: bool) -> Findings:
    """The findings in runs of one system.

    Copies, and runs that never move, are always left out. A faulty end is cut if `trim` is true.
    """
    found = Findings([len(run) for run in runs])
    if not all(np.isfinite(run).all() for run in runs):
        return found
    if len(runs) > 1:
        _copies(found, runs, names)
    _stuck(found, runs, names, trim)
    _tail(found, runs, trim)
    if neighbours_alike(found.kept(runs)):
        found.add("dependent_runs", "Each run resembles the one before it.")
    return found


def _copies(found: Findings, runs: Sequence[np.ndarray], names: Sequence[Any]) -> None:
    groups: dict[int, list[int]] = {}
    for place, original in copies(runs).items():
        groups.setdefault(original, []).append(place)
        found.stops[place], found.left_out[place] = 0, "identical_runs"
    notes = []
    for original, places in groups.items():
        every = listed([str(names[place]) for place in sorted([original, *places])])
        if all(np.array_equal(runs[place], runs[original]) for place in places):
            notes.append(f"Runs {every} are identical, and count once.")
        else:
            notes.append(f"Runs {every} are identical until one ends; only the longest counts.")
    if notes:
        found.add("identical_runs", *_first_few(notes, "groups of runs are identical"))


def _stuck(found: Findings, runs: Sequence[np.ndarray], names: Sequence[Any], trim: bool) -> None:
    places, notes = [place for place in range(len(runs)) if place not in found.left_out], []
    for at, spell in stuck([runs[place] for place in places]).items():
        place = places[at]
        who, n = f"Run {names[place]}" if len(runs) > 1 else "The run", len(runs[place])
        if spell.stop - spell.start == n:
            found.left_out[place] = "stuck"
        if spell.stop == n and (trim or not spell.start):
            found.stops[place] = spell.start
        notes.append(f"{who} {_spelt_out(spell, n, found.stops[place] < n)}.")
    if notes:
        found.add("stuck", *_first_few(notes, "runs are stuck"))


def _spelt_out(spell: Spell, n: int, dropped: bool) -> str:
    length, value = spell.stop - spell.start, f"{spell.value:.6g}"
    if length == n:
        return f"never moves: all its {n:,} values are {value}. It is left out"
    if spell.stop < n:
        return f"is stuck at {value} from value {spell.start + 1:,} to value {spell.stop:,}"
    return f"is stuck at {value} for its last {length:,} values" + ", which are left out" * dropped


def _tail(found: Findings, runs: Sequence[np.ndarray], trim: bool) -> None:
    kept = found.kept(runs)
    if not (drift := shared_tail(kept)):
        return
    which = f"The last {abs(drift):,} or so values" + " of the runs" * (len(kept) > 1)
    how = "fall away" if drift < 0 else "climb away"
    found.add("tail_drifts", f"{which} {how} from the rest" + ", and are left out" * trim + ".")
    if trim:
        found.stops = [max(stop - abs(drift), 0) for stop in found.stops]


def _first_few(notes: list[str], rest: str) -> list[str]:
    if len(notes) <= _MOST_NOTES + 1:
        return notes
    return [*notes[:_MOST_NOTES], f"{len(notes) - _MOST_NOTES:,} more {rest}."]
