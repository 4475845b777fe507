"""Selection studies, from Python, flags and files."""

import jax
import numpy as np
import pytest
from polars.testing import assert_frame_equal
from scipy import stats

import vsim
from vsim.core import runtime
from vsim.selection import PROCEDURES, Goal, Procedure
from vsim.selection.base import outcome_difference
from vsim.selection.systems import Systems

GOAL = {"delta": 0.5, "pstar": 0.9, "best": "max"}


class Equal(Procedure):
    name = "equal"

    def choose(self, runs):
        runs.extend(70)
        return runs.means


def by_numpy(systems="normal(mean=[0, 0.5])", procedures="rinott", **settings):
    return vsim.selection_study(
        systems, procedures, **{"reps": 50, "backend": "numpy"} | GOAL | settings
    )


def test_a_short_subclass_on_unlike_systems_gives_one_table_on_both_paths():
    systems = ["normal(mean=0.9)", "ear1(phi=0.5)", "normal(mean=0.8, sd=2)"]
    settings = GOAL | {"reps": 300, "precision": "double", "chunk": 128}
    ours, theirs = (
        vsim.selection_study(systems, Equal(), backend=backend, **settings)
        for backend in ("jax", "numpy")
    )
    assert_frame_equal(ours, theirs, rel_tol=1e-12)
    row = ours.row(0, named=True)
    assert (row["true_best"], row["mean_observations"], row["within_delta"]) == (1, 210, 1)
    assert row["pcs"] == row["selected"][1]


def test_pcs_is_the_probability_that_theory_gives():
    table = by_numpy("normal(mean=[0, 0.1])", Equal(), reps=2000, delta=0.1)
    assert table["pcs"][0] == pytest.approx(
        stats.norm.cdf(0.1 * 35**0.5), abs=4 * table["pcs_se"][0]
    )
    assert table["within_delta"][0] == table["pcs"][0]  # delta worse is not within delta
    assert table["mean_loss"][0] == pytest.approx(0.1 * (1 - table["pcs"][0]))


def test_a_thousand_systems_are_one_kind_and_work_in_single_precision():
    spec = "normal(mean=linspace(0, 499.5, 1000))"
    processes = tuple(process for _, process in vsim.processes.PROCESSES.labelled(spec))
    assert len(Systems(processes, "steady", 0).setting(Goal(1000, **GOAL)).kinds) == 1
    row = vsim.selection_study(spec, "auto", reps=10, precision="single", **GOAL).row(0, named=True)
    assert row["pcs"] >= 0.9
    assert row["mean_observations"] < 135_000


def test_kn_on_the_few_survivors_of_many_agrees_with_its_twin():
    settings = GOAL | {"reps": 2, "precision": "double"}
    ours, theirs = (
        vsim.selection_study("normal(mean=linspace(0, 3, 100))", "kn", backend=on, **settings)
        for on in ("jax", "numpy")
    )
    assert_frame_equal(ours, theirs, rel_tol=1e-12)


def test_common_random_numbers_save_observations():
    queues = {"systems": "mm1(rho=[0.45, 0.5])", "procedures": ["kn_plus_plus(n0=100)", "auto"]}
    apart, together = (
        by_numpy(**queues, delta=0.1, best="min", reps=8, common=common) for common in (False, True)
    )
    assert (together["mean_observations"] < apart["mean_observations"] / 2).all()
    assert (together["pcs"] == 1).all()


def test_auto_agrees_with_its_twin_on_common_numbers_ties_and_an_overloaded_system():
    specs = ("ar1(0.5)", "ar1(0.5)", "ar1(0.6, 0.3)", "ar1(0.99999, 1e5)")
    systems = Systems(tuple(map(vsim.process, specs)), "empty", 3)
    goal = Goal(4, 0.2, 0.9, "min", budget=200_000, common=True)
    ours, theirs = (
        PROCEDURES.one("auto").replicate(systems, goal, np.arange(8), backend)
        for backend in ("jax", "numpy")
    )
    assert outcome_difference(ours, theirs) < 1e-9
    assert "tie" in ours.status


def test_a_spent_budget_is_a_failure():
    row = by_numpy(delta=0.01, budget=500).row(0, named=True)
    assert (row["failed"], row["pcs"], row["mean_subset"]) == (50, 0, 2)
    assert 498 <= row["mean_observations"] <= 500


def test_a_subset_is_right_if_it_holds_the_best():
    row = by_numpy("normal(mean=[0, 0.01, 0])", "gupta", reps=200).row(0, named=True)
    assert row["pcs"] > 0.8 > 0.5 > row["selected"][1]
    assert 2 < row["mean_subset"] < 3


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"systems": "normal"}, "systems must hold at least two"),
        ({"delta": 0}, "delta must be"),
        ({"pstar": 0.5}, "pstar must be .* above 0.5"),
        ({"pstar": 1}, "pstar must be"),
        ({"best": "largest"}, "best"),
        ({"common": True}, "rinott needs independent systems"),
        ({"budget": 39}, "budget must be at least 40"),
        ({"procedures": "rinot"}, "Did you mean 'rinott'"),
        ({"procedures": "bechhofer"}, "needs sd"),
        ({"procedures": "kn(n0=1)"}, "n0 must be"),
        ({"procedures": "ocba(budget=5)"}, "budget of ocba"),
        ({"procedures": "bechhofer_dunnett_sobel(ratios=(1, 2, 3))"}, "ratios"),
    ],
)
def test_refusals(settings, words):
    with pytest.raises(vsim.InputError, match=words):
        by_numpy(**settings)


def test_flags_and_a_file_give_the_same_study(cli, tmp_path):
    flags = ["--system", "normal(mean=[0, 0.5])", "--procedure", "rinott", "--best", "max"]
    flags += ["--delta", 0.5, "--pstar", 0.9, "--pstar", 0.95, "--reps", 50, "--backend", "numpy"]
    file = tmp_path / "study.toml"
    file.write_text(
        'kind = "selection"\nsystems = ["normal(mean=[0, 0.5])"]\nprocedure = "rinott"\n'
        'delta = 0.5\npstar = [0.9, 0.95]\nbest = "max"\nreps = 50\nbackend = "numpy"\n'
    )
    cells = cli("selection-study", *flags, "--json").json["cells"]
    assert (
        cells
        == by_numpy(pstar=[0.9, 0.95]).to_dicts()
        == cli("study", file, "--json").json["cells"]
    )
    assert "leads by 0.5" in cli("selection-study", file).out
    assert "needs delta" in cli("selection-study", "--system", "normal(mean=[0, 1])").err


def test_lowers_for_accelerators():
    systems = Systems(tuple(map(vsim.process, ("normal", "normal(1)"))), "steady", 0)
    with runtime.scope("single"):
        selections = PROCEDURES.one("auto").selections(systems, Goal(2, **GOAL), False)
        exported = jax.export.export(jax.jit(lambda *x: selections(*x)), platforms=["cuda", "tpu"])
        assert exported(np.arange(4, dtype="u4"), np.ones(4, bool)).out_avals[0].shape == (4,)


@pytest.mark.usefixtures("unoptimised")
def test_lines_with_finite_queues_can_be_selected_among(same):
    lines = "tandem(arrival=[0.8, 1], service=(0.9, 1.6), servers=(2, 1), queue=(none, 1))"
    settings = {"delta": 0.5, "pstar": 0.9, "best": "min", "reps": 8, "precision": "double"}
    ours, theirs = (
        vsim.selection_study(lines, "gupta", **settings, backend=b) for b in ("jax", "numpy")
    )
    same(ours, theirs)
