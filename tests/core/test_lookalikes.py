"""Input that would give numbers, but the wrong ones."""

import collections

import numpy as np
import pandas as pd
import polars as pl
import pytest

import vsim

X = np.random.default_rng(0).exponential(size=40)
Record = collections.namedtuple("Record", "wait service")


@pytest.mark.parametrize(
    ("x", "words"),
    [
        ([Record(a, b) for a, b in zip(X, X[::-1], strict=True)], "holds records"),
        (pl.DataFrame({"a": X, "b": X}).to_struct(), "column of records"),
        (list(zip(X.cumsum(), X, X[::-1], strict=True)), "rows of a time and values"),
        (pd.Series(X).describe(), "describe"),
        (pd.Series([3, 1, 3, 3, 2, 2]).value_counts(), "value_counts"),
        (pd.Series(X).rolling(5), "overlapping windows"),
        (pd.Series(X).groupby(X > 1), "grouping"),
        (pl.DataFrame({"x": X}).lazy(), "Collect"),
        (pl.DataFrame({"day": np.arange(40).astype("M8[D]"), "x": X}), "'day' holds times"),
    ],
)
def test_it_is_refused_by_name(x, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.interval(x, pool=True)


def test_a_column_may_be_called_count():
    assert vsim.interval(pd.Series(X, name="count")).estimate == pytest.approx(X.mean())
