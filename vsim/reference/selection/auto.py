"""The `auto` procedure: sequential elimination on batch means of growing size. Delta is 1.

A run is held as 64 to 127 batch means, and is looked at after each 16 new ones: four times as it
doubles. The constants were chosen by simulation, on autoregressions and queues that start empty.
"""

import math
from typing import NamedTuple

import numpy as np

from vsim.reference.selection.runs import TIE, Runs

SLOTS, STEP = 128, 16
WARM_UP = 4
"""Batches that are never counted. They grow with the run, and so outlast any transient."""
COSINES = 32
"""The most coefficients, and so degrees of freedom, in the variance of a mean."""
SLOW_NOISE = 1.2
"""The four slowest coefficients count as a sign of memory only beyond this many variances."""
JUDGES = 5
"""Each system is compared with this many leaders."""
LEAST_EFFECTIVE, SETTLED = 14, 22
"""Effective sample sizes below which a pair is not judged at all, and judged with caution."""
CAUTIOUS_UNTIL, CLEAR = 512, 4.0
"""Short runs are also judged with caution: a gap must then exceed `CLEAR` standard errors."""
CURVE_RARITY, CURVE_YOUTH = 4.0, 1024
"""A second boundary, like a t test's, drops a clear loser however small delta is. Its error is
exp(-`CURVE_RARITY`) of the first's, and its variance is multiplied by 1 + `CURVE_YOUTH` / n."""
ODDS_SHARE = 0.4
"""The boundaries share 1 - P* among all the systems, even when most have fallen far behind. So it
also ends once the odds against the leader, summed over the survivors, are this share of 1 - P*."""
PATIENCE = 2**15
"""A run that never settles is dropped if it is behind and worse in each sixteenth than in the one
before; or, from this length on, if it is behind and has never come back to where it began."""
TIES_FROM = 4096
"""Equal means are not called a tie any sooner, as they may differ in rare events."""
SKEW_NOISE = 1.5
"""Skewness within this many standard errors of 0 is ignored."""
OWN_SKEW, PAIR_SKEW, MOST_INFLATION = 2.5, 32.0, 8.0
"""A skewed run that has missed its peaks shows too low a mean and too low a variance at once. So
each variance is multiplied by exp(`OWN_SKEW` x the skewness of that mean), and that of a gap by
exp(`PAIR_SKEW` x its skewness) if the long tail lies on the side where the loser would win."""


class Summary(NamedTuple):
    """Of series of batch means. `variance` and `third` are cumulants of the mean, and `guarded`
    is the variance with its allowance for skewness."""

    mean: np.ndarray
    variance: np.ndarray
    guarded: np.ndarray
    df: np.ndarray
    effective: np.ndarray
    third: np.ndarray
    flat: np.ndarray


def summarise(y: np.ndarray) -> Summary:
    """The variance of a mean, from the slowest cosine coefficients along the last axis.

    The longer the memory, the fewer of them are used, and each is raised by as much as an AR(1)
    spectrum has fallen by its frequency. A trend, such as a warm-up, counts as a long memory.
    """
    from scipy import fft

    count, mean, sd = y.shape[-1], y.mean(axis=-1), y.std(axis=-1)
    flat = sd <= TIE + 64 * np.finfo(float).eps * np.abs(mean)
    d = y - mean[..., None]
    power = fft.dct(d, norm="ortho")[..., 1 : COSINES + 1] ** 2
    r = np.clip(1 - (np.diff(d) ** 2).sum(axis=-1) / (2 * count * sd**2), 0, 0.999)
    slow = power[..., :4].mean(axis=-1) / d.var(axis=-1, ddof=1) / SLOW_NOISE
    effective = count / np.maximum((1 + r) / (1 - r), slow)
    df = np.clip(effective / 2, 2, COSINES)
    frequency, r = np.pi * np.arange(1, COSINES + 1) / count, r[..., None]
    gain = np.minimum((1 - 2 * r * np.cos(frequency) + r * r) / (1 - r) ** 2, 4)
    weights = np.clip(df[..., None] - np.arange(COSINES), 0, 1)
    variance = (weights * gain * power).sum(axis=-1) / df / count

    skew = (d**3).mean(axis=-1) / sd**3
    skew *= np.maximum(1 - SKEW_NOISE**2 * 6 / count / skew**2, 0)
    skew *= np.sqrt(variance) / sd  # of the mean
    figures = (variance, 0), (df, COSINES), (effective, count), (skew, 0)
    variance, df, effective, skew = (np.where(flat, plain, x) for x, plain in figures)
    guarded = variance * np.exp(np.minimum(OWN_SKEW * np.abs(skew), MOST_INFLATION))
    return Summary(mean, variance, guarded, df, effective, skew * variance**1.5, flat)


