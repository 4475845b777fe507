"""The stand-ins for the default methods, and the choice of a backend."""

import dataclasses

import numpy as np
import pytest

from vsim.analysis import methods
from vsim.core import backends, validation_series
from vsim.estimators import ESTIMATORS
from vsim.warmup import RULES


@pytest.mark.parametrize(
    ("stand_in", "registry"), [(methods._AutoEstimator(), ESTIMATORS), (methods._AutoRule(), RULES)]
)
def test_a_stand_in_answers_as_its_method_does(stand_in, registry):
    method = registry.one("auto")
    for rows, _ in validation_series.trials():
        ours, theirs = (dataclasses.asdict(m.apply(rows, "numpy")) for m in (stand_in, method))
        np.testing.assert_equal(ours, theirs)
    for name in ("name", "spec", "swept", "_traits", "least", "parameters", "replicated"):
        assert getattr(stand_in, name, None) == getattr(method, name, None)


@pytest.mark.parametrize(
    ("spec", "series", "n", "expected"),
    [
        ("auto", 1, 10**8, "numpy"),
        ("auto", 100_000, 100, "jax"),
        ("spectral(window=30)", 1, 10_000, "numpy"),
        ("spectral(window=all)", 1, 10_000, "jax"),
    ],
)
def test_compiling_is_left_for_work_that_repays_it(spec, series, n, expected):
    method = ESTIMATORS.one(spec).at(n)
    assert backends.quicker(None, series, series * n, method, None) == expected
    assert backends.quicker("jax", series, series * n, method) == "jax"
