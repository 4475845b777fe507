"""A state that changes at uneven times, as values of equal weight.

A run is its `values` and how long each was `held`. Cut into equal spans of time, it becomes a
series like any other, whose mean is the time average.
"""

from collections.abc import Sequence

import numpy as np


def span_counts(durations: Sequence[float], rows: Sequence[int]) -> list[int]:
    """How many spans to make of each run: about as many in all as changes, and all as long."""
    total, changes = sum(durations), sum(rows) - len(rows)
    return [max(1, round(changes * (time / total))) if time else 0 for time in durations]


def averages(values: np.ndarray, held: np.ndarray, spans: int) -> np.ndarray:
    """The time average over each span. One in which the state never changes is exact."""
    values, shares = values[held > 0], held[held > 0] / held.sum()
    if not np.isfinite(values).all():
        return np.full(spans, np.inf)
    ends = np.concatenate([[0.0], np.cumsum(shares)])
    edges = np.linspace(0, ends[-1], spans + 1)
    centre = values[0] + (values - values[0]) @ shares
    area = np.concatenate([[0.0], np.cumsum((values - centre) * shares)])
    means = centre + spans * np.diff(np.interp(edges, ends, area))

    spell = np.concatenate([[0], np.cumsum(values[1:] != values[:-1])])
    hair = 1e-6 / spans  # so that rounding in the clock adds no sliver of a neighbour
    first, last = (np.searchsorted(ends, at) - 1 for at in (edges[:-1] + hair, edges[1:] - hair))
    means = np.where(spell[first] == spell[last], values[first], means)
    return np.clip(means, values.min(), values.max())


def snapshots(values: np.ndarray, held: np.ndarray, spans: int) -> np.ndarray:
    """The value in force at the middle of each span, which is what a quantile needs."""
    middles = (np.arange(spans) + 0.5) * (held.sum() / spans)
    return values[np.searchsorted(np.cumsum(held), middles, side="right")]


def rows_before(held: np.ndarray, share: float) -> int:
    """How many values have stopped holding once `share` of the run's time has passed."""
    passed = share * held.sum() * (1 + 1e-12)
    return int(np.searchsorted(np.cumsum(held), passed, side="right")) if share else 0


def time_after(times: np.ndarray, held: np.ndarray, share: float) -> float:
    """What the clock reads once `share` of the run's time has passed."""
    row = min(rows_before(held, share), len(held) - 1)
    return float(times[row] + max(share * held.sum() - held[:row].sum(), 0))


def warmup_time(starts: Sequence[float], cuts: Sequence[float], ends: Sequence[float]) -> float:
    """One warm-up for runs whose clocks read so at their starts, their cuts and their ends.

    It is the latest reading at a cut, or 0 if nothing is cut. Runs that follow one another on one
    clock have no reading in common, and get the longest time from a start to a cut.
    """
    lengths = np.subtract(cuts, starts)
    if not lengths.any():
        return 0.0
    return float(max(cuts) if max(starts) < min(ends) else lengths.max())
