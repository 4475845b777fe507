"""Fishman's sample-size procedure on successive samples (Kirtane 1971, chapter 3)."""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vsim.reference.results import Cut

P, Q = 2.24, 1.65  # section 3.4


class Sample(NamedTuple):
    """One application of the procedure. It is not `complete` if the data ran out first."""

    start: int
    size: int
    required: float
    mean: float
    standard_error: float
    order: int
    iterations: int
    complete: bool


def scheme(x: np.ndarray, max_order: int, literal: bool) -> tuple[int, float]:
    """The order of the autoregressive scheme, and its sum of autocovariances (eq. 3.1 to 3.9)."""
    if np.ptp(x) == 0:
        return 0, 0.0
    n, y = len(x), x - x.mean()
    c = np.array([y[: n - lag] @ y[lag:] for lag in range(max_order + 1)]) / n
    b, chosen = np.ones(1), (0, c[0])
    for r in range(1, max_order + 1):
        last = -(b @ c[r:0:-1]) / (b @ c[:r])
        b = np.append(b, 0) + last * np.append(0, b[::-1])
        if last**2 >= P**2 * (1 - last**2) / n:
            residual = np.mean(np.convolve(y, b[:-1], "valid") ** 2) if literal else b @ c[: r + 1]
            chosen = r, residual / b.sum() ** 2
    return chosen


def successive(
    x: np.ndarray, half_width: float, initial: int, max_order: int, literal: bool
) -> Iterator[Sample]:
    """Samples, each grown by a third of its shortfall until its mean is within `half_width`."""
    scaled, start = np.clip(x / half_width, -1e15, 1e15), 0
    while start + initial <= len(x):
        size, iterations = initial, 0
        while True:
            iterations += 1
            order, m = scheme(scaled[start : start + size], max_order, literal)
            required = math.floor(m * Q**2)
            larger = size + (required - size) // 3 + 1
            if required <= size or start + larger > len(x):
                break
            size = larger
        mean, error = x[start : start + size].mean(), half_width * math.sqrt(m / size)
        yield Sample(start, size, float(required), mean, error, order, iterations, required <= size)
        if required > size:
            return
        start += size


def default_half_width(x: np.ndarray) -> float:
    safe = x[len(x) // 2 :]
    return 0.33 * (np.ptp(safe) * np.std(safe / np.ptp(safe)) if np.ptp(safe) else 1e-9)


def fishman(samples: Iterator[Sample], n: int, tolerance: float, initial: int) -> Cut:
    if n < 2 * initial:
        return Cut(0, "too_short")
    for earlier, later in itertools.pairwise(samples):
        if later.complete and abs(later.mean - earlier.mean) <= tolerance * (1 + 1e-9):
            return Cut(earlier.start)
    return Cut(n // 2, "not_stationary")
