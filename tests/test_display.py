"""Every result prints briefly, and is a table in a notebook and a data frame."""

import dataclasses
from xml.etree import ElementTree

import numpy as np
import polars as pl
import pytest

import vsim

X = np.random.default_rng(0).normal(9, 1, (30, 200))
HOSTILE = "<b>&\x1b"

RESULTS = {
    "one": (lambda: vsim.interval(X[0]), 1),
    "none": (lambda: vsim.interval([1.0, np.nan]), 1),
    "many": (lambda: vsim.interval(X.reshape(3, 10, 200), warmup="auto"), 30),
    "named sweep": (lambda: vsim.interval({HOSTILE: X[0], 2: X[1]}, "nobm([4, 8, 10])"), 6),
    "fitted setting": (lambda: vsim.interval(X[:3], "von_neumann"), 3),
    "sequential": (lambda: vsim.sequential(zip(*X[:2], strict=True), precision=0.1), 2),
    "truncation": (lambda: vsim.truncate({HOSTILE: X[0], "b": X[1]}, "schruben"), 2),
    "replications": (lambda: vsim.replicate(lambda seed: {HOSTILE: 9 + seed % 2}), 1),
    "anova": (lambda: vsim.anova(X[0], {"level": [1, 2] * 100}), 2),
    "batching": (lambda: vsim.selection.normal_batch_size(X), 3),
    "start": (lambda: vsim.start_point([1, 1], [2, 2], rho=0.9, delta=0.01), 1),
    "starts": (lambda: vsim.Starts(np.arange(200), X[0]), 200),
}


@pytest.mark.parametrize("name", RESULTS)
def test_a_result_shows_itself(name):
    make, rows = RESULTS[name]
    result = make()
    text, frame = repr(result), result.to_frame()
    assert len(text.splitlines()) <= 18
    assert "\x1b" not in text
    assert "array(" not in text
    assert len(frame) == rows
    assert pl.Object not in frame.dtypes
    page = ElementTree.fromstring(result._repr_html_())
    assert len(page.findall(".//tbody/tr")) == min(rows, 11)


def test_the_frame_holds_the_fields():
    result = vsim.interval({"a": X[0], "b": X[1]}, "nobm([4, 8])")
    row = result.to_frame().row(2, named=True)
    assert (row["series"], row["parameter"], row["low"]) == ("b", 4, result.low[1, 0])


def test_an_interval_is_rounded_to_its_width():
    result = vsim.interval([1000.11, 1000.13, 1000.15], "classical")
    assert repr(result) == (
        "Interval(mean 1,000.130, 95% from 1,000.080 to 1,000.180, ok, 3 observations)"
    )


def test_no_exported_result_lacks_a_display():
    for kind in (getattr(vsim, name) for name in vsim.__all__):
        if isinstance(kind, type) and (dataclasses.is_dataclass(kind) or issubclass(kind, tuple)):
            assert {"to_frame", "_repr_html_"} <= set(dir(kind)), kind
