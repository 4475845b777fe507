"""The models that the automatic rule weighs, as tables for up to `BINS` bin means.

A model is a stationary noise with no transient, with a transient of known shape and unknown size,
or with a burst of extra variance at the start. Times are in bins. Every table is laid out so that
its leading part serves a series of fewer bins.
"""

import functools
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

BINS = 64
CUTS = BINS // 2 + 1

_NOISES = (  # correlation time, share of white noise, prior
    (1, 1, 0.3),
    *((time, 0, 0.075) for time in (0.25, 0.5, 1, 2, 4, 8, 16, 64)),
    *((time, white, 0.1 / 3) for time, white in ((2, 0.5), (8, 0.5), (8, 0.15))),
)
_TREND_PRIOR, _BURST_PRIOR = 0.04, 0.0005
_UNSETTLED_DISCOUNT = 8
_BIN = np.arange(BINS)
_MIDDLE = _BIN + 0.5


class Noises(NamedTuple):
    whitening: Float[np.ndarray, "noises bins-1 bins"]
    """Row i predicts bin i + 1 from those before it, whatever their common mean."""
    log_weight: Float[np.ndarray, "counts noises"]
    """The log prior, less the log determinant, for each count of bins."""
    white_gain: Float[np.ndarray, "counts noises"]
    """The expected sum of squares of unit white noise after whitening."""
    mean_variance: Float[np.ndarray, "noises counts"]
    """The variance of the mean of that many bins, where one bin has variance 1."""


class Shapes(NamedTuple):
    curves: Float[np.ndarray, "shapes bins"]
    log_prior: Float[np.ndarray, "counts shapes"]
    settled: Float[np.ndarray, "counts shapes"]
    """1 if the shape is within a fifth of its height of zero all through the last half."""


class Bursts(NamedTuple):
    extra_variance: Float[np.ndarray, "bursts bins"]
    log_weight: Float[np.ndarray, "counts bursts"]


def _correlations(time: float, white: float) -> np.ndarray:
    """Of the bin means of an Ornstein-Uhlenbeck process, mixed with white noise."""
    rate = 1 / time
    later = np.exp(-rate * _BIN) * (np.cosh(rate) - 1) / (rate + np.expm1(-rate))
    return np.where(_BIN == 0, 1.0, (1 - white) * later)


@functools.cache
def noises() -> Noises:
    lags, differences = np.abs(_BIN[:, None] - _BIN), np.diff(np.eye(BINS), axis=0)
    covariance = np.array([_correlations(time, white)[lags] for time, white, _ in _NOISES])
    factor = np.linalg.cholesky(differences @ covariance @ differences.T)
    log_scales = np.pad(np.log(np.diagonal(factor, axis1=1, axis2=2)), ((0, 0), (2, 0)))
    totals = np.diagonal(covariance.cumsum(axis=1).cumsum(axis=2), axis1=1, axis2=2)
    whitening = np.tril(np.linalg.solve(factor, differences), 1)
    return Noises(
        whitening,
        np.log([prior for *_, prior in _NOISES]) - log_scales.cumsum(axis=1).T,
        np.pad((whitening**2).sum(axis=2), ((0, 0), (2, 0))).cumsum(axis=1).T,
        np.pad(totals / (_BIN + 1) ** 2, ((0, 0), (1, 0))),
    )


@functools.cache
def shapes() -> Shapes:
    t = _MIDDLE
    listed = [
        (1 - t / BINS, _TREND_PRIOR),
        (1.0 * (t < 1), 0.03),
        (np.log(t / BINS) / np.log(0.5 / BINS), 0.001),
        *(((2 * t) ** -power, 0.001) for power in (0.5, 1)),
        *((np.exp(-_BIN / time), 0.02) for time in 2 ** np.arange(-1, 5.1, 0.5)),
        *((np.maximum(1 - t / end, 0), 0.007) for end in 2 ** np.arange(1.5, 6, 0.25)),
        *((1.0 * (t < end), 0.0055 / end**0.5) for end in range(2, 57)),
        *((t / top * np.exp(1 - t / top), 0.002) for top in 2 ** np.arange(0, 2.6, 0.5)),
        *(
            (1 / (1 + np.exp((t / middle - 1) / width)), 0.002)
            for middle in 2 ** np.arange(2, 4.6, 0.5)
            for width in (0.1, 0.25)
        ),
        *(
            (np.exp(-t / time) * wave(turns * t / time), 0.001)
            for time in (2, 3.5, 6, 9)
            for turns in (1, 2, 3.5)
            for wave in (np.cos, np.sin)
        ),
    ]
    curves, prior = map(np.array, zip(*listed, strict=True))
    counts = np.arange(BINS + 1)[:, None]
    reach = np.where(np.abs(curves) > 0.2, _BIN, 0).max(axis=1)
    settled = reach < counts // 2
    prior = np.where(settled | (prior == _TREND_PRIOR), prior, prior / _UNSETTLED_DISCOUNT)
    too_late = (curves == 1).sum(axis=1) > counts - np.maximum(counts // 8, 3)  # for a step
    return Shapes(curves, np.where(too_late, -np.inf, np.log(prior)), 1.0 * settled)


@functools.cache
def bursts() -> Bursts:
    listed = [
        *(
            (height * (end > _BIN), end)
            for end in (1, 2, 3, 4, 6, 8, 11, 16, 22, 32)
            for height in (8, 200, 1e6, 1e16)
        ),
        *(
            (np.exp(fall * (1 - _BIN / end)), end)
            for end in (2, 4, 7, 11, 16, 22, 32)
            for fall in (3, 7, 18)
        ),
    ]
    extra, ends = map(np.array, zip(*listed, strict=True))
    log_scales = np.pad(np.log1p(extra[:, :-1]) / 2, ((0, 0), (2, 0))).cumsum(axis=1).T
    in_first_half = 2 * ends <= np.arange(BINS + 1)[:, None]
    return Bursts(extra, np.where(in_first_half, np.log(_BURST_PRIOR) - log_scales, -np.inf))


def from_each_cut(curves: np.ndarray) -> Float[np.ndarray, "curves cuts"]:
    """The sum of each curve over the bins that each cut keeps."""
    return curves[:, ::-1].cumsum(axis=1)[:, ::-1][:, :CUTS]
