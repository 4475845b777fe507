"""Data that rests on one value but for a few events, such as losses or rare waits."""

from collections.abc import Sequence

import numpy as np

LEAST_EVENTS = 10
"""Fewer carry no interval, and are too few to tell a warm-up from chance."""

_RESTING = 0.75  # the least share of the values that are not events
_LEAST_APPROACH = 8  # values
_LEAST_VALUES = 12  # among fewer, nothing is rare
_PROBES = 63


def may_rest(rows: np.ndarray) -> np.ndarray:
    """For each row, false if a few of its values show that no one value fills half of it."""
    if not rows.shape[1]:
        return np.zeros(len(rows), bool)
    places = (np.arange(_PROBES) * 0.6180339887498949 % 1 * rows.shape[1]).astype(int)
    probed = np.sort(rows[:, places], axis=1)
    return (probed[:, _PROBES // 4 :] == probed[:, : -(_PROBES // 4)]).any(axis=1)


def count(runs: Sequence[np.ndarray], independent: bool = False) -> float:
    """The number of events, or infinity if the data does not rest on one value.

    Values in a row that depart from it are one event, unless the values are `independent`.
    """
    rest = _resting_value(runs)
    if rest is None:
        return np.inf
    return _events(runs, rest) if not independent else sum(np.sum(x != rest) for x in runs)


def cut_away(runs: Sequence[np.ndarray], cut: int, only_all: bool = False) -> bool:
    """Whether dropping `cut` values from each run takes a few events for a warm-up.

    With `only_all`, whether it takes every one of them.
    """
    if not cut or sum(map(len, runs)) < _LEAST_VALUES:
        return False
    early, kept = [run[:cut] for run in runs], [run[cut:] for run in runs]
    if (rest := _resting_value(kept)) is None or not _events(early, rest):
        return False
    left = _events(kept, rest)
    if not left:
        return not all(_approaches(run, rest) for run in runs if len(run))
    resting = sum(np.count_nonzero(x == rest) for x in early) > sum(map(len, early)) / 2
    return bool(resting and left < LEAST_EVENTS and not only_all)


def _resting_value(runs: Sequence[np.ndarray]) -> float | None:
    x = runs[0] if len(runs) == 1 else np.concatenate(runs)
    if not may_rest(x[None])[0]:
        return None
    middle = np.partition(x, len(x) // 2)[len(x) // 2]
    return middle if np.count_nonzero(x == middle) >= _RESTING * len(x) else None


def _events(runs: Sequence[np.ndarray], rest: float) -> int:
    away = (x != rest for x in runs if len(x))
    return sum(int(x[0] + np.count_nonzero(x[1:] & ~x[:-1])) for x in away)


def _approaches(run: np.ndarray, rest: float) -> bool:
    """Whether the run is one long approach to `rest`. Towards zero, it must never turn back."""
    lead = np.abs(run[: np.argmax(run == rest)] - rest)
    if len(lead) < _LEAST_APPROACH or (run[len(lead) :] != rest).any():
        return False
    return bool(rest != 0 or ((np.diff(lead) <= 0).all() and lead[-1] < lead[0]))