def _look(y: np.ndarray, n: int, k: int, pstar: float, common: bool) -> tuple[np.ndarray, bool]:
    """Which of these systems survive, and whether the survivors are tied for good."""
    kept, error = y[:, WARM_UP:], (1 - pstar) / (k - 1)
    own = summarise(kept)
    settled = np.where(own.flat & (n < CAUTIOUS_UNTIL), 0, own.effective)
    groups = y.reshape(len(y), STEP, -1).mean(axis=2)
    lately = groups[:, STEP // 4 - 1 :].max(axis=1)
    sinking = (np.diff(groups) < -TIE).all(axis=1) & (n >= CAUTIOUS_UNTIL)
    if n >= PATIENCE:
        sinking |= groups[:, 0] > lately + TIE
    stays, waiting = np.ones(len(y), bool), own.mean.copy()
    for rank in range(min(JUDGES, len(y))):
        j = np.argmax(waiting >= waiting.max() - TIE)
        waiting[j] = -np.inf
        gap, effective = own.mean[j] - own.mean, np.minimum(settled, settled[j])
        if common:
            _, plain, variance, df, paired, third, _ = summarise(kept - kept[j])
            effective = np.minimum(effective, paired)
        else:
            plain, third = own.variance + own.variance[j], own.third - own.third[j]
            variance = own.guarded + own.guarded[j]
            spread = own.guarded**2 / own.df + own.guarded[j] ** 2 / own.df[j]
            df = np.where(variance > 0, variance**2 / spread, COSINES)
        skew = np.where(third > 0, third / plain**1.5, 0)
        variance = variance * np.exp(np.minimum(PAIR_SKEW * skew, MOST_INFLATION))

        h2, t2 = (df * ((2 * error / math.exp(x)) ** (-2 / df) - 1) for x in (0, CURVE_RARITY))
        triangle = (h2 * variance - 1) / 2  # Kim and Nelson's
        curve = np.sqrt(t2 * variance * (1 + CURVE_YOUTH / n)) - 1
        cautious = (effective < SETTLED) | (n < CAUTIOUS_UNTIL)
        margin = np.maximum(np.minimum(triangle, curve), 0)
        margin[cautious] = np.maximum(triangle, CLEAR * variance**0.5)[cautious]
        stays &= ~((effective >= LEAST_EFFECTIVE) & (gap > margin + TIE))
        if settled[j] >= SETTLED:  # an overloaded system never settles, but it can be dropped
            behind = lately < own.mean[j] - CLEAR * math.sqrt(own.guarded[j])
            stays &= ~(sinking & behind & (gap > TIE))
        if rank == 0:
            leader, level = j, ~cautious & (margin <= 0) & (np.abs(gap) <= TIE)
            odds = np.where(
                cautious | (gap <= TIE), 1, np.exp(-df * np.log1p(2 * gap / variance / df))
            )
            odds[j] = 0
    if odds[stays].sum() < ODDS_SHARE * (1 - pstar):
        stays = np.arange(len(y)) == leader
    return stays, bool(level[stays].all()) and n >= TIES_FROM


def auto(runs: Runs, size: int, pstar: float, common: bool) -> np.ndarray:
    y = np.empty((runs.k, 0))
    while True:
        newest = np.zeros((runs.k, STEP))
        for i, values in runs.more(runs.used + STEP * size).items():
            newest[i] = values.reshape(STEP, size).mean(axis=1)
        y = np.hstack([y, newest])
        if y.shape[1] == SLOTS:
            y, size = y.reshape(runs.k, -1, 2).mean(axis=2), 2 * size
        if y.shape[1] < SLOTS // 2:
            continue
        runs.discard(WARM_UP * size, size * y[:, :WARM_UP].sum(axis=1))
        survivors = runs.alive.copy()
        survivors[runs.alive], tied = _look(y[runs.alive], y.shape[1] * size, runs.k, pstar, common)
        runs.keep(survivors)
        if tied or survivors.sum() == 1:
            return runs.means
