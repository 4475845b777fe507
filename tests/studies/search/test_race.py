"""The race, on candidates whose coverages are known exactly."""

import numpy as np
import polars as pl
import pytest

from vsim.studies.search.candidates import FIELDS
from vsim.studies.search.race import Race

REPS, LEVEL = 100_000, 0.9
ERROR = (LEVEL * (1 - LEVEL) / REPS) ** 0.5


class KnownCandidates:
    """A cell covers when its uniform is below its coverage, so common uniforms nest the cells."""

    def __init__(self, coverages, widths, seed, common=True):
        processes, settings = coverages.shape
        self.coverages, self.widths = coverages.ravel(), np.tile(widths, processes)
        self.rng, self.common, self.work = np.random.default_rng(seed), common, 0
        self.cells = pl.DataFrame(
            {
                "process": np.repeat(np.arange(processes), settings),
                "setting": np.tile(np.arange(settings), processes),
            }
        ).with_columns(n=64, level=LEVEL, warmup=pl.lit("none"), estimator=pl.lit("sweep"))

    def measure(self, wanted, spans, spare, ahead):
        size = len(spans[0])
        self.work += size * len(spans) * wanted.sum()
        if self.common:
            u = np.sort(self.rng.random((len(spans), size)))
            covered = np.array([np.searchsorted(batch, self.coverages) for batch in u])
        else:
            covered = self.rng.binomial(size, self.coverages, (len(spans), len(wanted)))
        sums = dict.fromkeys(FIELDS, np.full(covered.shape, size))
        sums |= {"covered": covered, "half_length": sums["intervals"] * self.widths}
        return {name: x * wanted for name, x in sums.items()}


def raced(candidates):
    race = Race(candidates, REPS, REPS // 4, 0.025)
    race.run()
    winners = {}
    for goal, cell in race.winners():
        winners.setdefault(goal, []).append(cell)
    return race, winners


@pytest.mark.parametrize("common", [True, False])
def test_winners_are_within_error_of_the_true_ones(common):
    """One curve crosses the level, one peaks below it, and one comes down to it."""
    x = np.linspace(0, 1, 200)
    coverages = np.array([0.6 + 0.39 * x, 0.86 - (x - 0.7) ** 2, 0.905 + 0.3 * (x - 0.8) ** 2 / 4])
    gaps, regrets, work = np.abs(coverages - LEVEL), [], []
    for seed in range(12):
        candidates = KnownCandidates(coverages, 1 + x, seed, common)
        race, winners = raced(candidates)
        regrets += list(gaps.ravel()[winners["best"]] - gaps.min(axis=1))
        assert len({cell % 200 for cell in winners["minimax"]}) == 1
        regrets.append(gaps.ravel()[winners["minimax"]].max() - gaps.max(axis=0).min())
        assert [cell // 200 for cell in winners["ideal"]] == [0, 2]
        regrets += list(np.abs(gaps.ravel()[winners["ideal"]] - 0.025))
        wrong = race.is_ideal(np.arange(600)) != (gaps.ravel() <= 0.025)
        assert np.abs(gaps.ravel()[wrong] - 0.025).max(initial=0) < 10 * ERROR
        work.append(candidates.work / (REPS * 600))
    assert np.mean(regrets) < 2 * ERROR
    assert max(regrets) < 7 * ERROR  # three of indifference, and four of chance
    assert np.mean(work) < 0.25


def test_common_random_numbers_settle_a_close_contest_sooner():
    coverages = 0.7 - np.linspace(0, 0.02, 20)[None]
    common, independent = (KnownCandidates(coverages, np.ones(20), 1, c) for c in (True, False))
    assert raced(common)[1]["best"] == [0]
    raced(independent)
    assert common.work < independent.work / 3


def test_the_front_holds_no_dominated_setting():
    """Every other setting is as wide as its neighbour and covers less."""
    good = np.linspace(0.65, 0.95, 50)
    coverages = np.stack([good, good - 0.03], axis=1).reshape(1, -1)
    _, winners = raced(KnownCandidates(coverages, np.repeat(good, 2), 2))
    assert len(winners["front"]) == 8
    assert all(cell % 2 == 0 for cell in winners["front"])
    assert coverages[0, winners["front"][-1]] == pytest.approx(LEVEL, abs=0.03)


def test_a_setting_that_never_gives_an_interval_wins_no_front():
    _, winners = raced(KnownCandidates(np.zeros((1, 3)), np.full(3, np.nan), 3))
    assert set(winners) == {"best", "minimax"}
