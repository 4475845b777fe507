"""A folder refuses an edited plug-in, wherever the edit lies."""

import importlib
import sys

import jax.numpy as jnp
import numpy as np
import pytest
from scipy import interpolate, stats

import vsim
from vsim import extend
from vsim.extend import identity, registration
from vsim.reference import results
from vsim.studies.engine.store import methods

SOURCE = """
import pathlib
import vsim
from jax.numpy import exp
from scipy import stats

LAW = stats.expon(scale=1.5)

@vsim.register("estimator")
def mine(series):
    from late import helper

    factor = float(pathlib.Path(__file__).with_name("factor.txt").read_text())
    return series.mean(), exp(series.mean()) * LAW.mean() * helper() * factor, 5
"""
HELPERS = "def helper():\n    return 2.5\n\ndef other():\n    return 7.5\n"


@pytest.fixture
def edited(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(old="", new=""):
        sys.modules.pop("late", None)
        for name, text in (("plugin.py", SOURCE), ("late.py", HELPERS), ("factor.txt", "3.5")):
            (tmp_path / name).write_text(text.replace(old, new))
        importlib.invalidate_caches()
        registration.load(tmp_path / "plugin.py")
        return methods.used_by({"estimators": "mine", "n": 8, "backend": "jax"}).records["mine"]

    yield load
    sys.modules.pop("late", None)


@pytest.mark.parametrize(
    "edit",
    [("1.5", "1.6"), ("jax.numpy import exp", "jax.numpy import sin as exp"), ("2.5", "2.6")],
)
def test_an_edit_is_seen_by_the_program_and_after_an_upgrade_by_the_state(edit, edited):
    before = edited()
    assert not methods.changed(before | {"tracer": "older"}, edited())
    after = edited(*edit)
    assert methods.changed(before, after)
    assert methods.changed(before | {"tracer": "older"}, after)


def test_a_folder_sees_a_file_that_is_read_and_ignores_what_is_not_used(edited, tmp_path):
    def run(*edit):
        edited(*edit)
        return vsim.study("normal", 8, "mine", reps=8, out=tmp_path / "out")

    first = run()
    assert run("7.5", "7.6").equals(first)
    with pytest.raises(vsim.InputError, match="the code of mine, or something that it uses"):
        run("3.5", "3.6")


@pytest.mark.parametrize(
    "made",
    [
        lambda x: stats.gamma(2, scale=x),
        lambda x: stats.norm(scale=x).ppf,
        lambda x: interpolate.CubicSpline([0, 1, 2], [0, x, 0]),
        lambda x: np.polynomial.Polynomial([0, x]),
        lambda x: {np.exp if x == 1 else np.log},
        lambda x: jnp.log if x == 1 else importlib.import_module("jax.lax").log,
        lambda x: np.array([0, x]).take,
        lambda x: np.vectorize(lambda y: x * y),
    ],
)
def test_a_state_looks_inside_a_librarys_objects(made):
    first = identity.state(made(1))
    stats.norm.rvs()  # moves the generator that SciPy's laws share
    assert identity.state(made(1)) == first != identity.state(made(2))


def test_two_methods_that_a_spec_cannot_tell_apart_keep_their_own_tallies(tmp_path):
    class Scaled(extend.Process):
        spread: object
        mean = 0.0

        def model(self, steady):
            raise NotImplementedError

        def reference(self, variates, n, steady):
            return self.spread() * vsim.process("normal").reference(variates, n, steady)

    both = [Scaled(lambda law=law: law.std()) for law in (stats.norm(0, 1), stats.norm(0, 3))]
    assert both[0].spec == both[1].spec
    for _ in range(2):
        table = vsim.study(both, 8, "nobm(2)", reps=8, backend="numpy", out=tmp_path)
        assert table["mean_half_length"][1] == pytest.approx(3 * table["mean_half_length"][0])


def test_an_edit_within_one_process_is_traced_again(monkeypatch):
    law, cleared = [stats.norm(0, 1)], []
    monkeypatch.setattr("jax.clear_caches", lambda: cleared.append(True))

    class Mine(extend.Rule):
        def cut(self, series):
            return extend.Cut(int(law[0].std()))

        def reference(self, x, units):
            return results.Cut(int(law[0].std()))

    for scale, count in ((1, 0), (1, 0), (2, 1)):
        law[0] = stats.norm(0, scale)
        vsim.study("normal", 8, "nobm(2)", warmups=Mine(), reps=2, backend="numpy")
        assert len(cleared) == count
