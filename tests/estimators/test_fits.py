"""The six basic estimators on series whose answer can be worked by hand, and their arithmetic."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import stats

import vsim
from vsim.core import runtime
from vsim.theory.intervals import t_quantile
from vsim_kernels import student
from vsim_kernels.series import running_sum

pytestmark = pytest.mark.usefixtures("unoptimised")

BACKENDS = pytest.mark.parametrize("backend", ["jax", "numpy"])
X = [1.0, 3.0, 2.0, 6.0]  # deviations -2, 0, -1, 3; lag products 14, -3


@BACKENDS
@pytest.mark.parametrize(
    ("spec", "variance", "df"),
    [
        ("classical", 14 / 3 / 4, 3),
        ("nobm(batches=2)", 1, 1),  # batch means 2 and 4
        ("area(batches=2)", 12 * (1 + 4) / (4 * 2 * 6), 2),  # areas 1 and 2
        ("area_nobm(batches=2)", (12 * 5 / 6 + 2 * 2) / (4 * 3), 3),
        ("spectral(window=2)", (14 - 3) / 4 / 2, 2.66),
        ("obm(size=2)", 2 * (1 + 0.25 + 1) / (4 * 3), 1.5),  # batch means 2, 2.5 and 4
    ],
)
def test_by_hand(spec, variance, df, backend):
    result = vsim.interval(X, spec, level=0.9, backend=backend)
    low, high = stats.t.interval(0.9, df, 3, np.sqrt(variance))
    assert (result.low, result.high, result.df) == pytest.approx((low, high, df))
    assert result.status == "ok"


@BACKENDS
def test_batching_drops_the_oldest_values(backend):
    assert vsim.interval([100.0, *X], "nobm(batches=2)", backend=backend).estimate == 3


@BACKENDS
def test_bad_data_gives_a_status_and_no_interval(backend):
    x = [[0.1] * 4, [1, np.nan, 2, 3], [1, 2, np.inf, 3], [0, 1, 0, 1]]
    result = vsim.interval(x, "nobm(batches=2)", backend=backend)
    assert list(result.status) == ["constant", "not_finite", "not_finite", "no_variance"]
    assert np.isnan([result.low, result.high]).all()
    np.testing.assert_array_equal(result.estimate, [0.1, np.nan, np.nan, 0.5])
    cut_short = vsim.interval(X, "nobm(batches=4)", warmup="fixed(1)", backend=backend)
    assert cut_short.status == "too_short"


@pytest.mark.parametrize(("scale", "offset"), [(1e-250, 0), (1e200, 0), (1, 1e9), (1e307, 0)])
def test_results_scale_with_the_data(scale, offset):
    plain = vsim.interval(X, "obm(size=2)", level=0.5)
    moved = vsim.interval(np.array(X) * scale + offset, "obm(size=2)", level=0.5)
    assert (moved.high - offset) / scale == pytest.approx(plain.high, rel=1e-6)


def test_containers_and_shapes():
    import jax.numpy as jnp

    expected = vsim.interval(X, "classical").high
    for x in (tuple(X), iter(X), jnp.array(X), pl.Series(X), np.array(X, np.int8)):
        assert vsim.interval(x, "classical").high == pytest.approx(expected)
    missing = pd.Series([True, None, False], dtype="boolean")
    assert vsim.interval(missing, "classical").status == "not_finite"
    frame = pl.DataFrame({"a": X, "b": np.add(X, 1)})
    assert list(vsim.interval(frame, "classical").estimate) == [3, 4]
    assert vsim.interval(np.tile(X, (2, 3, 1)), "classical").low.shape == (2, 3)


@pytest.mark.parametrize("n", [5, 37, 1500])
@pytest.mark.parametrize("name", ["spectral", "obm"])
def test_a_sweep_equals_the_direct_sums(name, n):
    x = np.cumsum(np.random.default_rng(n).normal(size=n))
    ours, direct = (vsim.interval(x, f"{name}(all)", backend=path) for path in ("jax", "numpy"))
    assert list(ours.parameter) == list(range(2, n))
    np.testing.assert_allclose(ours.standard_error, direct.standard_error, rtol=1e-9)


@pytest.mark.parametrize("n", [1, 65, 1031])
def test_running_sum(n):
    x = np.random.default_rng(n).normal(size=n)
    with runtime.scope():
        np.testing.assert_allclose(runtime.compiled(running_sum)(x), np.cumsum(x), atol=1e-12)


def test_t_quantiles():
    levels, df = (0.1, 0.5, 0.9, 0.999), np.geomspace(0.1, 1e9, 500)
    expected = stats.t.ppf((1 + np.array(levels)[:, None]) / 2, df)
    with runtime.scope():
        traced = runtime.compiled(student.quantiles)(levels, df)
    np.testing.assert_allclose(traced, expected, rtol=2e-10)
    np.testing.assert_allclose(student.fixed_quantiles(levels, df), expected, rtol=1e-10)
    np.testing.assert_allclose(t_quantile(np.array(levels)[:, None], df), expected, rtol=1e-10)
    assert t_quantile(0.95, 0.003) == np.inf
