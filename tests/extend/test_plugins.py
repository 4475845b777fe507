"""The user's own methods, as functions and as classes, from Python and the command line."""

import math
import sys
from pathlib import Path

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

import vsim
from vsim import extend
from vsim.estimators import ESTIMATORS
from vsim.extend import registration
from vsim.extend.digest import fingerprint
from vsim.processes import PROCESSES
from vsim.warmup import RULES

PLUGIN = Path(__file__).with_name("my_methods.py")


@pytest.fixture
def mine():
    registration.load(PLUGIN)


def test_a_process_and_an_estimator_from_the_command_line(cli, plain):
    arguments = ["--process", "my_queue(rho=[0.5, 0.8])", "--n", 256, "--reps", 20_000, "--json"]
    arguments += ["--estimator", "my_batches", "--estimator", "nobm(4)"]
    assert "unknown process 'my_queue'" in cli("study", *arguments).err
    cells = cli("study", "--plugin", PLUGIN, *arguments).json["cells"]
    for own, built_in, queue in zip(cells[::2], cells[1::2], plain.to_dicts(), strict=True):
        assert (own["estimator"], own["truth"]) == ("my_batches", queue["truth"])
        assert own["coverage"] == built_in["coverage"]
        assert own["mean_half_length"] == pytest.approx(built_in["mean_half_length"], rel=1e-9)
        assert own["coverage"] == pytest.approx(queue["coverage"], abs=4.5 * own["coverage_se"])
        assert abs(own["bias"]) < 4.5 * own["bias_se"]


def test_a_warm_up_rule(mine):
    """In white noise, each value lies below the mean with chance one half."""
    (row,) = vsim.study("normal", 256, "classical", warmups="first_above", reps=4000).to_dicts()
    assert row["mean_truncated"] == pytest.approx(1, abs=4.5 * math.sqrt(2 / 4000))
    assert vsim.truncate([1, 2, 3, 9, 9, 9], "first_above").point == 3


def test_a_selection_procedure_on_the_users_own_process(mine):
    @vsim.register("process", mean=lambda centre: centre, burn_in=0)
    def noise(state, u, centre: float):
        return state, centre + extend.normal(u[0])

    goal = {"delta": 0.5, "pstar": 0.9, "best": "max", "reps": 4000}
    (row,) = vsim.selection_study("noise(centre=[0, 0.5])", "equal_shares(8)", **goal).to_dicts()
    assert row["pcs"] == pytest.approx(stats.norm.cdf(1), abs=4.5 * row["pcs_se"])
    assert row["mean_observations"] == 16


def test_a_function_sees_the_data_in_its_own_units():
    @vsim.register("estimator")
    def logarithm(series):
        return series.masked(jnp.log(series.values)).sum() / series.length, 4.0, 10

    x = np.array([1e3, 1e4, 1e5])
    found = vsim.interval(x, "logarithm")
    assert (found.estimate, found.standard_error) == pytest.approx((math.log(1e4), 2))


def test_a_class_needs_no_name_twin_or_registration():
    class Weighted(extend.Estimator):
        weights: np.ndarray

        def fit(self, series):
            return extend.Fit.of(series.values @ self.weights, (self.weights**2).sum(), 1e9)

    weights = np.arange(1.0, 9) / 36
    (row,) = vsim.study("normal", 8, Weighted(weights), reps=4096).to_dicts()
    assert row["coverage"] == pytest.approx(0.95, abs=4.5 * row["coverage_se"])
    assert row["estimator"] == "weighted"
    assert Weighted(weights).spec != Weighted(weights + 1e-12).spec
    with pytest.raises(vsim.InputError, match="weighted has no NumPy twin"):
        vsim.study("normal", 8, Weighted(weights), reps=4, backend="numpy")


def test_validation_without_a_twin_catches_a_method_that_ignores_the_range(mine):
    @vsim.register("warmup")
    def careless(series):
        return jnp.argmax(series.values)

    assert RULES.one("careless").discrepancy() == math.inf
    assert ESTIMATORS.one("my_batches").discrepancy() < 1e-9


def test_a_grid_of_a_float_parameter_shares_its_kernel(mine):
    from vsim.studies.engine.executors.runner import code_of

    models = [
        process.sampler("steady") for _, process in PROCESSES.labelled("my_queue([0.1, 0.2])")
    ]
    assert code_of(models[0]) == code_of(models[1])


SOURCE = """
import vsim, tuning
FACTOR = 1.0

def spread(series):
    return (series.centred() ** 2).sum() / (series.length - 1)

@vsim.register("estimator")
def plain(series, df=7):
    return series.mean(), tuning.SCALE * FACTOR * spread(series) / series.length, df
"""


