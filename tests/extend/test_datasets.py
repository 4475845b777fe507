"""Recorded runs as a process, against a plain loop over them."""

import numpy as np
import pytest
from scipy import signal, stats

import vsim

RUNS = 5 + signal.lfilter([1], [1, -0.7], np.random.default_rng(3).normal(size=(300, 260)))


def covered(means):
    """The share of t intervals, one from each row, that hold 5."""
    return np.mean(stats.ttest_1samp(means, 5, axis=1).pvalue >= 0.05)


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_a_file_gives_the_coverage_of_a_plain_loop(backend, tmp_path):
    np.save(tmp_path / "runs.npy", np.asfortranarray(RUNS))
    data = vsim.dataset(tmp_path / "runs.npy", mean=5)
    (row,) = vsim.study(data, 256, "nobm(4)", backend=backend).to_dicts()
    assert row["reps"] == 300
    assert row["coverage"] == covered(RUNS[:, :256].reshape(300, 4, -1).mean(axis=2))


def test_the_method_of_replications_takes_different_runs():
    (row,) = vsim.study(vsim.dataset(RUNS, mean=5), 400, "replications(4)", backend="numpy").rows(
        named=True
    )
    assert row["reps"] == 75
    assert row["coverage"] == covered(RUNS[:, :100].mean(axis=1).reshape(75, 4))


def test_a_search_measures_its_winner_on_runs_that_it_has_not_raced():
    data, settings = vsim.dataset(RUNS, mean=5), {"reps": 160, "backend": "numpy"}
    (best,) = vsim.search(data, 100, "nobm([5])", fresh=140, **settings)[0].to_dicts()
    assert best["coverage"] == covered(RUNS[160:, :100].reshape(140, 5, -1).mean(axis=2))
    with pytest.raises(vsim.InputError, match="301 are needed"):
        vsim.search(data, 100, "nobm([5])", fresh=141, **settings)


def test_a_selection_among_data_sets_is_a_plain_loop():
    systems = [vsim.dataset(RUNS[:40], mean=5), vsim.dataset(RUNS[40:80] + 0.3, mean=5.3)]

    @vsim.register("selection", backend="numpy")
    def equal(runs):
        runs.extend(200)
        runs.extend(260)
        return runs.means

    table = vsim.selection_study(systems, "equal", delta=0.3, pstar=0.9, best="max", reps=40)
    assert table["pcs"][0] == np.mean(RUNS[40:80].mean(axis=1) + 0.3 > RUNS[:40].mean(axis=1))


def test_every_form_of_the_same_runs_is_the_same_process(tmp_path, cli):
    np.save(tmp_path / "runs.npy", RUNS)
    ragged = [RUNS[0].tolist() + [1.0], *RUNS[1:]]  # noqa: RUF005
    mapped = np.load(tmp_path / "runs.npy", mmap_mode="r")
    for runs in (RUNS, ragged, mapped, str(tmp_path / "runs.npy")):
        assert np.array_equal(vsim.simulate(vsim.dataset(runs, mean=5), 260, 300), RUNS)
    spec = f"dataset({str(tmp_path / 'runs.npy')!r}, mean=5)"
    flags = ["--process", spec, "--n", 260, "--estimator", "classical", "--backend", "numpy"]
    assert cli("study", *flags, "--json").json["cells"][0]["coverage"] == covered(RUNS)


def test_changed_data_never_joins_old_tallies(tmp_path):
    def study(runs):
        np.save(tmp_path / "runs.npy", runs)
        data = vsim.dataset(tmp_path / "runs.npy", mean=5)
        vsim.study(data, 8, "classical", reps=4, backend="numpy", out=tmp_path / "out")

    changed = RUNS.copy()
    held = vsim.dataset(changed, mean=5)
    changed[2, 3] += 1e-9
    assert held.spec == vsim.dataset(RUNS, mean=5).spec != vsim.dataset(changed, mean=5).spec
    assert np.array_equal(vsim.simulate(held, 260, 300), RUNS)
    study(RUNS)
    study(RUNS)
    with pytest.raises(vsim.InputError, match="dataset"):
        study(changed)


@pytest.mark.parametrize(
    ("runs", "settings", "message"),
    [
        (RUNS, {"reps": 301}, "has 300 runs, and 301 are needed"),
        (RUNS, {"n": 261}, "have 260 values, and 261 are needed"),
        (RUNS, {"mean": None}, "needs mean"),
        (RUNS, {"mean": np.nan}, "mean must be a finite number"),
        (RUNS, {"grouping": "antithetic"}, "cannot be antithetic"),
        (RUNS[0], {}, r"shape \[runs, time\]"),
        (RUNS.astype(complex), {}, "real numbers"),
        ("absent.npy", {}, "cannot read the data set"),
        (__file__, {}, "as a .npy file"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_bad_input_gets_one_error(runs, settings, message):
    settings = {"mean": 5, "n": 8, "estimators": "classical", "backend": "numpy"} | settings
    with pytest.raises(vsim.InputError, match=message):
        vsim.study(vsim.dataset(runs, mean=settings.pop("mean")), **settings)
