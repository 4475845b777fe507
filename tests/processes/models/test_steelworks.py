"""The steelworks, against Kevork's intervals and the balance of iron."""

import numpy as np
import pytest
from scipy.stats import truncnorm

import vsim

N, REPS = 192, 256
# The centres of the intervals in tables 7.9 and 7.10. His first of the waits is left out: it lies
# at 79.9, far below the other nine.
PUBLISHED = {
    "wastage": [74.15, 74.86, 76.48, 78.63, 79.83, 76.90, 77.69, 73.09, 75.90, 77.61],
    "crane_wait": [100.8, 104.9, 104.8, 106.3, 110.6, 108.9, 107.3, 104.9, 105.9],
    "response": [377.9, 381.4, 372.0, 384.6, 366.5, 382.6, 373.0, 377.7, 373.9, 377.0],
}


def assert_burnt_in(spec, x, agrees):
    """Runs from empty differ from their ends at first, and no longer after the burn-in."""
    burn_in, end = vsim.process(spec).burn_in, x[:, -N:].mean(axis=1)
    assert burn_in + 2 * N <= x.shape[1]
    assert not agrees(x[:, :32].mean(axis=1) - end, 0)
    assert agrees(x[:, burn_in : burn_in + 32].mean(axis=1) - end, 0)


@pytest.mark.parametrize("output", PUBLISHED)
def test_the_mean_is_kevorks_from_the_end_of_the_burn_in(output, agrees):
    spec = f"steelworks(output={output})"
    x = vsim.simulate(spec, 1280, REPS, start="empty")
    assert agrees(np.array(PUBLISHED[output]), x[:, -2 * N :].mean())
    assert_burnt_in(spec, x, agrees)


def test_what_one_steel_furnace_cannot_take_is_wasted(agrees):
    # The crane is always back in time, so the furnace takes a ladle every 65 minutes.
    x = vsim.simulate("steelworks(6, 1, 1)", 500, 16, backend="numpy")
    assert agrees(x.mean(axis=1), truncnorm.mean(-1.2, 2, 380, 50) - 120 * 100 / 65)


def test_the_burn_in_serves_a_plant_that_fills_slowly(agrees):
    spec = "steelworks(torpedoes=25, blast_furnaces=1, steel_furnaces=2)"
    x = vsim.simulate(spec, 1920, REPS, start="empty")
    assert_burnt_in(spec, x, agrees)
    assert x[:1] == pytest.approx(vsim.simulate(spec, 1920, start="empty", backend="numpy"))


def test_it_claims_no_exact_mean():
    assert vsim.process("steelworks").mean is None


def test_bad_settings():
    with pytest.raises(vsim.InputError, match="torpedoes must be"):
        vsim.process("steelworks(torpedoes=0)")
    with pytest.raises(vsim.InputError, match="Did you mean 'wastage'"):
        vsim.process("steelworks(output=waste)")
