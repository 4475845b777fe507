"""One series from several runs of a model, on which a rule can find a cut for all (Welch)."""

from collections.abc import Sequence

import numpy as np


def rectangle(runs: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The length, and the runs at least that long cut down to it, that hold the most values.

    A mean over whichever runs are still going would change its variance, and perhaps its level,
    each time that one ends.
    """
    lengths = np.sort([len(run) for run in runs])[::-1]
    length = lengths[np.argmax(lengths * np.arange(1, len(lengths) + 1))]
    return [run[:length] for run in runs if len(run) >= length]


def pooled(runs: Sequence[np.ndarray]) -> np.ndarray:
    """The mean across runs at each time, which keeps the transient and shrinks the noise."""
    chosen = rectangle(runs)
    share = 2.0 ** -len(chosen).bit_length()  # exact, and keeps the sum from overflowing
    total = np.zeros(len(chosen[0]))
    with np.errstate(invalid="ignore"):
        for run in chosen:
            total += share * run
    if not all(np.isfinite(run).all() for run in runs):
        return np.full(max(len(total), 1), np.nan)
    return total / (share * len(chosen))
