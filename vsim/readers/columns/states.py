"""Telling the columns that record a state, which must be weighted by time, from observations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vsim.readers.columns import runs
from vsim.readers.columns.clocks import is_even
from vsim.readers.columns.roles import SAMPLE, words
from vsim.readers.columns.runs import Rows
from vsim.readers.table import Column, Floats

_STATE = {"queue", "busy", "jobs", "stock", "inventory", "wip", "occupancy", "backlog", "qlen"}
_PERHAPS_STATE = _STATE | {"length", "len", "level", "state", "occupied"}
_DURATION = {"time", "wait", "delay", "duration", "latency"}


class States(NamedTuple):
    sure: list[Column]
    likely: list[Column]
    one_walk: bool = False
    """Whether a count moves by one on nearly every row, as it would not if several were mixed."""


def find_states(
    columns: Sequence[Column], clock: Floats, parts: Sequence[Rows], has_entities: bool
) -> States:
    """Judged on the first rows of the runs. `has_entities` says that rows have ids."""
    states = States([c for c in columns if c.held], [])
    unknown = [c for c in columns if c.held is None and c.numbers is not None]
    later, earlier = _neighbours(parts)
    if len(later) < 4 or not unknown or is_even(clock[later] - clock[earlier]):
        return states
    pairs = {c: (c.numbers[earlier], c.numbers[later]) for c in unknown if c.numbers is not None}
    with np.errstate(all="ignore"):
        moves = {c: np.abs(b - a) for c, (a, b) in pairs.items()}
        whole = [c for c, (a, _) in pairs.items() if not (np.abs(a - np.round(a)) > 0).any()]
        timed = [c for c in unknown if words(c.name) & _DURATION]
        named = [c for c in unknown if words(c.name) & _PERHAPS_STATE and c not in timed]
        # A 0/1 outcome of each customer also moves by at most one, but not on every row.
        walks = [
            c
            for c in whole
            if c not in timed
            and np.mean(moves[c] <= 1) >= 0.8
            and (c in named or np.ptp(pairs[c][1]) > 1 or np.mean(moves[c] == 1) >= 0.9)
        ]
        every_row_moves = bool(walks) and len(later) >= 10
        every_row_moves = (
            every_row_moves and np.any([moves[c] == 1 for c in walks], 0).mean() >= 0.9
        )
        records = has_entities or len(whole) < len(unknown)
        for column in unknown:
            is_state = bool(words(column.name) & _STATE) and column in named and not records
            is_count = column in whole and bool(words(column.name) & _STATE)
            is_like_one = column in named and (is_count or _persists(*pairs[column]))
            if (every_row_moves and column in walks) or (is_state and is_like_one):
                states.sure.append(column)
            elif column in walks or is_like_one:
                states.likely.append(column)
    return states._replace(one_walk=bool(every_row_moves))


def _neighbours(parts: Sequence[Rows]) -> tuple[np.ndarray, np.ndarray]:
    """Some rows, and for each the row before it in its run."""
    share = max(SAMPLE // len(parts), 200)
    heads = [
        runs.row_numbers(runs.within(part, slice(0, min(runs.size(part), share))))
        for part in parts[:1000]
    ]
    return np.concatenate([h[1:] for h in heads]), np.concatenate([h[:-1] for h in heads])


def _persists(before: Floats, after: Floats) -> bool:
    """Whether a value is much like the one before it, as a state is."""
    known = np.isfinite(before + after)
    return known.sum() >= 10 and bool(np.corrcoef(before[known], after[known])[0, 1] > 0.3)
