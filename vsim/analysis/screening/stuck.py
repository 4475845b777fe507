"""Runs that stay on one value for far longer than the rest of the data ever does."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

_LEAST_SHARE = 1 / 8  # of its run, for a spell to matter
_LEAST_SPELL, _LEAST_RUN = 10, 5  # values: in a part of a run, and in a whole one
_LEAST_SPELLS = 12  # elsewhere, to learn from
_SURPRISE = 18.0  # -log of the number of such spells to expect, if their tail is geometric
_PROBES = 33


class Spell(NamedTuple):
    """`run[start:stop]` is all `value`."""

    start: int
    stop: int
    value: float


def may_be_stuck(rows: np.ndarray) -> np.ndarray:
    """For each row, false if a few of its values show that it has no long spell."""
    if rows.shape[1] < _LEAST_RUN:
        return np.zeros(len(rows), bool)
    probed = rows[:, np.linspace(0, rows.shape[1] - 1, _PROBES).astype(int)]
    same = probed[:, 1:] == probed[:, :-1]
    return (same[:, 2:] & same[:, 1:-1] & same[:, :-2]).any(axis=1)


def stuck(runs: Sequence[np.ndarray]) -> dict[int, Spell]:
    """The spell of each run that is stuck, by the run's place.

    Resting on a value is normal for waits and rare events, so a spell is measured against the
    others at its value, if there are any, and else against all others.
    """
    if not any(may_be_stuck(run[None])[0] for run in runs):
        return {}
    sizes = np.array([len(run) for run in runs])
    x, ends = np.concatenate(runs), np.cumsum(sizes)
    begins = np.append(True, x[1:] != x[:-1])
    begins[ends[ends < len(x)]] = True
    first = np.flatnonzero(begins)
    length, value = np.diff(first, append=len(x)), x[first]
    owner = np.searchsorted(ends, first, "right")
    start, size = first - (ends - sizes)[owner], sizes[owner]
    final = start + length == size
    long = length >= np.maximum(_LEAST_SHARE * size, _LEAST_SPELL)
    long |= (length == size) & (size >= _LEAST_RUN)
    if np.count_nonzero(~long) < _LEAST_SPELLS:
        return {}

    found = {}
    for level in np.unique(value[long & (final | (start > 0))]):
        here = value == level
        usual = here & ~(long & final)
        recurs = (here & ~long).any() or np.count_nonzero(usual) > 1
        others = length[usual if recurs else ~long]
        surprise = (length / others.max() - 1) * math.log(len(others))
        chosen = here & long & (surprise > _SURPRISE) & (final | ((start > 0) & ~recurs))
        # A value that fills most of the data is the rule, and what departs from it are events.
        share = length[here].sum() / len(x)
        unproven = (
            len(others) < 3 * _LEAST_SPELLS if recurs else sum(length[here] == size[here]) > 1
        )
        if share > (0.5 if unproven else 0.9):
            continue
        for at in np.flatnonzero(chosen):
            spell = Spell(int(start[at]), int(start[at] + length[at]), float(level))
            if not _arrives(runs[owner[at]], spell):
                found[int(owner[at])] = spell
    return dict(sorted(found.items()))


def _arrives(run: np.ndarray, spell: Spell) -> bool:
    """Whether the run heads for the value and reaches it early: a warm-up, and then a constant."""
    if not (spell.stop == len(run) and _LEAST_SPELL <= spell.start <= len(run) / 2):
        return False
    gaps = [np.abs(part - spell.value).mean() for part in np.array_split(run[: spell.start], 4)]
    return bool((np.diff(gaps) < 0).all() and gaps[-1] < gaps[0] / 2)
