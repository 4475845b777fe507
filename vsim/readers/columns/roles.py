"""Telling a table's outputs from its counters, clocks, run numbers and labels."""

import re

import numpy as np
from numpy.typing import NDArray

from vsim.readers.columns.clocks import holds_dates, is_even
from vsim.readers.table import (
    CLOCK,
    COUNTER,
    OUTPUT,
    RUN,
    SETTING,
    Column,
    Floats,
    Role,
    Table,
    quoted,
)

_NUMBERING = {"id", "no", "nr", "num", "number", "index", "idx", "ix", "i"}
_RUN = {"run", "rep", "repl", "replication", "replicate", "replica", "repetition", "trial", "seed"}
_RUN |= {"chain", "walker", "seedset", "realisation", "realization"}
_RUN_FILLER = _NUMBERING | {"random", "rng", "sim", "simulation", "model"}
_SETTING = {"scenario", "config", "configuration", "policy", "design", "variant", "experiment"}
_STEP = {"step", "steps", "timestep", "iteration", "iter", "cycle", "frame", "draw", "sweep"}
_COUNTER = _STEP | {"id", "index", "idx", "row", "i"}
_CLOCK = {"t", "time", "clock", "now", "simtime", "timestamp", "date", "datetime", "when"}
_CLOCK |= {"tick", "ticks"}
_CLOCK_FILLER = {"sim", "simulation", "simulated", "model", "event", "current", "env", "stamp"}
_CLOCK_FILLER |= {"s", "ms", "ns", "ps", "sec", "h", "at"}
_PERIOD = {"second", "minute", "hour", "day", "week", "month", "year", "period", "generation"}
_EVENT = {"event", "action", "transition"}
_ARRIVAL = {"arrival", "arrive", "arrived"}
_MOMENT = _ARRIVAL | {"departure", "depart", "start", "end", "exit", "finish"}
SAMPLE = 200_000  # the shape of a column is judged on its first rows, then checked on all


def words(name: str) -> set[str]:
    """The words of a name, without a unit in brackets."""
    bare = re.sub(r"(?:\s*[(\[][^()\[\]]*[)\]])+$", "", name) or name
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", bare).lower()
    return set(re.findall(r"[^\W_]+", re.sub(r"^(run|rep)(id|no|num|number)$", r"\1 \2", spaced)))


def names_runs(column: Column) -> bool:
    name = words(column.name)
    return bool(name & _RUN) and name <= _RUN | _RUN_FILLER


def names_seeds(name: str) -> bool:
    return not words(name).isdisjoint(("seed", "seedset"))


def names_counter(column: Column) -> bool:
    name = words(column.name)
    return "id" in name or (bool(name) and name <= _COUNTER | _NUMBERING)


def names_clock(column: Column) -> bool:
    name = words(column.name)
    return column.role == CLOCK or (bool(name & _CLOCK) and name <= _CLOCK | _CLOCK_FILLER)


def names_arrivals(column: Column) -> bool:
    name = words(column.name)
    return bool(name & _ARRIVAL) and name <= _ARRIVAL | _CLOCK | _CLOCK_FILLER


def names_steps(column: Column) -> bool:
    """Whether the name is that of a count of steps, or of a unit of time."""
    name = {word.removesuffix("s") for word in words(column.name)}
    return bool(name & (_STEP | _PERIOD)) and name <= _STEP | _PERIOD | _NUMBERING | _CLOCK


def names_events(column: Column) -> bool:
    name = words(column.name)
    return bool(name & _EVENT) and name <= _EVENT | {"type", "kind", "name"}


def names_period(column: Column) -> bool:
    return bool({word.removesuffix("s") for word in words(column.name)} & _PERIOD)


def assign_roles(table: Table) -> dict[str, Role]:
    alone = len(table.columns) == 1
    return {column.name: role_of(column, alone) for column in table.columns}


def role_of(column: Column, alone: bool = False) -> Role:
    if column.role not in (None, OUTPUT):
        return column.role
    if holds_dates(column):
        return CLOCK
    if column.numbers is None:
        if column.first_text() is None:
            return Role("empty", "empty")
        return Role("run", "names the run") if names_runs(column) else Role("label", "text")
    values = column.numbers
    if np.isnan(values.min()):
        values = values[~np.isnan(values)]
    if not len(values):
        return Role("empty", "empty")
    mostly_text = column.text is not None and column.text.count() > len(values)
    if column.text is not None and mostly_text and (values == np.round(values)).all():
        return Role("label", f"mostly text, such as {quoted(column.text.drop_nulls()[0], 20)}")
    if column.role == OUTPUT or alone:
        return OUTPUT
    if column.added:
        return Role("run", "numbers the sections of the file")
    with np.errstate(all="ignore"):
        return _role_of_numbers(column, values)


