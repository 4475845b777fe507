"""The series on which `vsim validate` compares a method's kernel with its twin."""

import functools

import numpy as np

from vsim.core.rows import Rows

LENGTH = 600


@functools.cache
def _series() -> np.ndarray:
    rng = np.random.default_rng(1990)
    time = np.arange(LENGTH)

    def autoregression(phi: float) -> np.ndarray:
        return np.convolve(rng.normal(size=LENGTH), phi**time)[:LENGTH]

    def queue(rho: float) -> np.ndarray:
        walk = np.cumsum(rho * rng.exponential(size=LENGTH) - rng.exponential(size=LENGTH))
        return walk - np.minimum.accumulate(np.minimum(walk, 0))

    return np.array(
        [
            *(autoregression(phi) for phi in (0.0, 0.5, 0.9, 0.99, -0.7)),
            *(queue(rho) for rho in (0.4, 0.8, 0.9, 1.3)),
            autoregression(0.7) + 20 * 0.97**time,
            autoregression(0.0) - 3 * np.maximum(1 - time / 150, 0),
            1e6 + rng.standard_t(3, LENGTH),
            1e-200 * rng.lognormal(size=LENGTH),
            np.full(LENGTH, 0.1),
            np.where(time == 400, np.nan, autoregression(0.2)),
            autoregression(0.3),
        ]
    )


def trials() -> list[tuple[Rows, bool]]:
    """The series as whole buffers and then on ranges of their own, each with `whole`."""
    x = _series()
    start = np.arange(len(x)) * 37 % 200
    start[-1] = LENGTH - 3
    return [(Rows.of(x), True), (Rows.of(x, start), False)]
