"""Dickinson's procedure (1983, 3.4.1 and 4.1), a step to a function. Delta is 1."""

import math
from collections.abc import Callable

import numpy as np

from vsim.reference.results import Cut
from vsim.reference.selection.runs import Runs
from vsim.reference.selection.staged import variance
from vsim.theory import ranking, shapiro

LENGTHENINGS = 4


def shapiro_wilk(x: np.ndarray) -> float:
    """W: the squared correlation of the ordered values with the weights. 1 if they are equal."""
    return np.corrcoef(np.sort(x), shapiro.weights(len(x)))[0, 1] ** 2 if np.ptp(x) else 1.0


def batch_size(pilots: np.ndarray, alpha: float) -> int:
    """The first size whose leading means look normal across the runs, or else the largest."""
    runs, largest = pilots.shape
    for size in range(1, largest):
        if shapiro.p_value(runs, shapiro_wilk(pilots[:, :size].mean(axis=1))) >= alpha:
            return size
    return largest


def batch_means(x: np.ndarray, size: int) -> np.ndarray:
    return x[: len(x) // size * size].reshape(-1, size).mean(axis=1)


def stretches(x: np.ndarray, count: int, n: int) -> np.ndarray:
    """`count` evenly spaced stretches of one run, to stand in for pilot runs."""
    return x[np.linspace(0, len(x) - n, count).astype(int)[:, None] + np.arange(n)]


def second_stage(spectrum: float, kept: int, k: int, pstar: float, top: int) -> float:
    """The batch means needed in all (eq. 3.4.22)."""
    return max(np.ceil(ranking.dudewicz_dalal(k, pstar, kept - 1, top) ** 2 * spectrum), kept)


def dickinson(
    runs: Runs,
    pstar: float,
    n0: int,
    pilots: int,
    largest: int,
    alpha: float,
    rule: Callable[[np.ndarray], Cut] | None,
    spectrum: Callable[[np.ndarray], float],
    top: int,
) -> np.ndarray:
    series = list(runs.take(n0))
    sizes = [1] * runs.k
    if pilots:
        others = runs.pilots(pilots - 1, largest)
        for i, x in enumerate(series):
            if others is None:
                sizes[i] = batch_size(stretches(x, pilots, largest), alpha)
            else:
                sizes[i] = batch_size(np.vstack([x[:largest], others[i]]), alpha)

    def means(i: int) -> np.ndarray:
        return batch_means(series[i] - series[i][0], sizes[i])

    cuts = [Cut(0)] * runs.k
    if rule:
        cuts = [rule(means(i)) for i in range(runs.k)]
        for _ in range(LENGTHENINGS):
            unsettled = np.array([cut.status == "not_stationary" for cut in cuts])
            for i, values in runs.more(runs.used + math.ceil(n0 / 4) * unsettled).items():
                series[i] = np.append(series[i], values)
                cuts[i] = rule(means(i))

    dropped = [cut.point * size for cut, size in zip(cuts, sizes, strict=True)]
    runs.discard(dropped, [x[:count].sum() for x, count in zip(series, dropped, strict=True)])
    totals = []
    for i, cut in enumerate(cuts):
        kept = means(i)[cut.point :]
        level = spectrum(kept)
        level = level if level > 0 else float(variance(kept))
        needed = second_stage(level, len(kept), runs.k, pstar, top)
        totals.append(dropped[i] + sizes[i] * needed)
    runs.extend(totals)
    return runs.means
