"""The automatic warm-up rule, as docs/methods/warmup-auto.md sets it out."""

import functools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vsim.reference.results import Cut

BINS = 64


class Models(NamedTuple):
    """Everything that depends only on the number of bins."""

    whitening: np.ndarray  # [noise, innovation, bin]
    log_weight: np.ndarray  # [noise]
    mean_variance: np.ndarray  # [noise, cut]
    whitened_shapes: np.ndarray  # [noise, innovation, shape]
    shape_prior: np.ndarray
    settled: np.ndarray
    shape_bias: np.ndarray  # [shape, cut]
    burst_variance: np.ndarray  # [burst, innovation]
    burst_excess: np.ndarray  # [burst, cut]


def _noises(count: int) -> Iterator[tuple[np.ndarray, float]]:
    """Each noise's correlation matrix and prior."""
    lag = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))

    def averaged(time: float) -> np.ndarray:
        within = 2 * time**2 * (1 / time - 1 + math.exp(-1 / time))
        between = (2 * time * math.sinh(0.5 / time)) ** 2 * np.exp(-lag / time)
        return np.where(lag == 0, 1, between / within)

    yield np.eye(count), 0.3
    for time in (0.25, 0.5, 1, 2, 4, 8, 16, 64):
        yield averaged(time), 0.6 / 8
    for time, white in ((2, 0.5), (8, 0.5), (8, 0.15)):
        yield white * np.eye(count) + (1 - white) * averaged(time), 0.1 / 3


