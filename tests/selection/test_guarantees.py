"""How often each procedure is right. Four AR(1) systems reuse the contract tests' compiled code."""

import math

import numpy as np
import pytest

import vsim
from vsim.selection import PROCEDURES, Goal
from vsim.selection.base import outcome_difference
from vsim.selection.systems import Systems

REPS = 2048
ERROR = 3.5 * math.sqrt(0.9 * 0.1 / REPS)
UNEQUAL = (1, 2.5, 1, 0.5)


def systems(means, phi=0, variances=(1, 1, 1, 1), initial=0):
    pairs = zip(means, variances, strict=True)
    specs = (f"ar1({phi}, {mean}, {variance**0.5}, {initial})" for mean, variance in pairs)
    return Systems(tuple(map(vsim.process, specs)), "empty", 0)


def outcomes(spec, systems, delta, reps=REPS):
    procedure, goal = PROCEDURES.one(spec), Goal(4, delta, 0.9, "min")
    found = procedure.replicate(systems, goal, np.arange(reps), "jax")
    return iter((found.best, found.subset, found.observations))


@pytest.mark.parametrize(
    ("spec", "variances", "exact"),
    [
        ("bechhofer(sd=1)", (1, 1, 1, 1), True),
        ("bechhofer_dunnett_sobel(n0=10, ratios=(1, 2.5, 1, 0.5))", UNEQUAL, True),
        ("dudewicz_dalal", UNEQUAL, True),
        ("dudewicz_dalal", (0.01, 0.02, 0.01, 1), True),  # where only the weights keep it at P*
        ("paulson", (1, 1, 1, 1), False),
        ("rinott", UNEQUAL, False),
        ("nsgs", UNEQUAL, False),
        ("kn", UNEQUAL, False),
        ("kn_plus_plus(n0=40, batches=10)", UNEQUAL, False),
    ],
)
def test_independent_normal_values_in_the_least_favourable_configuration(spec, variances, exact):
    best, _, _ = outcomes(spec, systems((0.3, 0, 0.3, 0.3), variances=variances), 0.3)
    assert 0.9 - ERROR < np.mean(best == 1) < (0.9 + ERROR if exact else 1)


def test_gupta_keeps_a_given_one_of_equal_systems_with_probability_pstar():
    _, subset, _ = outcomes("gupta", systems((0, 0, 0, 0)), 1)
    assert subset.mean(axis=0) == pytest.approx(0.9, abs=ERROR)


def test_mosteller_has_its_exact_size():
    _, subset, _ = outcomes("mosteller", systems((0, 0, 0, 0)), 1)
    size = 4 * math.comb(30, 3) / math.comb(120, 3)
    assert np.mean(subset.sum(axis=1) == 1) == pytest.approx(size, abs=ERROR)


def test_ocba_spends_its_budget_on_the_contenders():
    best, _, observations = outcomes("ocba", systems((0.3, 0, 2, 3)), 1, 256)
    assert (observations.sum(axis=1) == 400).all()
    assert observations[:, :2].mean() > 10 * observations[:, 2:].mean()
    assert np.mean(best == 1) > 0.95


def test_on_correlated_output_from_a_far_start_auto_holds_and_dudewicz_dalal_fails():
    correlated = systems((50.7, 50, 50.7, 50.7), phi=0.85)
    assert np.mean(next(outcomes("auto", correlated, 0.7, 1024)) == 1) > 0.9 - 0.015
    settled = systems((0.7, 0, 0.7, 0.7), phi=0.85)
    plain = np.mean(next(outcomes("dudewicz_dalal", settled, 0.7, 512)) == 1)
    assert plain < 0.6
    assert np.mean(next(outcomes("dudewicz_zaino", settled, 0.7, 512)) == 1) > plain + 0.1


def test_auto_drops_a_clear_loser_early_however_small_delta_is():
    _, _, observations = outcomes("auto", systems((0.1, 0, 1, 5), phi=0.5), 1e-3, 8)
    assert observations[:, 2:].mean() < 1000
    assert observations[:, :2].mean() > 4000


@pytest.mark.parametrize(("loads", "best"), [((0.75, 0.8, 0.8), "min"), ((0.8, 0.75, 0.75), "max")])
def test_auto_holds_on_queues_started_empty(loads, best):
    table = vsim.selection_study(
        f"mm1(rho={list(loads)})",
        "auto",
        delta=0.95,
        pstar=0.9,
        best=best,
        reps=4000,
        start="empty",
    )
    assert table["lead"][0] == pytest.approx(0.95)
    assert table["pcs"][0] > 0.9 - 0.015


def test_auto_needs_under_half_of_what_dickinson_does_on_ten_systems():
    table = vsim.selection_study(
        "ar1(phi=0.5, mean=linspace(0, 0.72, 10))",
        ["auto", "dickinson"],
        delta=0.08,
        pstar=0.9,
        best="max",
        reps=6,
        backend="numpy",
    )
    auto, dickinson = table["mean_observations"]
    assert auto < dickinson / 2


@pytest.mark.parametrize("spec", ["dudewicz_dalal", "kn", "ocba", "auto"])
def test_kernel_and_twin_agree_on_random_systems(spec):
    rng, procedure = np.random.default_rng(6), PROCEDURES.one(spec)
    drawn = systems(rng.normal(size=4), rng.uniform(-0.5, 0.8), rng.lognormal(size=4), 9)
    budget = int(rng.integers(600, 4000))
    goal = Goal(4, rng.uniform(0.4, 1), rng.uniform(0.3, 0.99), "max", budget)
    paths = (procedure.replicate(drawn, goal, np.arange(16), on) for on in ("jax", "numpy"))
    assert outcome_difference(*paths) < 1e-9
