"""`vsim.select` on running sources."""

import itertools

import numpy as np
import pytest

import vsim
from vsim.selection import PROCEDURES

GOAL = {"delta": 0.4, "pstar": 0.9, "best": "max"}
EVERY = ["bechhofer(sd=1)" if member.name == "bechhofer" else member.name for member in PROCEDURES]


class Counted:
    def __init__(self, mean, seed=0, scale=1.0):
        self.drawn, self.mean, self.scale = 0, mean, scale
        self.rng = np.random.default_rng([seed, int(100 * abs(mean))])

    def __iter__(self):
        while True:
            self.drawn += 1
            yield self.scale * self.rng.normal(self.mean)


def queue(rho, seed=0):
    rng, delay = np.random.default_rng([seed, int(100 * rho)]), 0.0
    while True:
        walk = delay + np.cumsum(rho * rng.exponential(size=999) - rng.exponential(size=999))
        delays = walk - np.minimum.accumulate(np.minimum(walk, 0))
        delay = delays[-1]
        yield delays


@pytest.mark.parametrize("procedure", EVERY)
class TestEveryProcedure:
    def test_draws_only_what_it_uses(self, procedure):
        sources = [Counted(0), Counted(3), Counted(0.5)]
        found = vsim.select(sources, procedure=procedure, **GOAL)
        assert (found.best, found.subset, found.status, found.message) == (1, (1,), "ok", "")
        assert list(found.observations) == [source.drawn for source in sources]
        assert found.means == pytest.approx([0, 3, 0.5], abs=1.3)

    def test_a_tie(self, procedure):
        found = vsim.select([Counted(-9), Counted(1), Counted(1)], procedure=procedure, **GOAL)
        assert (found.best, found.status) == (1, "tie")
        assert {1, 2} <= set(found.subset)

    def test_a_constant_system(self, procedure):
        found = vsim.select([Counted(-5), itertools.repeat(0.1)], procedure=procedure, **GOAL)
        assert (found.best, found.status, found.assumes) == (1, "constant", None)
        assert "system 1" in found.message

    def test_a_source_that_ends(self, procedure):
        found = vsim.select([[5.0, 6.0, 7.0], Counted(0), []], procedure=procedure, **GOAL)
        assert (found.best, found.subset, found.status) == (0, (0, 1, 2), "source_ended")
        assert found.assumes is None

    def test_a_spent_budget(self, procedure):
        sources = [Counted(0), Counted(4)]
        found = vsim.select(sources, procedure=procedure, budget=15, **GOAL)
        assert (found.best, found.status) == (1, "budget_spent")
        assert found.total_observations == sum(source.drawn for source in sources) == 14

    def test_a_value_that_is_not_finite(self, procedure):
        spoilt = itertools.chain([9.0, np.inf], Counted(9))
        found = vsim.select([spoilt, Counted(0)], procedure=procedure, **GOAL)
        assert (found.best, found.status) == (1, "not_finite")
        vast = vsim.select([Counted(1, scale=1e200), Counted(0)], procedure=procedure, **GOAL)
        assert vast.status == "not_finite"


@pytest.mark.parametrize("procedure", ["dudewicz_dalal", "kn", "dickinson", "auto"])
@pytest.mark.parametrize("scale", [-1.0, 2.0**-700, 2.0**700])
def test_units_and_direction_change_nothing(procedure, scale):
    plain, scaled = (
        vsim.select(
            [Counted(mean, scale=unit) for mean in (0, 0.2, 0.3)],
            delta=0.2 * abs(unit),
            pstar=0.9,
            best="max" if unit > 0 else "min",
            procedure=procedure,
        )
        for unit in (1.0, scale)
    )
    assert (plain.best, list(plain.observations)) == (scaled.best, list(scaled.observations))


def test_numbers_arrays_and_mappings_are_the_same_sources():
    x = np.random.default_rng(0).normal([[0], [0.3]], size=(2, 8000))
    forms = (x, x.tolist(), [np.array_split(row, 77) for row in x], {"old": x[0], "new": x[1]})
    found = [vsim.select(sources, **GOAL) for sources in forms]
    assert len({(f.best, *f.observations, *f.means) for f in found}) == 1
    assert found[-1].names[found[-1].best] == "new"


def test_systems_with_no_steady_state_are_dropped():
    found = vsim.select(map(queue, (1.2, 0.5, 1.0)), delta=0.3, pstar=0.9, best="min")
    assert (found.best, found.status) == (1, "ok")
    assert found.observations[0] < 20_000


def test_auto_holds_where_a_skewed_system_meets_a_quiet_one():
    def quiet(seed):
        rng = np.random.default_rng(seed)
        return (rng.normal(2.2, 0.1, 999) for _ in itertools.count())

    goal = {"delta": 1, "pstar": 0.9, "best": "max"}  # the queue's mean is 3.2
    picks = [vsim.select([queue(0.8, seed), quiet(seed)], **goal).best for seed in range(50)]
    assert picks.count(0) >= 45


@pytest.mark.parametrize(
    ("sources", "settings", "words"),
    [
        ([[1, 2]], {}, "sources must hold at least two"),
        ([[1], [2]], {"delta": -1}, "delta must be"),
        ([[1], [2], [3], [4]], {"pstar": 0.25}, "pstar must be"),
        ([[1], [2]], {"budget": 0}, "budget must be"),
        ([[1], [2]], {"procedure": "gupta", "common": True}, "independent"),
        ([[1], 2], {}, r"sources\[1\]: source must be an iterable"),
        ([["a"], [2]], {}, r"sources\[0\]"),
        ("ab", {}, "sources must be a list"),
    ],
)
def test_refusals(sources, settings, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.select(sources, **GOAL | settings)
