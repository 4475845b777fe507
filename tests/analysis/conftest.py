"""Stationary series with known answers, made without vsim."""

import numpy as np
import pytest
from scipy import signal


class Make:
    def __init__(self):
        self.rng = np.random.default_rng(2024)

    def ar1(self, phi, *shape):
        """Mean 0 and variance 1."""
        shocks = self.rng.normal(size=shape)
        shocks[..., 1:] *= np.sqrt(1 - phi**2)
        return signal.lfilter([1], [1, -phi], shocks)

    def delays(self, rho, *shape):
        """M/M/1 with arrival rate 1, whose mean delay is rho^2 / (1 - rho)."""
        steps = rho * self.rng.exponential(size=shape) - self.rng.exponential(size=shape)
        busy = self.rng.random(shape[:-1]) < rho
        steps[..., 0] = busy * self.rng.exponential(rho / (1 - rho), shape[:-1])
        walk = steps.cumsum(axis=-1)
        return walk - np.minimum(np.minimum.accumulate(walk, axis=-1), 0)


@pytest.fixture
def make():
    return Make()


@pytest.fixture
def covers():
    """Check a coverage against a band, which is widened by three standard errors."""

    def check(result, truth, least, most):
        hits = (np.asarray(result.low) <= truth) & (truth <= np.asarray(result.high))
        slack = 3 * np.sqrt(least * (1 - least) / hits.size)
        assert least - slack <= hits.mean() <= most + slack

    return check
