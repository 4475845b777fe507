"""Procedures of one, two or three stages (Dickinson 1983, 2.1). Delta is 1."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import special

from vsim.reference.selection.runs import TIE, Runs
from vsim.theory import ranking


def variance(x: np.ndarray) -> np.ndarray:
    """The sample variance along the last axis, which is exactly 0 for equal values."""
    return np.where(np.ptp(x, axis=-1) > 0, np.var(x, axis=-1, ddof=1), 0.0)


def bechhofer(runs: Runs, pstar: float, sd: float, top: int) -> np.ndarray:
    runs.extend(max(np.square(sd * ranking.bechhofer(runs.k, pstar, top=top)), 1))
    return runs.means


def bechhofer_dunnett_sobel(
    runs: Runs, pstar: float, n0: int, ratios: np.ndarray, top: int
) -> np.ndarray:
    first = list(runs.more(n0 * ratios - TIE).values())
    df = sum(len(x) - 1 for x in first)
    pooled = sum((len(x) - 1) * variance(x) / a for x, a in zip(first, ratios, strict=True)) / df
    runs.extend(np.ceil(pooled * ranking.bechhofer(runs.k, pstar, df, top) ** 2) * ratios - TIE)
    return runs.means


def dudewicz_dalal(runs: Runs, pstar: float, n0: int, top: int) -> np.ndarray:
    first = runs.take(n0)
    needed = ranking.dudewicz_dalal(runs.k, pstar, n0 - 1, top) ** 2 * variance(first)
    runs.extend(np.maximum(needed, n0 + 1))
    scores = runs.means
    for i in np.flatnonzero(needed):
        n = runs.used[i]
        second = (runs.sums[i] - first[i].sum()) / (n - n0)
        weight = n0 / n * (1 + math.sqrt(max(n / needed[i] - 1, 0) * (n - n0) / n0))
        scores[i] = weight * first[i].mean() + (1 - weight) * second
    return scores


def dudewicz_zaino(runs: Runs, pstar: float, n0: int, alpha: float, top: int) -> np.ndarray:
    first = runs.take(n0)
    second = runs.more(ranking.dudewicz_dalal(runs.k, pstar, n0 - 1, top) ** 2 * variance(first))
    totals = np.zeros(runs.k)
    for i in np.flatnonzero(variance(first)):
        x = np.append(first[i], second.get(int(i), []))
        m, d = len(x), x - x.mean()
        rho = d[1:] @ d[:-1] / (d @ d)
        half = special.stdtrit(m - 3, 1 - alpha / 2) * np.sqrt((m - 1) / m / (m - 3) * (1 - rho**2))
        if abs(rho) > half:
            totals[i] = m * (1 + rho) / (1 - rho)
    runs.extend(totals)
    return runs.means


def rinott(runs: Runs, pstar: float, n0: int, top: int) -> np.ndarray:
    runs.extend(ranking.rinott(runs.k, pstar, n0 - 1, top) ** 2 * variance(runs.take(n0)))
    return runs.means


def nsgs(runs: Runs, pstar: float, n0: int) -> np.ndarray:
    each = 1 - (1 - pstar) / 2
    first = runs.take(n0)
    means, s2, t = first.mean(axis=1), variance(first), ranking.screening(runs.k, each, n0 - 1)
    widths = (t * np.sqrt((own + s2) / n0) for own in s2)
    runs.keep(
        [
            (mean + TIE >= means - np.maximum(w - 1, 0)).all()
            for mean, w in zip(means, widths, strict=True)
        ]
    )
    if runs.alive.sum() > 1:
        runs.extend(ranking.rinott(runs.k, each, n0 - 1) ** 2 * s2)
    return runs.means


def gupta(runs: Runs, pstar: float, n: int, sd: float | None, top: int) -> np.ndarray:
    x = runs.take(n)
    if sd is None:
        d = ranking.bechhofer(runs.k, pstar, runs.k * (n - 1), top)
        reach = d * np.sqrt(variance(x).mean())
    else:
        reach = ranking.bechhofer(runs.k, pstar, top=top) * sd
    runs.keep(np.sort(runs.means)[-top] - runs.means <= reach / math.sqrt(n) + TIE)
    return runs.means


def slippage(samples: Sequence[np.ndarray], tie: float = 0.0) -> tuple[int, int, float]:
    """The sample with the largest value, how many of its values exceed all others, the p-value."""
    tops = np.array([x.max() for x in samples])
    leader = int(tops.argmax())
    count = int((samples[leader] > np.delete(tops, leader).max() + tie).sum())
    return leader, count, ranking.slippage(np.array([len(x) for x in samples]), count)


def mosteller(runs: Runs, pstar: float, n: int) -> np.ndarray:
    x = runs.take(n)
    leader, _, p_value = slippage(list(x), TIE)
    if p_value <= 1 - pstar:
        runs.keep(np.arange(runs.k) == leader)
    return x.max(axis=1)
