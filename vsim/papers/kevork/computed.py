"""The tables that Kevork computed without simulation: 1.1, 3.1, 4.1 to 4.6, 5.1 and half of 6.2."""

import functools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from vsim.papers.cells import Cell, corrected, exact
from vsim.papers.figures import Figure, Table
from vsim.papers.kevork import errata, thesis
from vsim.papers.kevork.testbed import autocovariance, true_mean
from vsim.theory import bias, limits
from vsim.theory.bias import Floats, Integers

#: Coverages and half-length ratios pass through normal, t and gamma functions, which the thesis
#: has to about three decimals. Biases need none, and are held to their last printed digit.
FUNCTION_TOLERANCE = 0.001
BIAS_TOLERANCE = 0.0001
LAGS = 32_768  # by which every autocovariance here has died out


def _parameter(figure: Figure, ours: int, as_good: bool) -> Cell:
    """A published parameter agrees if its bias cannot be told from that of ours."""
    return exact(figure, ours, tolerance=math.inf if as_good else 0)


def classical_coverage(figure: Figure) -> Cell:
    key, n = figure.row["process"], figure.row["n"]
    if math.isfinite(n):
        ours = limits.classical_coverage(autocovariance(key, n), 0.95)
        return exact(figure, ours, tolerance=FUNCTION_TOLERANCE)
    return _limiting_coverage(figure, "nobm", 1, 0.95)


def limiting_coverage(figure: Figure) -> Cell:
    cell = _limiting_coverage(figure, figure.column, figure.row["size"], 0.9)
    if figure.label in (f"process=ar1_0.963 size={size} spectral" for size in (256, 512)):
        below = _limiting_coverage(figure, figure.column, 2 * figure.row["size"], 0.9)
        return cell.explained_by(errata.SHIFTED_COLUMN, below)
    if figure.label != "process=ar1_0.4074 size=4 nobm":
        return cell
    meant = exact(corrected(figure, ".8492"), cell.ours, tolerance=FUNCTION_TOLERANCE)
    return cell.explained_by(errata.TRANSPOSED, meant)


def _limiting_coverage(figure: Figure, method: str, size: int, level: float) -> Cell:
    gamma = autocovariance(figure.row["process"], LAGS)
    ours = float(limits.limiting_coverage(limits.limiting_indicator(method, gamma, size), level))
    return exact(figure, ours, tolerance=FUNCTION_TOLERANCE)


def _minimum(figure: Figure, parameters: Integers, indicators: Floats) -> Cell:
    biases, best = np.abs(indicators - 1), int(bias.least_biased(indicators))
    if figure.column == "bias":
        return exact(figure, biases[best], tolerance=BIAS_TOLERANCE)
    as_good = parameters[biases <= biases[best] + BIAS_TOLERANCE]
    return _parameter(figure, parameters[best], figure.value in as_good)


def minimum_bias(figure: Figure) -> Cell:
    method = figure.row["method"]
    gamma = autocovariance(figure.row["process"], figure.row["n"])
    cell = _minimum(figure, *bias.curve(method, gamma))
    his = thesis.slipped_curve if method in ("spectral", "obm") else bias.curve
    if his is thesis.slipped_curve:
        cell = cell.explained_by(errata.DROPPED_SUM, _minimum(figure, *his(method, gamma)))
    if figure.row["process"] != "ar2_0.99":
        return cell
    rounded = _minimum(figure, *his(method, np.round(gamma / gamma[0], 4)))
    return errata.best_explained(errata.ROUNDED_CORRELATIONS, cell, rounded)


def _sufficient_size(figure: Figure, e: float) -> Cell:
    gamma = autocovariance(figure.row["process"], LAGS)
    ours = limits.sufficient_size(figure.column, gamma, e)
    published = float(limits.limiting_indicator(figure.column, gamma, int(figure.value)))
    return _parameter(figure, ours, abs(abs(published - 1) - e) <= BIAS_TOLERANCE)


def sufficient_sizes(table: Table) -> Iterator[Cell]:
    for figure in table:
        row = {other.column: other for other in table if other.row is figure.row}
        cell = errata.with_misprints(figure, functools.partial(_sufficient_size, e=figure.row["e"]))
        partner = {"area": "area_nobm", "area_nobm": "area"}.get(figure.column)
        if partner and row["area"].value < row["area_nobm"].value:
            check = _sufficient_size(corrected(figure, row[partner].text), figure.row["e"])
            cell = cell.explained_by(errata.SWAPPED_COLUMNS, check)
        elif figure.row == {"process": "mm1_0.5", "e": 0.01}:
            cell = cell.explained_by(errata.WRONG_TOLERANCE, _sufficient_size(figure, 0.1))
        yield cell


def half_length_ratio(figure: Figure) -> Cell:
    first, second = figure.column.split("/")
    k, level, moment = figure.row["batches"], figure.row["level"], int(figure.table == "4.6")
    ours = limits.half_length_ratios(first, second, k, level)[moment]
    return exact(figure, ours, tolerance=FUNCTION_TOLERANCE)


def steady_state_mean(figure: Figure) -> Cell:
    key = figure.row["process"]
    cell = exact(figure, true_mean(key))
    if key == "interactive":
        return cell.explained_by(errata.PADDED_MEAN, exact(corrected(figure, "3.77"), cell.ours))
    if key != "mm1_0.9":
        return cell
    return cell.explained_by(errata.MEAN_DELAY, exact(figure, true_mean("mm1_0.95")))


def cells(tables: Mapping[str, Table]) -> Iterator[Cell]:
    yield from map(classical_coverage, tables["1_1"])
    for name in ("4_1", "4_2", "4_3"):
        yield from map(limiting_coverage, tables[name])
    yield from sufficient_sizes(tables["4_4"])
    for name in ("4_5", "4_6"):
        yield from map(half_length_ratio, tables[name])
    yield from map(steady_state_mean, tables["5_1"])
    for figure in [*tables["3_1"], *tables["6_2"]]:
        if figure.column in ("bias", "parameter"):
            yield errata.with_misprints(figure, minimum_bias)
