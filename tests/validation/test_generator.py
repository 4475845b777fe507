"""The generator tests pass the kernels' generator, and fail bad ones."""

import itertools

import numpy as np
import pytest

from vsim.validation.generator import generator_tests, kernel_generator, run_moments, runs_up


def failures(generator):
    return {outcome.name for outcome in generator_tests(generator) if not outcome.passed}


def test_the_kernels_generator_passes():
    assert not failures(kernel_generator)


def test_run_moments_are_those_over_all_orders():
    orders = np.array(list(itertools.permutations(range(7))))
    runs = [np.diff(np.flatnonzero(np.r_[True, np.diff(x) < 0, True])) for x in orders]
    counts = np.array([[(lengths >= p).sum() for p in (1, 2, 3)] for lengths in runs])
    mean, covariance = run_moments(7, longest=3)
    assert mean == pytest.approx(counts.mean(axis=0))
    assert covariance == pytest.approx(np.cov(counts.T, ddof=0))


def test_run_moments_give_kevorks_matrix():
    n, exactly = 10**9, np.eye(6) - np.eye(6, k=1)
    mean, covariance = run_moments(n)
    inverse = n * np.linalg.inv(exactly @ covariance @ exactly.T)
    assert exactly @ mean / n == pytest.approx(
        [1 / 6, 5 / 24, 11 / 120, 19 / 720, 29 / 5040, 1 / 840]
    )
    assert inverse[0] == pytest.approx([4529.4, 9044.9, 13568, 18091, 22615, 27892], rel=5e-5)
    assert inverse[5, 5] == pytest.approx(172860, rel=5e-5)


def test_runs_up_has_its_chi_square_mean():
    rng = np.random.default_rng(0)
    statistics = [runs_up(rng.random(20_000))[0] for _ in range(300)]
    assert np.mean(statistics) == pytest.approx(6, abs=4 * (12 / 300) ** 0.5)


def test_a_fault_between_replications_is_found_there_alone():
    def shared(seeds, streams, replications, positions):
        return kernel_generator(seeds, streams, replications // 2, positions)

    tests = ("runs up", "chi-square in one dimension", "chi-square in two dimensions")
    assert failures(shared) == {f"{test}, across replications" for test in tests}


@pytest.mark.parametrize(
    ("spoil", "found_by"),
    [
        (lambda u: u**1.05, "chi-square in one dimension, across streams"),
        (lambda u: u[[0, 1, 0, 3]], "runs up, across the variates of each position"),
        (lambda u: u.astype(np.float32).astype(float), "runs up, in the last 20 bits"),
        (lambda u: np.cumsum(u / 2, axis=1) % 1, "chi-square in two dimensions, across positions"),
        (
            lambda u: (u.argsort(axis=1) + 0.5) / u.shape[1],  # too even
            "chi-square in one dimension, across seeds",
        ),
    ],
)
def test_a_bad_generator_fails(spoil, found_by):
    assert found_by in failures(lambda *counters: spoil(kernel_generator(*counters)))
