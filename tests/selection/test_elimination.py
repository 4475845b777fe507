"""Elimination a block at a time makes the decisions of the twin, which goes value by value."""

import dataclasses

import numpy as np
import pytest

import vsim
from vsim.selection import PROCEDURES, Goal
from vsim.selection.base import outcome_difference
from vsim.selection.systems import Systems
from vsim_kernels import shapes

pytestmark = pytest.mark.usefixtures("unoptimised")

SPREAD = [f"ar1(phi=0.2, mean={i / 20}, sd={1 + i % 3 / 2})" for i in range(9)]
TIED = ["ar1(phi=0.2, mean=1)"] * 3 + SPREAD[:6]


def gap(procedure, specs, goal, reps=24):
    systems = Systems(tuple(map(vsim.process, specs)), "steady", 13)
    ours, theirs = (
        PROCEDURES.one(procedure).replicate(systems, goal, np.arange(reps), backend)
        for backend in ("jax", "numpy")
    )
    return outcome_difference(ours, theirs), theirs


@pytest.mark.parametrize(
    ("procedure", "shape"),
    [
        ("kn(n0=7)", shapes.CPU),
        ("paulson(n0=70, slope=0.4)", shapes.ACCELERATOR),
        ("kn_plus_plus(n0=15, batches=5)", shapes.ACCELERATOR),
    ],
)
def test_with_room_a_budget_and_ties(procedure, shape):
    goal = Goal(9, 0.4, 0.9, "max")
    with shapes.using(shape):
        difference, free = gap(procedure, SPREAD, goal)
        assert difference < 1e-9
        assert free.observations.max() > 100

        budget = int(np.median(free.observations.sum(axis=1)))
        difference, short = gap(procedure, SPREAD, dataclasses.replace(goal, budget=budget))
        assert difference < 1e-9
        assert set(short.status) == {"ok", "budget_spent"}

        difference, tied = gap(procedure, TIED, dataclasses.replace(goal, common=True))
        assert difference < 1e-9
        assert set(tied.status) == {"tie"}


def test_a_sum_that_overflows_in_mid_block_stops_at_that_value():
    specs = ["ar1(phi=0.2, sd=1e59)"] * 9
    difference, outcome = gap("kn(n0=7)", specs, Goal(9, 1.0, 0.9, "max"))
    assert difference < 1e-9
    assert set(outcome.status) == {"not_finite"}
    assert len(set(outcome.observations[:, 0])) > 5
