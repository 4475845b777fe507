"""Following a table's clock: where it restarts, goes back, jumps, or is out of order."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from vsim.errors import InputError
from vsim.readers.columns import runs
from vsim.readers.columns.clocks import clock_values, holds_dates, is_even
from vsim.readers.columns.roles import (
    SAMPLE,
    names_arrivals,
    names_clock,
    names_counter,
    names_period,
    names_steps,
)
from vsim.readers.columns.runs import Rows
from vsim.readers.table import CLOCK, Column, Floats, Role, Table, counted, quoted

RESTARTS = "restarts"
"""The value of --by that begins a run wherever a clock or a counter starts again."""

_LATE = 3.5  # steps: a regular sample that is less late than this is not worth a word
_EPOCH = 1e9  # a clock that reads more, and moves little, counts from 1970 and not from the start
_EPOCH_UNITS = {0: "seconds", 3: "milliseconds", 6: "microseconds", 9: "nanoseconds"}


def restart_edges(times: Floats) -> list[int] | None:
    """The edges of the runs, if values rise several times from the same start; else None."""
    falls = np.flatnonzero(times[1:] < times[:-1]) + 1
    if not len(falls):
        return None
    gaps = np.diff(times[:SAMPLE])
    if not (gaps > 0).any():
        return None
    low = np.nanmin(times)
    # Records in order of departure fall a little all the time, and a long way between runs.
    before = np.fmax.reduceat(times, np.append(0, falls))[:-1] - low
    starts = falls[(times[falls] - low <= before / 4) & (before >= np.nanmedian(before) / 4)]
    edges = [0, *starts.tolist(), len(times)]
    lengths = np.diff(edges)
    if not len(starts) or lengths.min() < 3 or len(falls) - len(starts) > len(times) / 3:
        return None
    firsts, lasts = (f.reduceat(times, edges[:-1]) - low for f in (np.fmin, np.fmax))
    near = 1.5 * np.median(gaps[gaps > 0]) if is_even(gaps) else lasts.min() / 4
    return edges if firsts.max() <= near else None


@dataclass
class Timeline:
    """The clock of a table. `arrange` puts the rows of each run in its order."""

    table: Table
    column: Column
    values: Floats
    strict: bool
    """Whether the user named it to weight by, so that disorder is an error."""
    notes: dict[str, str] = field(default_factory=dict)
    warnings: dict[str, str] = field(default_factory=dict)
    """The first remark of each kind."""

    @classmethod
    def find(
        cls,
        table: Table,
        roles: dict[str, Role],
        named: Column | None,
        dates: str | None,
        notes: list[str],
    ) -> "Timeline | None":
        """The clock that is `named`, or else the likeliest. One that is spoilt adds to `notes`."""
        if named is not None:
            return cls(table, named, clock_values(table, named, dates), strict=True)
        clocks = [c for c in table.columns if roles[c.name].kind == "clock"]
        steps = [c for c in table.columns if roles[c.name].kind in ("counter", "rising")]
        steps = [c for c in steps if names_steps(c) and not (names_period(c) and _falls(c))]
        clocks.sort(key=lambda c: (c.role != CLOCK, not names_clock(c), not names_arrivals(c)))
        for column in [*clocks, *steps]:
            try:
                return cls(table, column, clock_values(table, column, dates), strict=False)
            except InputError as error:
                cause = str(error).removeprefix("--time needs numbers or dates, but ")
                notes.append(f"The rows were not checked or weighted by their clock: {cause}.")
        return None

    def times(self, rows: Rows) -> Floats:
        """Model time: the clock itself, or for dates the time since the run began."""
        times = self.values[rows]
        return times - times[0] if self.unit else times

    @cached_property
    def unit(self) -> str | None:
        """Of the time since a run began, for a clock whose own readings are dates."""
        if holds_dates(self.column):
            return "seconds"
        first, last = self.values[[0, -1]]
        if (
            first < max(_EPOCH, 10 * abs(last - first))
            or names_steps(self.column)
            or np.isnan(first)
        ):
            return None
        scale = int(np.log10(first / _EPOCH))
        return _EPOCH_UNITS.get(scale, f"units of {self.column.name}")

    def goes_back(self, rows: Rows) -> bool:
        return _first_fall(self.values[rows]) is not None

    def arrange(self, label: str, rows: Rows, may_split: bool) -> list[tuple[str, Rows]]:
        """The rows of one run in order of time, or of several if the clock restarts."""
        times = self.values[rows]
        if _first_fall(times) is None:
            return [(label, self._checked_for_jumps(rows))]
        edges = restart_edges(times)
        if edges is None:
            return [(label, self._checked_for_jumps(self._ordered(rows)))]
        if not may_split:
            return [(label, self._refused(rows, edges[1]) if self.strict else rows)]
        self.notes.setdefault(RESTARTS, restart_note(self.table, self.column, rows, edges))
        parts = [runs.within(rows, slice(a, b)) for a, b in pairwise(edges)]
        lead = f"{label}." if label else ""
        return [
            (f"{lead}{number}", self._checked_for_jumps(self._ordered(part)))
            for number, part in enumerate(parts, 1)
        ]

    def _ordered(self, rows: Rows) -> Rows:
        times = self.values[rows]
        if (fall := _first_fall(times)) is None:
            return rows
        reached = np.fmax.accumulate(times)
        order = np.argsort(np.where(np.isnan(times), reached, times), kind="stable")
        gaps = np.diff(times[order[:SAMPLE]])
        if len(times) >= 20 and (gaps > 0).any() and is_even(gaps):
            behind = np.nan_to_num(reached - times) / np.median(gaps[gaps > 0])
            if behind.max() <= 2 and np.mean(behind > 0) <= 0.05:
                return runs.within(rows, order)
        back = f"goes back {self._move(rows, fall)}"
        if (kept := _without_overlaps(times)) is not None:
            self.warnings.setdefault(
                "overlap",
                f"Column {quoted(self.column.name)} {back}, as after a restart from a checkpoint, "
                f"so {counted(len(times) - len(kept), 'step')} appear twice. The earlier copies "
                f"were left out, which leaves {len(kept):,} distinct.",
            )
            return runs.within(rows, kept)
        if self.strict:
            return self._refused(rows, fall)
        self.notes.setdefault(
            "order",
            f"The rows were sorted by {quoted(self.column.name)}, which was out of order: "
            f"it {back}.",
        )
        if np.count_nonzero(times[1:] < times[:-1]) <= 5 and _overlap_share(times, fall) > 0.1:
            self.warnings.setdefault(
                "twice",
                f"Column {quoted(self.column.name)} {back} and covers the same time again, so "
                "sorting has mixed two stretches. If they are different runs or systems, tell "
                "them apart with --by or --system, or choose one with --lines.",
            )
        return runs.within(rows, order)

    def _refused(self, rows: Rows, fall: int) -> Rows:
        raise InputError(
            f"the clock {quoted(self.column.name)} goes backwards on "
            f"{self.table.place(runs.row_at(rows, fall))} of {self.table.source}. Sort the rows by "
            "time, or tell them apart with --by (runs) or --system (resources or scenarios)"
        )

    def _checked_for_jumps(self, rows: Rows) -> Rows:
        times = self.values[rows]
        if len(times) < 12 or "jump" in self.warnings:
            return rows
        at, longest = _longest_step(times)
        gaps = np.diff(times[:SAMPLE])
        gaps = gaps[gaps > 0]
        if len(gaps) < 10 or longest <= _LATE * (usual := np.median(gaps)):
            return rows
        if is_even(gaps) or longest > max(30 * np.quantile(gaps, 0.9), (times[-1] - times[0]) / 10):
            self.warnings["jump"] = (
                f"Column {quoted(self.column.name)} jumps {self._move(rows, at)}, where its usual "
                f"step is {usual:.3g}. Rows may be missing, or two runs may have been joined; "
                "--lines chooses one side."
            )
        return rows

    def _move(self, rows: Rows, position: int) -> str:
        ends = [runs.row_at(rows, at) for at in (position - 1, position)]
        text = self.column.text if holds_dates(self.column) else None
        old, new = (f"{self.values[row]:.15g}" if text is None else text[row] for row in ends)
        return f"from {old} to {new} on {self.table.place(ends[1])}"


def restart_note(table: Table, column: Column, rows: Rows, edges: Sequence[int]) -> str:
    return (
        f"Column {quoted(column.name)} starts again on {table.place(runs.row_at(rows, edges[1]))}, "
        "so a new run begins at each restart; --by none reads the rows as one run."
    )


def restarting_counter(
    table: Table, roles: dict[str, Role], rows: Rows
) -> tuple[Column, list[int], bool] | None:
    """A column that starts again, the edges of its runs, and whether its name makes that sure."""
    found = [
        (column, edges, names_counter(column))
        for column in table.columns
        if roles[column.name].kind in ("counter", "rising") and column.numbers is not None
        if (edges := restart_edges(column.numbers[rows])) is not None
    ]
    return max(found, key=lambda entry: entry[2], default=None)


def _falls(column: Column) -> bool:
    return column.numbers is not None and _first_fall(column.numbers) is not None


def _first_fall(times: Floats) -> int | None:
    """The first position at which the clock is behind an earlier one."""
    if (times[1:] >= times[:-1]).all():
        return None
    behind = times[1:] < np.fmax.accumulate(times)[:-1]
    return int(behind.argmax()) + 1 if behind.any() else None


def _longest_step(times: Floats) -> tuple[int, float]:
    """Where the clock moves furthest, and how far. Worked in pieces that stay in the cache."""
    best = (0, 0.0)
    for start in range(0, len(times) - 1, 2**15):
        gaps = np.diff(times[start : start + 2**15 + 1])
        if (longest := float(np.fmax.reduce(gaps))) > best[1]:
            best = (start + int((gaps == longest).argmax()) + 1, longest)
    return best


def _overlap_share(times: Floats, fall: int) -> float:
    """The share of the rows that lie in the time which both sides of a fall cover."""
    low = max(np.nanmin(times[:fall]), np.nanmin(times[fall:]))
    high = min(np.nanmax(times[:fall]), np.nanmax(times[fall:]))
    inside = (times >= low) & (times <= high)
    return 2 * min(inside[:fall].sum(), inside[fall:].sum()) / len(times)


def _without_overlaps(times: Floats) -> np.ndarray | None:
    """The rows that no later row repeats, if regular steps go back and are all done again."""
    gaps = np.diff(times)
    if np.isnan(gaps).any() or np.mean(gaps <= 0) > 0.1 or not is_even(gaps[:SAMPLE]):
        return None
    later = np.minimum.accumulate(times[::-1])[::-1]
    kept = np.append(times[:-1] < later[1:], True)
    return np.flatnonzero(kept) if np.isin(times[~kept], times[kept]).all() else None
