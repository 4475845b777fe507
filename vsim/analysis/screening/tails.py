"""An end that leaves the level of the rest, as when arrivals stop and a system drains."""

from collections.abc import Sequence

import numpy as np

from vsim.core.welch import rectangle

_BINS, _LEAST_LENGTH = 64, 32
_LONGEST, _LONGEST_STEP = 0.36, 1 / 8  # shares of the run; a longer step may be the steady state
_LEAST_BODY = 0.42  # of the run
_LEAST_CROSSINGS = 10  # of its median, for the body to show how far the series strays
_STEP = 1.25  # from bin to bin, over the distance from the median: 1.4 if independent
_DEPTH, _LONG_DEPTH = 2.5, 1.75  # times that far: for the last bin, and the mean of the last four
_LEAST_RUNS, _ERRORS = 8, 6.0  # so many runs give a standard error, and a tail exceeds so many


def tails(rows: np.ndarray) -> np.ndarray:
    """For each row, how many of its last values drift away: negative if they fall. Mostly 0."""
    if rows.shape[1] < _LEAST_LENGTH:
        return np.zeros(len(rows), int)
    with np.errstate(all="ignore"):
        means, edges = _binned(rows)
        return _drift(means, rows[:, min(edges[-2], edges[-1] - 3) :], edges, np.nan)


def shared_tail(runs: Sequence[np.ndarray]) -> int:
    """The same for the mean of several runs, lined up at their ends."""
    chosen = [run[::-1] for run in rectangle([run[::-1] for run in runs])]
    if len(chosen[0]) < _LEAST_LENGTH:
        return 0
    with np.errstate(all="ignore"):
        edges = _edges(len(chosen[0]))
        means = np.array([np.add.reduceat(run, edges[:-1]) for run in chosen]) / np.diff(edges)
        last = np.mean([run[min(edges[-2], edges[-1] - 3) :] for run in chosen], axis=0)
        error, count = np.nan, len(edges) - 1
        if len(chosen) >= _LEAST_RUNS:
            later = (means - means.mean(axis=0))[:, count // 2 :]
            unit = np.abs(later).max()
            variances = np.mean((later / unit) ** 2, axis=0) / (len(chosen) - 1)
            error = unit * np.sqrt(max(variances.mean(), variances[-1]))
        return int(_drift(means.mean(axis=0)[None], last[None], edges, error)[0])


def _edges(n: int) -> np.ndarray:
    count = min(n, _BINS)
    return np.arange(count + 1) * n // count


def _binned(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    edges = _edges(rows.shape[1])
    return np.add.reduceat(rows, edges[:-1], axis=1) / np.diff(edges), edges


def _drift(means: np.ndarray, last: np.ndarray, edges: np.ndarray, error: float) -> np.ndarray:
    """From the means of bins, the values of the last, and the standard error of one if known."""
    count, place = means.shape[1], np.arange(means.shape[1])
    middle = np.median(means[:, count // 4 : 3 * count // 4], axis=1, keepdims=True)
    side = np.sign(means[:, -1:] - middle)
    away = side * (means - middle)

    # The body runs from the first bin that is on the other side of the median to the last.
    back = (away <= 0) & (place >= count // 8)
    first, end = back.argmax(axis=1), count - back[:, ::-1].argmax(axis=1)
    body = (place >= first[:, None]) & (place < end[:, None])
    reach = np.where(body, away, 0).max(axis=1)
    other = np.where(body & (place >= count // 4), -away, 0).max(axis=1)
    crossings = (body[:, 1:] & (back[:, 1:] != back[:, :-1])).sum(axis=1)
    step = np.where(body[:, 1:] & body[:, :-1], np.abs(np.diff(away)), 0).sum(axis=1)
    wander = _STEP * np.where(body, np.abs(away), 0).sum(axis=1) / step

    # On the long side of a skewed series, a record is no surprise.
    known = (crossings >= _LEAST_CROSSINGS) & (reach < 2 * other)
    known &= end - first >= _LEAST_BODY * count
    known |= (reach + other == 0) & (np.diff(away[:, -3:]) > 0).all(axis=1)
    known = known if np.isnan(error) else away[:, -1] > _ERRORS * error
    stray = np.where(side[:, 0] > 0, 1.5 * np.maximum(reach, other), np.maximum(reach, other / 2))
    stray *= np.fmax(wander, 1) ** 2 if np.isnan(error) else 1
    deep = away[:, -1] > _DEPTH * stray
    deep |= (away[:, -4:].mean(axis=1) > _LONG_DEPTH * stray) & (away[:, -4:].min(axis=1) > stray)
    lasting = np.median(side * (last - middle), axis=1) > reach

    # It begins with the last bin that is within half of the body's reach.
    near = (away <= reach[:, None] / 2) & (place >= end[:, None] - 1)
    begin = np.minimum(np.maximum(count - 1 - near[:, ::-1].argmax(axis=1), end), count - 1)
    early = np.take_along_axis(away, (begin + (count - begin) // 3)[:, None] % count, axis=1)[:, 0]
    longest = np.where(early < 0.7 * away[:, -1], _LONGEST, _LONGEST_STEP) * count
    found = known & deep & lasting & (count - begin <= longest) & (end > 0.55 * count)
    return np.where(found, side[:, 0] * (edges[-1] - edges[begin]), 0).astype(int)
