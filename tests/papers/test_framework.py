import json
import math

import numpy as np
import pytest

from vsim.errors import InputError
from vsim.papers import Reproduction, cells, reproduce
from vsim.papers.figures import Figure, parse_table
from vsim.papers.verdicts import limit

SLIP = cells.Erratum("A slip", "Its evidence.")


def figure(text):
    return Figure("1.1", "x", text)


def judged(*compared):
    return Reproduction("paper", "citation", 10, 0, compared, (), {})


def test_a_data_file_keeps_digits_blanks_and_unreadable_entries():
    table = parse_table("# table: 2.1\n# title: T: t\n# keys: rho\nrho,a,b\n0.5,.250,?\n0.9,,12\n")
    assert (table.name, table.title) == ("2.1", "T: t")
    assert [(f.label, f.value, f.rounding) for f in table] == [
        ("rho=0.5 a", 0.25, 0.0005),
        ("rho=0.9 b", 12, 0.5),
    ]
    assert [f.label for f in table.unreadable] == ["rho=0.5 b"]


def test_an_exact_figure_is_allowed_its_rounding_and_no_more():
    assert judged(cells.exact(figure("1.23"), 1.2349)).passed
    assert not judged(cells.exact(figure("1.23"), 1.2351)).passed
    assert not judged(cells.exact(figure("1.23"), math.nan)).passed


def test_both_errors_and_the_rounding_count():
    cell = cells.mean(figure("12"), 10.0, sd=3, reps=100, paper_reps=100)
    assert cell.distance == pytest.approx(1.5 / (0.3 * 2**0.5))


def test_the_limit_grows_with_the_number_of_cells():
    assert (limit(1), limit(1000)) == pytest.approx((2.5758, 4.4172), abs=1e-4)
    far = cells.estimate(figure("3.000"), 0, se=0, paper_se=1)
    assert not judged(far).passed
    assert judged(*[far] * 10).passed


@pytest.mark.parametrize(
    ("printed", "ours", "se", "verdict"),
    [
        ("10.5", 10, 0.5, "agrees"),
        ("10.0", 10, 2.0, "too_noisy"),  # half or twice as much would have passed too
        ("11.8", 10, 0.5, "too_noisy"),  # far, but not for one cell among a hundred
        ("13.0", 10, 0.5, "unexplained"),
        (".0000", 2e-5, 1e-5, "agrees"),  # to all the digits printed
    ],
)
def test_agreement_needs_a_near_figure_and_a_sharp_test(printed, ours, se, verdict):
    cell = cells.estimate(figure(printed), ours, se=0, paper_se=se)
    assert judged(*[cell] * 100).verdict(cell) == verdict


def test_a_check_decides_a_cell_that_is_far_by_chance_or_near_by_luck():
    def at(distance):
        return cells.estimate(figure(f"{100 + distance:.3f}"), 100, se=0, paper_se=1)

    far, lucky = at(3.5).explained_by(SLIP, at(0.5)), at(1.5).explained_by(SLIP, at(7))
    outcome = judged(far, lucky, *[at(0)] * 98)
    assert (outcome.verdict(far), outcome.verdict(lucky)) == ("erratum", "unexplained")
    bands = json.loads(json.dumps(outcome.as_dict(), allow_nan=False))["distances"]
    assert [(x["cells"], x["after_errata"]) for x in bands] == [
        (98, 99), (1, 1), (0, 0), (1, 0), (0, 0)
    ]  # fmt: skip
    assert [x["normal"] for x in bands[:3]] == pytest.approx([68.27, 27.18, 4.28], abs=0.01)


def test_an_erratum_needs_a_disagreement_and_a_check_that_holds():
    right, wrong = cells.exact(figure("1"), 1), cells.exact(figure("2"), 1)
    offered = [right.explained_by(SLIP), wrong.explained_by(SLIP, right)]
    outcome = judged(*offered, wrong.explained_by(SLIP, wrong), wrong)
    assert [row["verdict"] for row in outcome.rows()] == ["agrees", "erratum"] + 2 * ["unexplained"]
    assert outcome.errata == {SLIP: 1}
    assert json.loads(json.dumps(outcome.as_dict(), allow_nan=False))["counts"]["unexplained"] == 2


@pytest.mark.parametrize("p", [0.5, 0.99])
def test_true_proportions_are_seldom_far_and_false_ones_are(p):
    generator = np.random.default_rng(1)

    def distance(truth):
        published = figure(f"{generator.binomial(400, truth) / 400:.4f}")
        ours = generator.binomial(4000, p) / 4000
        return cells.proportion(published, ours, reps=4000, paper_reps=400).distance

    assert np.mean([abs(distance(p)) > 1.96 for _ in range(200)]) < 0.05 + 3 * 0.0154
    assert distance(p - 0.2) < -5


def test_a_figure_among_the_repeats_is_placed_by_its_rank():
    repeats = [1.0] * 990 + [5.0] * 10
    assert cells.among(figure("5.0"), repeats).distance == pytest.approx(2.326, abs=1e-3)
    assert cells.among(figure("6.0"), repeats).distance > 10
    assert 0 < cells.among(figure("59"), [58] * 100).distance < 3


def test_bad_settings_are_named():
    with pytest.raises(InputError, match="Did you mean 'kevork'"):
        reproduce("kevrok")
    with pytest.raises(InputError, match="reps must be"):
        reproduce("kevork", reps=0)
