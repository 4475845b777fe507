"""The stand-ins for the default methods, and the choice of a backend."""

import dataclasses

import numpy as np
import pytest

from vsim.analysis import methods
from vsim.core import validation_series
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
