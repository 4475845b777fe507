"""Data is read as its owner means it, or refused."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import vsim
from vsim.core.inputs import Data, as_array

RUNS = [[3.0, 1.0, 4.0], [1.0, 5.0, 9.0]]


def test_a_dictionary_stands_for_its_values():
    runs = dict(zip((10, 20), RUNS, strict=True))
    for given in (runs, runs.values()):
        assert Data.of(given).runs.tolist() == as_array(given).tolist() == RUNS
    each = vsim.interval(runs, backend="numpy")
    assert each.names == (10, 20) and each.estimate[1] == 5
    assert vsim.interval(runs | {30: [5.0]}, backend="numpy").estimate == pytest.approx(4)
    assert vsim.interval({0: 7, 1: 8, 2: 12}, backend="numpy").estimate == 9


@pytest.mark.parametrize("kind", [pd.Series, pl.Series])
def test_a_column_of_runs(kind):
    assert Data.of(kind(RUNS)).runs.tolist() == RUNS
    assert [run.tolist() for run in Data.of(kind([RUNS[0], [2.0]])).runs] == [RUNS[0], [2.0]]


def test_masked_values_of_listed_runs_are_not_read():
    assert np.isnan(Data.of([np.ma.masked_equal(run, 1) for run in RUNS]).runs).sum() == 2


@pytest.mark.parametrize(
    ("x", "cause"),
    [
        ({1.0, 2.0, 3.0}, "a set"),
        ([{1.0, 2.0}, {1.0, 2.0, 3.0}], "a set"),
        ({1: 2, 3: 4}.keys(), "keys or items"),
        ({1: 2, 3: 4}.items(), "keys or items"),
        (Counter([1, 1, 2]), "Counter"),
        (bytearray(b"1,2,3"), "bytes"),
        ("waits.csv", "vsim.analyse"),
        (Path("waits.csv"), "vsim.analyse"),
        ([{0: 1.0}, {0: 1.0, 1: 2.0}], "records"),
        ({"a": {"wait": 1.0}, "b": {"wait": 2.0}}, "records"),
        ([pd.DataFrame({"wait": run}) for run in RUNS], "tables"),
        ([(t, t % 3) for t in range(20)], "a time and a value"),
        (np.array([1 + 2j, 3]), "real numbers"),
    ],
)
def test_what_is_not_what_it_seems_is_refused(x, cause):
    with pytest.raises(vsim.InputError, match=cause):
        vsim.interval(x, backend="numpy")