def _shapes(count: int) -> Iterator[tuple[np.ndarray, float]]:
    """Each transient over 64 bins, and its prior if it settles. The first is a straight line."""
    k = np.arange(BINS)
    t = k + 0.5
    yield 1 - t / BINS, 0.04
    yield np.where(k == 0, 1.0, 0.0), 0.03
    yield 1 - np.log(2 * t) / math.log(2 * BINS), 0.001
    yield 1 / np.sqrt(2 * t), 0.001
    yield 1 / (2 * t), 0.001
    for j in range(-2, 11):
        yield np.exp(-k / 2 ** (j / 2)), 0.02
    for j in range(6, 24):
        yield np.maximum(1 - t / 2 ** (j / 4), 0), 0.007
    for end in range(2, count - max(count // 8, 3) + 1):
        yield np.where(k < end, 1.0, 0.0), 0.0055 / math.sqrt(end)
    for j in range(6):
        yield t / 2 ** (j / 2) * np.exp(1 - t / 2 ** (j / 2)), 0.002
    for j in range(4, 10):
        for steepness in (10, 4):
            yield 1 / (1 + np.exp(steepness * (t / 2 ** (j / 2) - 1))), 0.002
    for time in (2, 3.5, 6, 9):
        for turns in (1, 2, 3.5):
            wave = np.exp((1j * turns - 1) * t / time)
            yield wave.real, 0.001
            yield wave.imag, 0.001


def _bursts(count: int) -> Iterator[np.ndarray]:
    """Each burst's extra variance over 64 bins."""
    k = np.arange(BINS)
    for end in (1, 2, 3, 4, 6, 8, 11, 16, 22, 32):
        if end <= count / 2:
            yield from (np.where(k < end, height, 0.0) for height in (8, 200, 1e6, 1e16))
    for end in (2, 4, 7, 11, 16, 22, 32):
        if end <= count / 2:
            yield from (np.exp(fall * (end - k) / end) for fall in (3, 7, 18))


@functools.cache
def models(count: int) -> Models:
    cuts, differences = range(count // 2 + 1), np.diff(np.eye(count), axis=0)
    whitening, log_weight, mean_variance = [], [], []
    for correlation, prior in _noises(count):
        factor = np.linalg.cholesky(differences @ correlation @ differences.T)
        whitening.append(np.tril(np.linalg.inv(factor)) @ differences)
        log_weight.append(math.log(prior) - np.log(np.diag(factor)).sum())
        mean_variance.append([correlation[d:, d:].mean() for d in cuts])

    def left(curves: np.ndarray) -> np.ndarray:
        return np.transpose([curves[:, d:].sum(axis=1) / (count - d) for d in cuts])

    shapes, priors = map(np.array, zip(*_shapes(count), strict=True))
    settled = np.abs(shapes[:, count // 2 :]).max(axis=1) <= 0.2
    priors[1:][~settled[1:]] /= 8
    bursts = np.array(list(_bursts(count)))
    return Models(
        np.array(whitening),
        np.array(log_weight),
        np.array(mean_variance),
        whitening @ shapes[:, :count].T,
        priors,
        settled,
        left(shapes),
        1 + bursts[:, : count - 1],
        left(bursts),
    )


def weigh(y: np.ndarray, floor: float, gate: float) -> tuple[int, bool]:
    """How many of the bin means `y` to drop, and whether they never settle."""
    m, df = models(len(y)), len(y) - 1
    innovations, backward = m.whitening @ y, (m.whitening @ y[::-1])[:, ::-1]

    least = floor * (m.whitening**2).sum(axis=(1, 2))[:, None]
    steady = (innovations**2).sum(axis=1)[:, None] + least
    norm = (m.whitened_shapes**2).sum(axis=1) + 1e-12
    height = np.einsum("mi,mis->ms", innovations, m.whitened_shapes) / norm
    shaped = np.maximum(steady - height**2 * norm, 1e-9 * steady)
    burst = backward**2 @ (1 / m.burst_variance.T) + least
    variance = np.hstack([steady, shaped, burst]) / df

    spread = 3**2 + 1 / norm  # of the estimated height, a priori
    occam = 1 / np.sqrt(spread * norm) / (1 + height**2 / (spread * shaped / df))
    log_prior = [
        np.full_like(steady, math.log(0.5)),
        np.log(m.shape_prior * occam),
        np.broadcast_to(math.log(0.0005) - np.log(m.burst_variance).sum(axis=1) / 2, burst.shape),
    ]
    log_p = m.log_weight[:, None] + np.hstack(log_prior) - df / 2 * np.log(variance)
    p = np.exp(log_p - log_p.max())
    p /= p.sum()
    p_steady, p_shaped, p_burst = np.split(p, [1, 1 + shaped.shape[1]], axis=1)

    noise = (p * variance).sum(axis=1) @ m.mean_variance
    bias = (p_shaped * height**2 * m.settled).sum(axis=0) @ m.shape_bias**2
    bias += ((p_burst * burst / df) @ m.burst_excess * m.mean_variance).sum(axis=0)
    best = int(np.argmin(noise + 1.3 * bias)) if p_steady.sum() < gate else 0
    error = np.sqrt(shaped / df * m.mean_variance[:, -1:])
    lingering = np.abs(height * m.shape_bias[:, -1]) > 3 * error
    return best, p_shaped[lingering | ~m.settled].sum() > 0.75


def straightened(y: np.ndarray, low: float, high: float) -> np.ndarray:
    bend = 0.7 * (-1 / low - 1 / high)
    bend = bend if abs(bend) >= 1e-6 else 1e-6
    curved = np.maximum(y, low) if bend > 0 else np.minimum(y, high)
    return np.log1p(bend * curved) / bend + (y - curved) / (1 + bend * curved)


def approach(x: np.ndarray, lead: int) -> int:
    """How long a series with a far start takes to near its mean. Else 0."""
    n, z = len(x), x if x[1] > 0 else -x
    safe = z[n // 2 :]
    near = 1 + int(np.argmax(z[1:] <= 0.75 * safe.std()))
    if z[1] > 0.6 * safe.max() and near > n // BINS + 8:
        resting = np.count_nonzero(safe <= z[1:].min() + 0.05 + 1e-9)
        if resting > 0.06 * len(safe):
            return near
    return min(near, 3 * lead) if lead > 2 else 0


def auto(x: np.ndarray) -> Cut:
    """For a series whose last half has mean 0 and range 1."""
    n = len(x)
    low, high, variance = x[n // 2 :].min(), x[n // 2 :].max(), x[n // 2 :].var()

    def look(window: np.ndarray, gate: float) -> tuple[int, int, bool]:
        size = math.ceil(len(window) / BINS)
        means = window[: len(window) // size * size].reshape(-1, size).mean(axis=1)
        floor = 0.05 * variance * (size - 1) / size**2 + 1e-18
        return size, *weigh(straightened(means, low, high), floor, gate)

    early = x[: max(n // BINS, 1)]
    ordinary = (low - 1e-9 <= early) & (early <= high + 1e-9)
    lead = 1 + int(np.argmax(np.append(ordinary[1:], True)))
    size, bins, unsettled = look(x[lead:], 0.45)
    if unsettled:
        return Cut(n // 2, "not_stationary")
    point = lead + bins * size
    while bins <= 3 and size >= 128:
        size, bins, unsettled = look(x[lead : lead + 8 * size], 0.45 if point > lead else 0.05)
        if unsettled:
            break
        point = lead + bins * size if bins else point
    point = min(max(point, approach(x, lead)), n // 2)
    if point > lead:
        size, bins, _ = look(x[point:], 0.25)
        point = min(point + bins * size, n // 2)
    return Cut(0 if point == 1 and ordinary[0] else point)