@pytest.fixture
def write_plugin(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(old="", new=""):
        sys.modules.pop("tuning", None)
        (tmp_path / "tuning.py").write_text("SCALE = 1.5\nUNUSED = 0".replace(old, new))
        (tmp_path / "plugin.py").write_text(SOURCE.replace(old, new))
        return tmp_path / "plugin.py"

    yield write
    sys.modules.pop("tuning", None)


def test_a_folder_notices_a_changed_function_and_ignores_its_comments(cli, write_plugin, tmp_path):
    def run(*edit):
        arguments = ["--process", "normal", "--n", 8, "--estimator", "plain", "--reps", 64]
        return cli("study", *arguments, "--plugin", write_plugin(*edit), "--out", tmp_path / "out")

    assert run().code == 0
    for edit in [("1.0", "2.0"), ("** 2", "** 4"), ("df=7", "df=8"), ("1.5", "2.5")]:
        assert "the code of plain, or the version of Python" in run(*edit).err, edit
    assert run("df=7):", 'df=7):\n    """Now explained."""\n\n    # And why.').code == 0


def test_a_digest_follows_closures_arrays_and_keywords():
    def made(value):
        return lambda x: x * value

    assert fingerprint(made(np.ones(2000))) == fingerprint(made(np.ones(2000)))
    assert fingerprint(made(np.ones(2000))) != fingerprint(made(np.arange(2000) != 1000))
    assert fingerprint(lambda x: x.var(ddof=1)) != fingerprint(lambda x: x.var(axis=1))
    assert fingerprint(made(jnp.sin)) != fingerprint(made(jnp.cos))


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (("FACTOR = 1.0", "FACTOR = 1 / 0"), "plugin.py, line 3: ZeroDivisionError"),
        (("FACTOR = 1.0", "FACTOR = = 1"), "plugin.py, line 3"),
        (("centred", "centered"), "plugin.py, line 6: AttributeError"),
        (('@vsim.register("estimator")', ""), "registers nothing"),
        (('"estimator"', '"estimater"'), "Did you mean 'estimator'"),
        (("def plain", "def nobm"), "already has"),
        ((", df\n", "\n"), "plain must return (estimate, variance, df)"),
        (("df=7", "fit=7"), "rename that parameter"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_faulty_plug_in_gives_one_message(edit, message, cli, write_plugin):
    arguments = ["--process", "normal", "--n", 8, "--estimator", "plain", "--reps", 64]
    outcome = cli("study", *arguments, "--plugin", write_plugin(*edit))
    assert outcome.code == 2
    assert message in outcome.err and outcome.err.count("\n") == 1


@pytest.mark.parametrize("key", ["plugin", "plugins", "scheduler", "client"])
def test_a_study_file_alone_runs_no_code(key, cli, tmp_path):
    (tmp_path / "code.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')")
    (tmp_path / "study.toml").write_text(f"{key} = '{tmp_path / 'code.py'}'")
    outcome = cli("study", tmp_path / "study.toml")
    assert outcome.code == 2 and "Use the flag" in outcome.err
    assert not (tmp_path / "ran").exists()


def test_a_parameter_called_mean_must_be_the_mean():
    def shifted(state, u, mean=1.0):
        return state, mean + u[0]

    with pytest.raises(vsim.InputError, match="called mean"):
        vsim.register("process")(shifted)
    vsim.register("process", mean=lambda mean: mean + 0.5)(shifted)
    with pytest.raises(vsim.InputError, match="not the steady-state mean"):
        vsim.process("shifted")


PLAIN = """
import vsim

@vsim.register("estimator", backend="numpy")
def my_batches(x):
    means = x.reshape(4, -1).mean(axis=1)
    return means.mean(), means.var(ddof=1) / 4, 3

@vsim.register("warmup", backend="numpy")
def first_above(x):
    return (x > x.mean()).argmax()
"""


@pytest.mark.parametrize("backend", ["jax", "numpy"])
def test_a_registered_method_serves_analyse_select_and_compare(backend, cli, save):
    plugin = PLUGIN if backend == "jax" else save(PLAIN, "plain.py")
    x = np.random.default_rng(8).normal(size=(2, 68)) + np.array([[0], [3]])
    x[:, :5] = [[-1, -1, -1, -1, 1], [2, 2, 2, 2, 4]]
    file = save("a,b\n" + "\n".join(f"{a!r},{b!r}" for a, b in x.T.tolist()))
    own = ["--plugin", plugin, "--estimator", "my_batches", "--warmup", "first_above", "--json"]
    built_in = ["--estimator", "nobm(4)", "--warmup", "fixed(4)", "--json"]

    def ends(found):
        """Every `low` and `high` in a document."""
        if isinstance(found, dict):
            return [y for k, x in found.items() for y in ([x] if k in ("low", "high") else ends(x))]
        return [y for x in found for y in ends(x)] if isinstance(found, list) else []

    for command in (["analyse"], ["select", "--delta", 1, "--pstar", 0.9, "--best", "max"]):
        ours, theirs = (ends(cli(*command, file, *flags).json) for flags in (own, built_in))
        assert ours and ours == pytest.approx(theirs)
    goal = {"delta": 1, "pstar": 0.9, "best": "max"}
    ours = vsim.compare(x, estimator="my_batches", warmup="first_above", **goal)
    theirs = vsim.compare(x, estimator="nobm(4)", warmup="fixed(4)", **goal)
    assert ours.low == pytest.approx(theirs.low)
