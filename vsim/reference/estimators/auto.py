"""The automatic interval, spectrum by spectrum."""

import functools

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, special

from vsim.reference.results import TwinFit

# (floor, power): the log prior at a corner of 4, and what each doubling of the corner adds.
_PRIORS = {
    (0, 1): (-2.25, -0.25),
    (0, 2): (-0.5, -0.75),
    (1 / 256, 1): (0.0, -0.25),
    (1 / 64, 1): (-2.0, -0.25),
    (1 / 16, 1): (-1.0, -0.25),
    (1 / 4, 1): (-0.5, 0.5),
    (4, 1): (0.0, 0.75),
    (32, 1): (-4.0, 0.75),
}
_FLAT_PRIOR = 4.0
_STEP_PRIORS = {4: -3.0, 8: -3.5, 16: -2.5, 32: -4.5}


def auto(x: np.ndarray) -> TwinFit:
    n, mean = len(x), x.mean()
    edges = (n * np.arange(257) + 128) // 256
    filled, sums = np.diff(edges) > 0, np.zeros(256)
    sums[filled] = np.add.reduceat(x - mean, edges[:-1][filled]) / n
    power = fft.dct(sums)[1 : min(65, n)] ** 2 / 2
    variance, noise, discord = _averaged(power)

    coarse = sums.reshape(64, 4).sum(axis=1)
    ratio = variance / np.sum(coarse**2)
    bin_skewness = np.mean((coarse / coarse.std()) ** 3)
    skewness = bin_skewness * np.sqrt(ratio / 64)
    side = np.sign(skewness)
    depth = np.max(-side * sums) / np.sqrt(np.mean(sums[filled] ** 2))
    floor = 80 * skewness**2 / (1 + 80 * skewness**2) / (1 + (depth**2 / 2) ** 8)
    gain = 1.5 * max(ratio - 1 / 3, 0) / (ratio + 3)
    skew = (skewness / 3 + side * floor * gain) / (1 + 2 * skewness**2) ** 2
    df = 2.5 + 1 / (noise + 0.4 * (1 - floor) * discord)
    shortfall = max(16 * ratio / min(n, 64), 2 * skewness**2)
    status = "too_short" if shortfall > 1 else "ok"
    details = {"shortfall": shortfall, "inflation": ratio, "skewness": skewness, "floor": floor}
    return TwinFit(mean, variance, min(df, len(power)), status, skew, details)


def skew_after_cut(skew: ArrayLike, floor: ArrayLike, shift: ArrayLike) -> np.ndarray:
    """The skew, where a cut chosen from the data has lowered the mean by `shift` standard errors.

    A rule may take an early excursion from a floor for a warm-up. So the long arm reaches back
    towards what was cut, unless the shift is so great that it must have been one.
    """
    with np.errstate(all="ignore"):
        more = 2 * np.multiply(floor, shift) / (1 + np.square(shift) / 16)
        return skew + np.where(np.multiply(skew, more) > 0, more, 0.0)


def _averaged(power: np.ndarray) -> tuple[float, float, float]:
    """Weigh each spectrum by its prior and Whittle's likelihood, at the height that fits best."""
    count = len(power)
    priors, shapes = _smooth_spectra(count)
    heights = list((power / shapes).mean(axis=1))
    scores = list(priors - np.log(np.array(heights)[:, None] * shapes).sum(axis=1) / 2)
    ordinates = [count] * len(heights)
    for step, prior in _STEP_PRIORS.items():
        if step < count:
            low, high = power[:step].mean(), power[step:].mean()
            heights.append(low)
            scores.append(prior - (step * np.log(low) + (count - step) * np.log(high)) / 2)
            ordinates.append(step)
    weights, logs = special.softmax(scores), np.log(heights)
    centre = weights @ logs
    noise, discord = weights @ (1 / np.array(ordinates)), weights @ (logs - centre) ** 2
    return 0.97 * np.exp(centre), noise, discord


@functools.cache
def _smooth_spectra(count: int) -> tuple[np.ndarray, np.ndarray]:
    j = np.arange(1, count + 1)
    priors, shapes = [_FLAT_PRIOR], [np.ones(count)]
    for (floor, power), (prior, slope) in _PRIORS.items():
        for corner in (0.5, 1, 2, 4, 8, 16, 32, 64):
            if floor < 1 or corner >= 4:
                priors.append(prior + slope * np.log2(corner / 4))
                shapes.append(floor + (1 - floor) * (1 + (j / corner) ** 2) ** -power)
    return np.array(priors), np.array(shapes)
