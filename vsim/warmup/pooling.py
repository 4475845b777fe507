"""One series from several runs of a model, on which a rule can find a cut for all (Welch)."""

from collections.abc import Sequence

import numpy as np


def pooled(runs: Sequence[np.ndarray]) -> np.ndarray:
    """The mean across runs at each time, which keeps the transient and shrinks the noise.

    A mean over whichever runs are still going would change its variance, and perhaps its level,
    each time that one ends. So runs of unequal length are pooled over the largest rectangle:
    the length, and the runs at least that long, that hold the most values.
    """
    lengths = np.sort([len(run) for run in runs])[::-1]
    length = lengths[np.argmax(lengths * np.arange(1, len(lengths) + 1))]
    chosen = [run for run in runs if len(run) >= length]
    share = 2.0 ** -len(chosen).bit_length()  # exact, and keeps the sum from overflowing
    total = np.zeros(length)
    with np.errstate(invalid="ignore"):
        for run in chosen:
            total += share * run[:length]
    if not all(np.isfinite(run).all() for run in runs):
        return np.full(max(length, 1), np.nan)
    return total / (share * len(chosen))
