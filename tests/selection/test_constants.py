"""The constants of the procedures, against published values, closed forms and simulation."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

import vsim
from vsim.selection import critical_value, slippage_test
from vsim.theory import ranking


@pytest.mark.parametrize(
    ("n0", "k", "pstar", "h"), [(7, 6, 0.9, 3.3121), (30, 8, 0.95, 3.4629), (30, 9, 0.9, 3.0515)]
)
def test_dudewicz_dalal_known_answers(n0, k, pstar, h):
    assert critical_value("dudewicz_dalal", k=k, pstar=pstar, n0=n0) == pytest.approx(h, abs=5e-5)


@pytest.mark.parametrize("pstar", [0.51, 0.9, 1 - 1e-9])
def test_two_systems_have_closed_forms(pstar):
    root2, tail = math.sqrt(2), 1 - pstar
    assert ranking.bechhofer(2, pstar) == pytest.approx(root2 * stats.norm.isf(tail), rel=1e-8)
    assert ranking.bechhofer(2, pstar, 4) == pytest.approx(root2 * stats.t.isf(tail, 4), rel=1e-8)
    # The difference of two Cauchy values is Cauchy, of scale 2.
    assert ranking.dudewicz_dalal(2, pstar, 1) == pytest.approx(
        2 * stats.cauchy.isf(tail), rel=1e-6
    )
    assert ranking.rinott(2, pstar, 6) == pytest.approx(ranking.dudewicz_dalal(2, pstar, 6))


@pytest.mark.parametrize(("k", "pstar", "df"), [(3, 0.6, 1), (7, 0.9, 4), (40, 0.95, 19)])
def test_each_gives_its_probability_in_simulation(k, pstar, df):
    rng, reps = np.random.default_rng(k), 40_000
    z, s2 = rng.normal(size=(reps, k)), rng.chisquare(df, (reps, k)) / df
    lead = z[:, 1:].max(axis=1) - z[:, 0]
    t = z / np.sqrt(s2)
    held = [
        lead < ranking.bechhofer(k, pstar),
        lead < ranking.bechhofer(k, pstar, df) * np.sqrt(s2[:, 0]),
        t[:, 1:].max(axis=1) - t[:, 0] < ranking.dudewicz_dalal(k, pstar, df),
        (z[:, 1:] * np.sqrt(1 / s2[:, 1:] + 1 / s2[:, :1])).max(axis=1)
        < ranking.rinott(k, pstar, df),
        t[:, 1:].max(axis=1) < ranking.screening(k, pstar, df),
    ]
    assert np.abs(np.mean(held, axis=1) - pstar).max() < 4 * math.sqrt(pstar * (1 - pstar) / reps)


def test_many_systems_and_a_long_first_stage_reach_the_normal_limit():
    limit = ranking.bechhofer(1000, 0.99)
    assert ranking.dudewicz_dalal(1000, 0.99, 1e7) == pytest.approx(limit, rel=1e-5)
    assert ranking.bechhofer(1000, 0.99, 1e7) == pytest.approx(limit, rel=1e-5)


def test_the_table_by_degrees_of_freedom_is_as_exact():
    table = ranking.dudewicz_dalal_table(4, 0.9, 200)
    for df in (1, 48, 49, 123, 200):
        assert table[df] == pytest.approx(ranking.dudewicz_dalal(4, 0.9, df), rel=1e-10)


def test_slippage_agrees_with_counting_every_order():
    orders = set(itertools.permutations([0, 0, 0, 1, 1, 2, 2]))
    for count in (1, 2, 3, 4):
        share = sum(len(set(order[:count])) == 1 for order in orders) / len(orders)
        assert ranking.slippage(np.array([3, 2, 2]), count) == pytest.approx(share)


def test_slippage_test():
    samples = [[1, 5, 6], [2, 7, 8, 9], [0, 3, 4]]
    found = slippage_test(samples, best="max")
    assert (found.best, found.count, found.status) == (1, 3, "ok")
    assert found.p_value == pytest.approx((1 + 4 + 1) / math.comb(10, 3))
    assert (slippage_test(samples, best="min").best, slippage_test(samples, best="min").count) == (
        2,
        1,
    )
    assert slippage_test([[1, 2], [0, 2]], best="max").status == "tie"
    assert slippage_test([[1, np.nan], [0, 2]], best="max").status == "not_finite"
    with pytest.raises(vsim.InputError, match="samples"):
        slippage_test([[1, 2]], best="max")
