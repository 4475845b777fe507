"""Plots of a series or of several runs. Each draws on `ax` and returns it."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from vsim.core import checks
from vsim.core.inputs import Data
from vsim.core.rows import Rows
from vsim.errors import InputError
from vsim.reports.axes import REFERENCE, legend, prepared

_POINTS = 1000  # drawn along a line, however long the series
_RUNS_DRAWN = 8
_MOST_VALUES = 2**20  # of each run, from its end, that the correlations and the spectrum use


def _runs(x: Any) -> list[np.ndarray]:
    """One series, an array of runs, or a list of runs of any lengths, as a list."""
    data = Data.of(x)
    runs = [run for run in data.runs if run.size]
    if not runs or len(data.shape) > 1 or not all(np.isfinite(run).all() for run in runs):
        raise InputError("x must be a series of finite numbers, or several runs of them")
    return runs


def _sampled(n: int) -> np.ndarray:
    return np.unique(np.linspace(0, n - 1, _POINTS).astype(int))


def _mark_cut(ax: Axes, cut: int) -> None:
    if cut:
        ax.axvspan(0, cut, color="tab:red", alpha=0.12, linewidth=0, label=f"cut: {cut:,} values")
        legend(ax)


def plot_trace(x: Any, cut: int = 0, *, ax: Axes | None = None) -> Axes:
    """The values in order, with the first `cut` shaded. A long run is drawn as its envelope.

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> vsim.reports.plot_trace(x).figure.savefig("plot.png")
    """
    ax, runs = prepared(ax, "observation", "value"), _runs(x)[:_RUNS_DRAWN]
    alpha = 1.0 if len(runs) == 1 else 0.6
    for run in runs:
        if len(run) <= 2 * _POINTS:
            ax.plot(run, linewidth=0.7, alpha=alpha)
        else:
            starts = _sampled(len(run))
            low, high = np.minimum.reduceat(run, starts), np.maximum.reduceat(run, starts)
            ax.plot(
                starts.repeat(2), np.column_stack([low, high]).ravel(), linewidth=0.7, alpha=alpha
            )
    _mark_cut(ax, cut)
    return ax


def plot_running_mean(x: Any, cut: int = 0, *, ax: Axes | None = None) -> Axes:
    """The mean so far over all runs, from the first value and from the cut.

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> vsim.reports.plot_running_mean(x).figure.savefig("plot.png")
    """
    ax, runs = prepared(ax, "observation", "mean so far"), _runs(x)
    totals, counts = _totals(runs)
    for first, label in {cut: "from the cut", 0: "from the start"}.items():
        if first < len(totals):
            means = runs[0][0] + np.cumsum(totals[first:]) / np.cumsum(counts[first:])
            shown = _sampled(len(means))
            ax.plot(first + shown, means[shown], label=label if cut else None)
    _mark_cut(ax, cut)
    return ax


def _totals(runs: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """At each position, the sum over the runs (less the very first value) and their number."""
    totals, counts = np.zeros((2, max(map(len, runs))))
    for run in runs:
        totals[: len(run)] += run - runs[0][0]
        counts[: len(run)] += 1
    return totals, counts


def plot_welch(x: Any, cut: int = 0, *, window: int | None = None, ax: Axes | None = None) -> Axes:
    """Welch's plot: the average over runs, smoothed over `window` values on each side.

    The window shrinks near the start, and is by default a twentieth of the length.

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> vsim.reports.plot_welch(x).figure.savefig("plot.png")
    """
    ax, runs = prepared(ax, "observation", "moving average over runs"), _runs(x)
    totals, counts = _totals(runs)
    n = len(totals)
    reach = n // 20 if window is None else checks.integer("window", window, 0, (n - 1) // 2)
    centres = _sampled(n - reach)
    half = np.minimum(centres, reach)
    sums = np.append(0.0, np.cumsum(totals / counts))
    ax.plot(
        centres, runs[0][0] + (sums[centres + half + 1] - sums[centres - half]) / (2 * half + 1)
    )
    _mark_cut(ax, cut)
    return ax


def _deviations(x: Any) -> list[np.ndarray]:
    """Each run about the common mean, in units in which squares cannot overflow."""
    runs = [run[-_MOST_VALUES:] for run in _runs(x)]
    joined = Rows.of(np.concatenate(runs)[None]).values[0]
    if not np.ptp(joined):
        raise InputError("x is constant, so it has no correlations")
    return np.split(joined - joined.mean(), np.cumsum([len(run) for run in runs])[:-1])


def _correlations(x: Any) -> tuple[np.ndarray, int]:
    """The autocorrelations at every lag, pooled over runs, and the number of values."""
    runs = _deviations(x)
    n = max(map(len, runs))
    size = 1 << (2 * n - 1).bit_length()
    products = np.fft.irfft(sum(np.abs(np.fft.rfft(run, size)) ** 2 for run in runs))[:n]
    return products / products[0], sum(map(len, runs))


def _stems(ax: Axes, values: np.ndarray, count: int) -> Axes:
    """Values from lag 1 on, with the band in which 95% would lie for independent data."""
    shown = _sampled(len(values)) if len(values) else np.arange(0)
    if len(values) <= 100:
        ax.vlines(shown + 1, 0, values, linewidth=1.5)
    else:
        ax.plot(shown + 1, values[shown])
    ax.axhspan(-1.96 / count**0.5, 1.96 / count**0.5, color="0.5", alpha=0.2, linewidth=0)
    ax.axhline(0, color="0.35", linewidth=0.6)
    return ax


def plot_autocorrelation(x: Any, *, lags: int | None = None, ax: Axes | None = None) -> Axes:
    """Sample autocorrelations, by default to twice the lag at which they first fall below 0.05.

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> vsim.reports.plot_autocorrelation(x).figure.savefig("plot.png")
    """
    rho, count = _correlations(x)
    default = min(max(2 * int(np.argmax(rho < 0.05)), 40), len(rho) // 2)
    most = default if lags is None else checks.integer("lags", lags, 1)
    return _stems(prepared(ax, "lag", "autocorrelation"), rho[1 : most + 1], count)


def plot_partial_autocorrelation(x: Any, *, lags: int = 30, ax: Axes | None = None) -> Axes:
    """Sample partial autocorrelations: the last coefficient of each Yule-Walker fit.

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> vsim.reports.plot_partial_autocorrelation(x).figure.savefig("plot.png")
    """
    from scipy.linalg import solve_toeplitz

    rho, count = _correlations(x)
    orders = range(1, min(checks.integer("lags", lags, 1), len(rho) // 2) + 1)
    partial = np.array([solve_toeplitz(rho[:p], rho[1 : p + 1])[-1] for p in orders])
    return _stems(prepared(ax, "lag", "partial autocorrelation"), partial, count)


def plot_spectrum(x: Any, *, ax: Axes | None = None) -> Axes:
    """The periodogram over the variance, averaged in bands of log frequency.

    Independent values give 1. Where it levels off on the left, its height is the factor by
    which correlation inflates the variance of the mean.

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> vsim.reports.plot_spectrum(x).figure.savefig("plot.png")
    """
    ax = prepared(ax, "cycles per observation", "spectrum / variance")
    runs = _deviations(x)
    frequency = np.concatenate([np.fft.rfftfreq(len(run))[1:] for run in runs])
    power = np.concatenate([np.abs(np.fft.rfft(run)[1:]) ** 2 / len(run) for run in runs])
    if len(frequency):
        band = np.digitize(frequency, np.geomspace(min(4 * frequency.min(), 0.5), 0.51, 36))
        members = np.bincount(band)
        centre, height = (
            np.bincount(band, y)[members > 0] / members[members > 0] for y in (frequency, power)
        )
        ax.loglog(centre, height / np.concatenate(runs).var(), marker=".")
    ax.axhline(1, **REFERENCE)
    return ax
