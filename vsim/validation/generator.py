"""Kevork's three tests of a generator (1990, 5.6), on the variates that the kernels draw.

A variate is a function of its seed, stream, replication and position, so each test is run along
each of those with the others held, and also over the variates that one position gives.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike
from scipy import special

from vsim.core import runtime
from vsim_kernels.random import START, STEPS, Stream

LIMIT = 1e-5
"""A test fails if its p-value is within this of 0, or of 1, which is too good a fit."""

Generator = Callable[[np.ndarray, np.ndarray, np.ndarray, np.ndarray], np.ndarray]
"""From n seeds, streams, replications and positions to [4, n] uniforms: two lanes of two each."""

_LENGTH = 2**18
_AXES = ("seeds", "streams", "replications", "positions")
_LONGEST_RUN = 6


class GeneratorCheck(NamedTuple):
    name: str
    statistic: float
    df: int
    p_value: float

    @property
    def passed(self) -> bool:
        return LIMIT < self.p_value < 1 - LIMIT


def kernel_generator(
    seeds: np.ndarray, streams: np.ndarray, replications: np.ndarray, positions: np.ndarray
) -> np.ndarray:
    """The kernels' 52-bit variates. A float32 one is their leading 23 bits."""
    with runtime.scope():
        return np.asarray(_draw(np.stack([0 * seeds, seeds]), streams, replications, positions))


def generator_tests(generator: Generator = kernel_generator) -> list[GeneratorCheck]:
    """Runs up, and chi-square in one and two dimensions, on each sequence of variates."""
    outcomes = []
    for sequence, u in _sequences(generator):
        for test, (statistic, df) in (
            ("runs up", runs_up(u)),
            ("chi-square in one dimension", chi_square(u, 1, 4096)),
            ("chi-square in two dimensions", chi_square(u, 2, 64)),
        ):
            chance = float(special.chdtrc(df, statistic))
            outcomes.append(GeneratorCheck(f"{test}, {sequence}", statistic, df, chance))
    return outcomes


def runs_up(u: np.ndarray) -> tuple[float, int]:
    """The statistic and its degrees of freedom, for the numbers of runs of 1 to 5, and longer."""
    lengths = np.diff(np.flatnonzero(np.concatenate([[True], u[1:] <= u[:-1], [True]])))
    mean, covariance = run_moments(len(u))
    excess = (lengths >= np.arange(1, _LONGEST_RUN + 1)[:, None]).sum(axis=1) - mean
    return float(excess @ np.linalg.solve(covariance, excess)), _LONGEST_RUN


def run_moments(n: int, longest: int = _LONGEST_RUN) -> tuple[np.ndarray, np.ndarray]:
    """The exact means and covariances of the numbers of runs of at least 1, 2, ... of n values.

    They are computed, as the usual five-digit table of the inverse is nearly singular.
    """
    factorial = special.factorial
    p = np.arange(1, longest + 1)
    mean = (n + 1) * p / factorial(p + 1) - (p - 1) / factorial(p)
    q = p[:, None]
    total, product, both = p + q, p * q, factorial(p + 1) * factorial(q + 1)
    slope = (total * (1 - product) + product) / both - 2 * total / factorial(total + 1)
    ends = ((total**2 - total - 2) * product - total**2 - product**2 + 1) / both
    ends += 2 * (total - 1) / factorial(total)
    return mean, mean[np.maximum(p, q) - 1] + (n + 1) * slope + ends


def chi_square(u: np.ndarray, dimensions: int, divisions: int) -> tuple[float, int]:
    """The statistic and its degrees of freedom, for consecutive tuples in a grid of equal cells."""
    digits = np.clip(u * divisions, 0, divisions - 1).astype(int).reshape(-1, dimensions)
    cells = divisions**dimensions
    counts = np.bincount(digits @ divisions ** np.arange(dimensions), minlength=cells)
    return float(((counts - counts.mean()) ** 2).sum() / counts.mean()), cells - 1


def _sequences(generator: Generator) -> Iterator[tuple[str, np.ndarray]]:
    for axis in _AXES:
        u = generator(*(np.arange(_LENGTH, dtype=np.uint32) * (name == axis) for name in _AXES))
        yield f"across {axis}", u[0]
        if axis == "positions":
            yield "across the variates of each position", u.T.ravel()
            yield "in the last 20 bits", u[0] * 2**32 % 1


@runtime.compiled
def _draw(seeds: ArrayLike, streams: ArrayLike, replications: Any, positions: ArrayLike) -> Array:
    stream = Stream.open(seeds, streams, replications, double=True)
    return jnp.stack([u for lane in (STEPS, START) for u in stream.uniforms(positions, 2, lane)])
