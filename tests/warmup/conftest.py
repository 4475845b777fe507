"""Series for the tests of the warm-up rules, made without vsim's processes."""

import numpy as np
import pytest
from scipy.signal import lfilter


class Maker:
    def __init__(self):
        self.random = np.random.default_rng(4)

    def ar(self, phi, runs, n=2000, first=None):
        """AR(1) of unit variance."""
        shocks = self.random.normal(size=(runs, n)) * np.sqrt(1 - phi**2)
        shocks[:, 0] = self.random.normal(size=runs) if first is None else first
        return lfilter([1], [1, -phi], shocks)

    def queue(self, rho, runs, n=2000, first=0):
        """M/M/1 delays."""
        steps = self.random.exponential(rho, (runs, n)) - self.random.exponential(size=(runs, n))
        steps[:, 0] = first
        walk = steps.cumsum(axis=1)
        return walk - np.minimum.accumulate(np.minimum(walk, 0), axis=1)


@pytest.fixture
def make():
    return Maker()
