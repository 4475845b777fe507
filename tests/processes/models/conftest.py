import numpy as np
import pytest


@pytest.fixture
def agrees():
    """Whether the mean of independent values is within four standard errors of `truth`."""

    def check(values, truth):
        error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
        return bool((np.abs(values.mean(axis=0) - truth) <= 4 * error + 1e-9).all())

    return check
