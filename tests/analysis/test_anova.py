"""Analysis of variance and Duncan's ranking, against SciPy, formulas and printed tables."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

import vsim
from vsim.analysis import duncan


def test_one_factor_is_scipys():
    rng = np.random.default_rng(4)
    groups = [rng.normal(mean, size=n) for mean, n in ((0, 9), (1, 14), (0.3, 5))]
    table = vsim.anova(np.concatenate(groups), {"g": np.repeat(["a", "b", "c"], [9, 14, 5])}).table
    assert table["source"].to_list() == ["g", "error"]
    assert table.select("f", "p_value").row(0) == pytest.approx(tuple(stats.f_oneway(*groups)))


def test_two_balanced_factors_follow_the_textbook_sums():
    rng = np.random.default_rng(4)
    y = rng.normal(size=(3, 2, 4))
    a, b, _ = np.indices(y.shape).reshape(3, -1)
    cells = y.mean(axis=2) - y.mean()
    rows, columns = cells.mean(axis=1)[:, None], cells.mean(axis=0)
    squares = [8 * rows**2, 12 * columns**2, 4 * (cells - rows - columns) ** 2, 4 * y.var(axis=2)]
    table = vsim.anova(1e6 + y.ravel(), {"a": a, "b": b}).table
    assert table["df"].to_list() == [2, 1, 2, 18]
    assert table["sum_squares"].to_list() == pytest.approx([s.sum() for s in squares])


def test_with_unequal_counts_a_factor_gets_no_credit_for_the_other():
    a, b = np.repeat([0, 0, 1, 1], [8, 2, 2, 8]), np.repeat([0, 1, 0, 1], [8, 2, 2, 8])
    table = vsim.anova(5 * a + np.tile([-1, 1], 10), {"a": a, "b": b}).table
    assert table["sum_squares"].to_list() == pytest.approx([80, 0, 0, 20], abs=1e-9)


def test_duncans_ranges_and_letters():
    # Duncan's table for 20 degrees of freedom at 5%.
    assert duncan.significant_ranges(4, 20, 0.05) == pytest.approx([2.95, 3.10, 3.19], abs=0.011)
    assert duncan.groups(np.array([10, 8, 6, 0]), 1, 20, 0.05) == ["A", "AB", "B", "C"]
    # The first two differ by more than 2.95, but lie within a span of three that is alike.
    assert duncan.groups(np.array([3.05, 0.05, 0]), 1, 20, 0.05) == ["A", "A", "A"]


def test_a_studys_table_gives_what_its_replications_give():
    processes, rules = "ar1(phi=[0.2, 0.6], mean=3)", "fixed(count=[0, 5])"
    options = {"start": "empty", "backend": "numpy"}
    table = vsim.study(processes, 20, "classical", warmups=rules, reps=6, **options)
    paths = [vsim.simulate(f"ar1(phi={phi}, mean=3)", 20, 6, **options) for phi in (0.2, 0.6)]
    errors = np.ravel([x[:, count:].mean(axis=1) - 3 for x in paths for count in (0, 5)])
    factors = {"phi": np.repeat([0.2, 0.6], 12), "cut": np.tile(np.repeat([0, 5], 6), 2)}
    for response, values in (("bias", errors), ("mse", errors**2)):
        ours, raw = vsim.study_anova(table, response, ("phi", "count")), vsim.anova(values, factors)
        assert ours.table["f"][:3].to_list() == pytest.approx(raw.table["f"][:3].to_list())
    ranking = ours.ranking(alpha=0.05, by="count")
    assert ranking["average"].to_list() == pytest.approx(list(raw.ranking(0.05, "cut")["average"]))

    for arguments, words in (
        ((table, "bias", "phi"), "several rows"),
        ((table, "bias", ("phy", "count")), "phi"),
        ((table, "reps", "phi"), "response"),
        (
            (table.filter(pl.col("warmup") == "fixed(count=0)"), "bias", ("phi", "count")),
            "two levels",
        ),
    ):
        with pytest.raises(vsim.InputError, match=words):
            vsim.study_anova(*arguments)


@pytest.mark.parametrize(
    ("values", "factors", "words"),
    [
        ([1, 2, np.nan, 4], {"a": [0, 0, 1, 1]}, "finite"),
        ([1, 2, 3, 4], {"a": [0, 0, 1]}, "a level for each"),
        ([1, 2, 3, 4], {"a": [0, 1, 2, 3]}, "two values"),
        ([1, 2, 3, 4], {"a": [0, 0, 1, 1], "b": [5, 5, 6, 6]}, "crossed"),
        ([1, 2, 3, 4], {}, "one or two"),
    ],
)
def test_bad_designs_are_refused(values, factors, words):
    with pytest.raises(vsim.InputError, match=words):
        vsim.anova(values, factors)
