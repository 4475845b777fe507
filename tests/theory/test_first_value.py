"""The exact law of a job's time in M/M/c, and the tests of fit."""

import numpy as np
import pytest
from scipy import integrate, stats

from vsim.theory import first_value
from vsim.theory.sojourn import JobTime


def test_published_means():
    means = [JobTime(0.9, servers).mean for servers in (1, 2, 4)]
    assert means == pytest.approx([9, 9.4737, 10.6898], abs=5e-5)


@pytest.mark.parametrize("rho", [0.3, 0.7, 0.95])
def test_the_papers_distribution_functions(rho):
    x = np.linspace(0, 60, 50)
    one, two, four = (np.exp(-x / (c * rho)) for c in (1, 2, 4))
    waiting, scale = one * np.exp(x), (1 + rho) * (2 * rho - 1)
    y = 32 * rho**4 / (3 + 9 * rho + 12 * rho**2 + 8 * rho**3) / (4 * rho - 3)
    published = {
        1: 1 - waiting,
        2: 1 + ((1 - rho) * two - 2 * rho**2 * waiting) / scale,
        4: 1 + (y - 1) * four - y * waiting,
    }
    for servers, expected in published.items():
        assert JobTime(rho, servers).ranks(x) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("sojourn", [True, False])
@pytest.mark.parametrize(("rho", "servers"), [(0.5, 2), (0.75, 4), (0.83, 7)])
def test_moments_follow_from_the_law_even_where_the_papers_form_is_singular(rho, servers, sojourn):
    law = JobTime(rho, servers, sojourn)
    mean = integrate.quad(lambda x: 1 - law.ranks(x), 0, np.inf)[0]
    square = integrate.quad(lambda x: 2 * x * (1 - law.ranks(x)), 0, np.inf)[0]
    assert (law.mean, law.variance) == pytest.approx((mean, square - mean**2))


@pytest.mark.parametrize("power", [1.0, 0.85, 1.1])
def test_statistics_of_the_histogram_are_those_of_the_sample(power):
    y = np.sort(np.random.default_rng(5).random(1000) ** power)
    found = first_value.statistics(first_value.histogram(y))
    chances = first_value.p_values(found, 1000)
    for name, side in (("d", "two-sided"), ("d_plus", "greater"), ("d_minus", "less")):
        test = stats.kstest(y, "uniform", alternative=side)
        assert found[name] == pytest.approx(test.statistic, abs=1 / first_value.BINS)
        assert chances[name] == pytest.approx(test.pvalue, rel=0.03)
    cells = stats.chisquare(np.histogram(y, 20, (0, 1))[0])
    assert (found["chi_square"], chances["chi_square"]) == pytest.approx(tuple(cells))
    i = np.arange(1, 1001)
    anderson = -1000 - np.mean((2 * i - 1) * (np.log(y) + np.log1p(-y[::-1])))
    assert found["anderson_darling"] == pytest.approx(anderson, abs=0.02)
    edges = np.r_[0, y, 1]
    below = np.maximum(edges[1:] - np.maximum(edges[:-1], np.arange(1001) / 1000), 0).sum()
    assert found["dwass_u"] == pytest.approx(below, abs=1e-3)


def test_anderson_darling_critical_values():
    tails = [first_value.anderson_darling_tail(x) for x in (0.0, 0.05, 1.933, 2.492, 3.878, 1e6)]
    assert tails == pytest.approx([1, 1, 0.1, 0.05, 0.01, 0], abs=5e-5)
