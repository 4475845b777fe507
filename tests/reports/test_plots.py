"""Each plot draws the numbers that it claims to."""

import numpy as np
import polars as pl
import pytest
from matplotlib.figure import Figure

import vsim
from vsim import reports


@pytest.fixture
def ax():
    return Figure().subplots()


@pytest.fixture(scope="module")
def ar1():
    return vsim.simulate("ar1(phi=0.5)", 5000, 8, backend="numpy")


@pytest.fixture(scope="module")
def table():
    return vsim.study(
        "ar1(phi=[0, 0.8])", 24, ["nobm(all)", "classical"],
        warmups=["none", "fixed(6)"], reps=20, backend="numpy",
    )  # fmt: skip


def stem_heights(ax):
    return np.array([segment[1, 1] for segment in ax.collections[0].get_segments()])


def test_a_long_trace_keeps_its_extremes_and_shades_the_cut(ax):
    x = np.zeros(100_000)
    x[12_345] = 9
    assert reports.plot_trace(x, 500, ax=ax) is ax
    assert len(ax.lines[0].get_ydata()) <= 2000
    assert ax.lines[0].get_ydata().max() == 9
    assert ax.patches[0].get_width() == 500


def test_running_mean_of_unequal_runs(ax):
    reports.plot_running_mean([[4, 2, 9], [0, 2]], 1, ax=ax)
    after, whole = (line.get_ydata() for line in ax.lines)
    np.testing.assert_allclose(whole, [2, 2, 17 / 5])
    np.testing.assert_allclose(after, [2, 13 / 3])


def test_welch_averages_runs_and_then_neighbours(ax):
    reports.plot_welch([[0, 2, 4, 12, 8], [2, 4, 12, 8, 10]], window=1, ax=ax)
    np.testing.assert_allclose(ax.lines[0].get_ydata(), [1, 4, 7, 9])


def test_correlations_of_an_autoregression(ax, ar1):
    tolerance = 4 * 1.3 / np.sqrt(ar1.size)
    reports.plot_autocorrelation(ar1 * 1e200, lags=3, ax=ax)
    np.testing.assert_allclose(stem_heights(ax), [0.5, 0.25, 0.125], atol=tolerance)
    ax.clear()
    reports.plot_partial_autocorrelation(ar1, lags=3, ax=ax)
    np.testing.assert_allclose(stem_heights(ax), [0.5, 0, 0], atol=tolerance)


def test_spectrum_of_an_autoregression(ax, ar1):
    frequency, height = reports.plot_spectrum(ar1, ax=ax).lines[0].get_data()
    exact = 0.75 / (1.25 - np.cos(2 * np.pi * frequency))
    np.testing.assert_allclose(height[-15:], exact[-15:], rtol=0.25)  # 250 ordinates or more each


@pytest.mark.parametrize("x", [[], [1, np.nan], [2, 2, 2]])
def test_a_series_without_correlations_is_refused(ax, x):
    with pytest.raises(vsim.InputError):
        reports.plot_autocorrelation(x, ax=ax)


def test_intervals_side_by_side(ax):
    result = vsim.interval([1, 3, 2, 6], "classical", backend="numpy")
    reports.plot_intervals({"cost in $^$": result}, ax=ax)
    assert list(ax.collections[0].get_segments()[0][:, 0]) == [result.low, result.high]
    ax.figure.draw_without_rendering()  # fails if the name is read as mathematics


def test_study_plots_show_the_table(ax, table):
    sweep = table.filter(process="ar1(phi=0.8)", warmup="none", estimator="nobm")
    line = reports.plot_coverage(sweep, ax=ax).lines[0]
    assert list(zip(*line.get_data(), strict=True)) == sweep.select("parameter", "coverage").rows()
    ax.clear()
    line = reports.plot_coverage_against_width(sweep, ax=ax).lines[0]
    assert list(line.get_xdata()) == sweep["mean_half_length"].to_list()
    ax.clear()
    line = reports.plot_coverage_function(sweep.head(1), ax=ax).lines[0]
    assert list(line.get_ydata()) == sweep["coverage_function"][0].to_list()
    ax.clear()
    assert reports.plot_cuts(table, ax=ax).patches[0].get_data().values[5] == 1  # 6 of 24
    ax.clear()
    grid = reports.plot_heat_map(table, ax=ax).images[0].get_array()
    np.testing.assert_allclose(grid.ravel(), table["coverage"] - 0.95)


def remarks(ax):
    return " ".join(" ".join(text.get_text() for text in ax.texts).split())


def test_an_estimator_without_a_parameter_is_drawn(ax, table):
    some = table.filter(process="ar1(phi=0.8)", warmup="none")
    drawn = {line.get_label(): line for line in reports.plot_coverage(some, ax=ax).lines}
    assert drawn["classical"].get_ydata()[0] == some["coverage"][-1] and "nobm" in drawn
    ax.clear()
    reports.plot_coverage(some.tail(1), ax=ax)
    assert [tick.get_text() for tick in ax.get_xticklabels()] == ["classical"]


def test_every_curve_is_drawn_with_a_look_and_a_label_of_its_own(ax, table):
    row = table.filter(warmup="fixed(count=6)").tail(1)
    many = pl.concat(row.with_columns(process=pl.lit(f"p{i}")) for i in range(25))
    lines = reports.plot_coverage_function(many, ax=ax).lines[:-1]
    assert len({(x.get_color(), x.get_linestyle()) for x in lines}) == 25
    assert len(ax.get_legend().texts) == 25
    ax.clear()
    assert len(reports.plot_cuts(many, ax=ax).patches) == 25


def test_a_plot_says_what_it_does_not_show(ax, table):
    some = table.filter(process="ar1(phi=0.8)", warmup="none")
    odd = some.with_columns(mean_half_length=pl.Series([None, np.inf] + [1.0] * (len(some) - 2)))
    said = remarks(reports.plot_coverage_against_width(odd, ax=ax))
    assert f"no interval: {some['spec'][0]}." in said and f"median: {some['spec'][1]}." in said
    ax.clear()
    assert "mean of up to 2 cells" in remarks(reports.plot_heat_map(table, "process", ax=ax))


@pytest.mark.parametrize(("name", "mark"), [("a.pdf", b"%PDF"), ("a.SVG", b"<svg")])
def test_a_study_as_figures(table, tmp_path, name, mark):
    reports.write_study(table.head(2), tmp_path / name)
    assert mark in (tmp_path / name).read_bytes()[:400]
