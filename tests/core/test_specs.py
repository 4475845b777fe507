"""Specs, and the one clear message that bad settings get."""

import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vsim
from vsim.core import spec
from vsim.processes import PROCESSES


def test_a_list_is_a_grid_and_a_tuple_one_value():
    labels = [
        label for label, _ in PROCESSES.labelled("arma(ar=[(0.5,), (0.75, -0.5)], sd=[1, 2])")
    ]
    assert labels == [
        "arma(ar=(0.5,), sd=1)",
        "arma(ar=(0.5,), sd=2)",
        "arma(ar=(0.75, -0.5), sd=1)",
        "arma(ar=(0.75, -0.5), sd=2)",
    ]


def test_spellings_of_one_process_agree():
    spellings = [
        "mm1(0.8)",
        " mm1( rho = 8e-1 ) ",
        "mm1(.8, output=delay)",
        vsim.process("mm1(.8)"),
    ]
    assert {vsim.process(given).spec for given in spellings} == {"mm1(rho=0.8)"}
    assert vsim.process("arma(ar=(0.5))").ar == (0.5,)


def test_ranges():
    assert spec.parse("f(a=range(2, 8, 2), b=linspace(0.1, 0.3, 3))").named == {
        "a": [2, 4, 6],
        "b": [0.1, 0.2, 0.3],
    }


numbers = st.integers(-(10**9), 10**9) | st.floats(allow_nan=False)
values = numbers | st.booleans() | st.sampled_from(["all", "delay"]) | st.tuples(numbers)


@settings(derandomize=True, database=None, deadline=None, max_examples=100)
@given(st.dictionaries(st.sampled_from("abc"), values | st.lists(values, max_size=3)))
def test_what_is_written_reads_back(arguments):
    assert spec.parse(spec.write("f", arguments)) == ("f", (), arguments)


@settings(derandomize=True, database=None, deadline=None, max_examples=200)
@given(st.text("ar1phi=()[],.-09e'* \0", max_size=12))
def test_any_text_is_a_process_or_an_input_error(text):
    try:
        assert abs(vsim.process(f"ar1({text})").phi) < 1
    except vsim.InputError as error:
        assert "ar1" in str(error)


def test_a_spec_is_never_evaluated(tmp_path):
    target = tmp_path / "made"
    with pytest.raises(vsim.InputError):
        vsim.process(f"mm1(rho=open({str(target)!r}, 'w').write('x'))")
    assert not target.exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"processes": "mm1(rho=1.1)"}, "rho must be a finite number above 0 and below 1"),
        ({"processes": "mm1(rho=nan)"}, "rho must be"),
        ({"processes": "mm1"}, "mm1 needs rho"),
        ({"processes": "mm1(roh=0.5)"}, "Did you mean 'rho'?"),
        ({"processes": "mm1(0.5, output=sojorn)"}, "Did you mean 'sojourn'?"),
        ({"processes": "mm1(rho=[])"}, "number of settings of mm1"),
        ({"processes": "mm1(rho=0.5"}, "cannot read the spec"),
        ({"processes": "ar1(phi=1)"}, "phi must be"),
        ({"processes": "arma(ar=(0.5, 0.5))"}, "ar must give a stationary process"),
        ({"processes": "normal(sd=0)"}, "sd must be"),
        ({"processes": []}, "at least one"),
        ({"processes": "x" * 200_000}, "100,000 characters"),
        ({"estimators": "spectral(window=64)"}, "window must be at most 63 for n = 64"),
        ({"estimators": "spectrall(window=4)"}, "Did you mean 'spectral'?"),
        ({"estimators": "nobm(batches=1)"}, "batches must be an integer of at least 2"),
        ({"estimators": "nobm(batches=2.5)"}, "batches must be an integer"),
        ({"estimators": "nobm(batches=al)"}, "Did you mean 'all'?"),
        ({"estimators": "nobm(batches=all)", "n": 61}, "divides n = 61"),
        ({"warmups": "fixed(count=64)"}, "count for n = 64"),
        ({"n": 1}, "n must be an integer of at least 2"),
        ({"n": 10**9, "estimators": "obm(size=9)", "chunk": 4096, "reps": 10**6}, "GB of memory"),
        ({"levels": 95}, "level must be"),
        ({"reps": 0}, "reps must be"),
        ({"reps": 5, "grouping": "antithetic"}, "multiple of the group size 2"),
        ({"seed": -1}, "seed must be"),
        ({"start": "stedy"}, "Did you mean 'steady'?"),
        ({"backend": "torch"}, "unknown backend"),
        ({"chunk": 0}, "chunk must be"),
        ({"chunks": 4}, "Did you mean 'chunk'?"),
    ],
)
def test_bad_settings_are_named(change, message):
    good = {"processes": "mm1(0.5)", "n": 64, "estimators": "nobm(4)", "reps": 10}
    with pytest.raises(ValueError, match=re.escape(message)):
        vsim.study(**good | change)


def test_paths_too_large_for_memory_are_refused():
    with pytest.raises(vsim.InputError, match="GB of memory"):
        vsim.simulate("normal", 10**8, 10**6)


@pytest.mark.parametrize("x", [["a", "b"], 3.0, np.array([1j, 2]), "12"])
def test_data_that_is_no_series_is_refused(x):
    with pytest.raises(vsim.InputError, match="x must"):
        vsim.interval(x, "classical")
