"""Every lane that has work is served, once, however many lanes there are."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from vsim.core import runtime
from vsim_kernels import shapes
from vsim_kernels.tiles import by_tiles


def visits(work, width):
    def serve(work):
        return by_tiles(work, lambda lanes, old: old[lanes] + 1, jnp.zeros(len(work), "i1"), width)

    with runtime.scope("single"):
        return np.asarray(jax.jit(serve)(work))


@pytest.mark.parametrize("shape", [shapes.CPU, shapes.ACCELERATOR])
@pytest.mark.parametrize("kind", [bool, np.int32])
def test_lanes_with_work_are_served_once(shape, kind):
    rng = np.random.default_rng(14)
    work = (rng.integers(1, 2**25, 1000) * (rng.random(1000) < 0.3)).astype(kind)
    with shapes.using(shape):
        for width in (7, 1024):
            assert np.array_equal(visits(work, width), work > 0)


def test_lane_numbers_need_more_than_23_bits():
    work = np.zeros(2**23 + 64, np.int32)
    work[[5, 2**23 - 1, 2**23, 2**23 + 63]] = 1, 2**24, 3, 1000
    assert np.array_equal(visits(work, 2), work > 0)


def test_flags_are_counted_beyond_the_whole_numbers_of_single_precision():
    work = np.ones(2**24 + 3, bool)
    assert (visits(work, 2**20) == 1).all()
