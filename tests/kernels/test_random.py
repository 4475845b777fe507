"""The generator: its bits, and what follows from addressing them by position."""

import numpy as np
import pytest
from jax.extend.random import threefry_2x32

import vsim
from vsim.core import runtime
from vsim.reference import random as reference
from vsim_kernels.random import Stream, _to_single, seed_words, threefry

# Key, counter and output, from the known-answer tests of Random123.
VECTORS = [
    ((0, 0), (0, 0), (0x6B200159, 0x99BA4EFE)),
    ((0xFFFFFFFF, 0xFFFFFFFF), (0xFFFFFFFF, 0xFFFFFFFF), (0x1CB996FC, 0xBB002BE7)),
    ((0x13198A2E, 0x03707344), (0x243F6A88, 0x85A308D3), (0xC4923A9C, 0x483DF7A0)),
]


@pytest.mark.parametrize(("key", "counter", "expected"), VECTORS)
def test_published_vectors(key, counter, expected):
    assert tuple(map(int, threefry(np.uint32(key), np.uint32(counter)))) == expected
    assert tuple(reference.threefry(*key, *counter).ravel()) == expected


def test_bit_for_bit_with_jax():
    words = np.random.default_rng(0).integers(0, 2**32, 2002, dtype=np.uint32)
    key, counters = words[:2], words[2:]
    ours = np.concatenate(threefry(key, counters.reshape(2, -1)))
    assert np.array_equal(ours, threefry_2x32(key, counters))


def test_single_variates_stay_strictly_inside_the_unit_interval():
    low, high = np.asarray(_to_single(np.uint32([0, 2**32 - 1])))
    assert low == 2.0**-24
    assert high == 1 - 2.0**-24


def uniforms(double, grouping=None):
    with runtime.scope():
        replications = np.arange(6, dtype=np.uint32)
        stream = Stream.open(
            seed_words(2**40 + 5), 3, replications, double=double, grouping=grouping
        )
        return np.array(stream.block(7, 50, 3), float)


@pytest.mark.parametrize("grouping", [None, "antithetic", "stratified"])
def test_both_precisions_and_the_reference_see_the_same_variates(grouping):
    expected = reference.Variates(2**40 + 5, 3, np.arange(6), grouping).steps(50, 3, first=7)
    assert np.array_equal(uniforms(True, grouping), expected)
    assert np.abs(uniforms(False, grouping) - expected).max() <= 2.0**-24


def test_groups_are_antithetic_pairs_and_stratified_triples():
    pairs, triples = uniforms(True, "antithetic"), uniforms(True, "stratified")
    assert np.array_equal(pairs[..., 1::2], 1 - pairs[..., ::2])
    for member in (1, 2):
        assert np.allclose((triples[..., member::3] - triples[..., ::3]) % 1, member / 3)


def test_a_longer_or_wider_run_extends_a_smaller_one():
    small, large = vsim.simulate("mm1(0.8)", 70, 3), vsim.simulate("mm1(0.8)", 200, 8)
    np.testing.assert_allclose(small, large[:3, :70], rtol=1e-12)
    assert not np.allclose(large, vsim.simulate("mm1(0.8)", 200, 8, seed=1))