def _role_of_numbers(column: Column, values: Floats) -> Role:
    name, head = words(column.name), values[:SAMPLE]
    whole = bool((head == np.round(head)).all())
    if whole and names_runs(column):
        return RUN
    if len(values) > 1 and head.min() == head.max() and values.min() == values.max():
        return Role("constant", f"always {values[0]:.6g}")
    if name & _SETTING and name <= _SETTING | _NUMBERING:
        return SETTING
    steps = np.diff(head)
    if whole and ("id" in name or _counts(head, steps)):
        return CLOCK if names_clock(column) else COUNTER
    if whole and names_counter(column) and _mostly_rises(steps):
        return COUNTER
    if names_clock(column) and (_mostly_rises(steps) or _is_reordered(head, steps)):
        return CLOCK
    if name & _MOMENT and _drifts_up(head, steps):
        return CLOCK
    if (names_arrivals(column) or (names_clock(column) and name != {"time"})) and _is_spread_out(
        head
    ):
        return CLOCK
    never_falls = (steps >= 0).all() and (values[1:] >= values[:-1]).all()
    if never_falls and whole and _numbers_blocks(values):
        return COUNTER if names_steps(column) else Role("run", "looks like a run number")
    changes = values[1:] != values[:-1]
    if _in_blocks(changes):
        return Role("setting", "changes only between blocks of rows, like a setting")
    if never_falls and np.count_nonzero(changes) >= 7:  # by chance, once in 40,320
        return Role("rising", "never falls, like a clock or a running total")
    if _restarts(head, steps):
        return Role("rising", "rises and restarts, like a clock")
    return OUTPUT


def _counts(values: Floats, steps: Floats) -> bool:
    """Whether whole numbers go up in even steps, perhaps starting again, or shuffled."""
    if len(values) < 3:
        return False
    if steps[0] != 0 and (steps == steps[0]).all():
        return len(values) >= 5 or (steps[0] == 1 and values[0] in (0, 1))
    regular = steps == 1
    if regular.mean() >= 0.6 and values[0] in (0, 1) and (values[1:][~regular] == values[0]).all():
        # An age or a streak also counts up and drops back, but after stretches of any length.
        lengths = np.diff([0, *np.flatnonzero(~regular) + 1])
        return bool(lengths.min() >= max(3, lengths.max() / 3))
    span = values.max() - values.min() + 1
    return len(values) >= 12 and span == len(values) == len(np.unique(values))


def _mostly_rises(steps: Floats) -> bool:
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(
        rises >= 2
        and (falls == 0 or ((rises >= 3 * falls and rises + falls >= 8) and _falls_are_long(steps)))
    )


def _is_reordered(values: Floats, steps: Floats) -> bool:
    """Whether times are listed backwards, or are evenly spaced once they are sorted."""
    if len(values) < 12:
        return False
    gaps = np.diff(np.sort(values))
    return bool((steps < 0).all() or (gaps.min() > 0 and is_even(gaps)))


def _is_spread_out(values: Floats) -> bool:
    """Whether values fill their range evenly, as the arrivals of a run do in any order."""
    if len(values) < 30 or len(np.unique(values)) < len(values) / 2:
        return False
    shares = (np.quantile(values, [0.1, 0.5, 0.9]) - values.min()) / np.ptp(values)
    return bool(np.abs(shares - [0.1, 0.5, 0.9]).max() < 0.12)


def _falls_are_long(steps: Floats) -> bool:
    return bool(-np.median(steps[steps < 0]) >= 2 * np.median(steps[steps > 0]))


def _drifts_up(values: Floats, steps: Floats) -> bool:
    """Whether values climb with the rows, as arrival times do in order of departure."""
    if _mostly_rises(steps):
        return True
    lag = len(values) // 50
    return lag >= 1 and bool(np.mean(values[lag + 4 :] > values[: -lag - 4]) > 0.8)


def _restarts(values: Floats, steps: Floats) -> bool:
    """Whether values rise over a few long stretches, each from near the bottom to near the top."""
    falls = np.flatnonzero(steps < 0)
    if not len(falls) or np.mean(steps > 0) < 0.7 or np.diff([-1, *falls]).min() < 20:
        return False
    low, span = values.min(), np.ptp(values)
    return bool(
        (values[falls + 1] < low + span / 4).all() and (values[falls] > low + span / 2).all()
    )


def _in_blocks(changes: NDArray[np.bool_]) -> bool:
    """Whether a value holds over a few blocks of rows, of equal length or else long and alike."""
    if not 1 <= np.count_nonzero(changes) < 50:
        return False
    lengths = np.diff([-1, *np.flatnonzero(changes), len(changes)])
    shortest, longest = lengths.min(), lengths.max()
    return bool(shortest == longest >= 5 or shortest >= max(30, longest / 1.5))


def _numbers_blocks(values: Floats) -> bool:
    """Whether whole numbers that never fall count off blocks of rows of like length."""
    edges = np.flatnonzero(np.diff(values)) + 1
    lengths = np.diff([0, *edges, len(values)])
    steady = (values[edges] - values[edges - 1] == 1).all()
    return bool(values[0] in (0, 1) and steady and lengths.min() >= max(3, lengths.max() / 4))
