"""A published figure beside ours, and how far apart they are in standard errors.

Each function here makes a `Cell` for one kind of figure. All allow for the paper's rounding, and
those for simulated figures allow for the Monte Carlo error of both sides.
"""

import dataclasses
import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from vsim.papers.figures import Figure


@dataclass(frozen=True)
class Erratum:
    """A fault in a paper: a short title, and the evidence for it in a few sentences."""

    title: str
    evidence: str


@dataclass(frozen=True)
class Cell:
    """One comparison.

    `distance` is published minus ours, less the rounding, in standard errors. An exact figure has
    `se` 0, and a distance of 0 or infinity. A distance of NaN never agrees.
    """

    figure: Figure
    ours: float
    se: float
    distance: float
    erratum: Erratum | None = None
    check: "Cell | None" = None

    def explained_by(self, erratum: Erratum, check: "Cell | None" = None) -> "Cell":
        """Offer an erratum, which counts only if this cell is far and `check` is near.

        `check` puts the explanation to the test. It is either the published figure against ours
        recomputed with the paper's mistake, or the corrected figure against ours. A simulated
        check that fails leaves the cell unexplained, however near it is.
        """
        return dataclasses.replace(self, erratum=erratum, check=check)


@dataclass(frozen=True)
class Omitted:
    """A figure that is not compared, and why."""

    figure: Figure
    reason: str


def corrected(figure: Figure, text: str) -> Figure:
    """The figure as it should have been printed, for the check of a misprint."""
    return dataclasses.replace(figure, text=text)


def _nearest(figure: Figure, ours: float, slack: float = 0.0) -> float:
    """The value nearest to ours that would have been printed as the figure."""
    reach = figure.rounding + slack + 1e-12 * abs(figure.value)
    return float(np.clip(ours, figure.value - reach, figure.value + reach))


def _in_errors(gap: float, se: float) -> float:
    if not (math.isfinite(gap) and math.isfinite(se)):
        return math.nan
    if se > 0:
        return gap / se
    return math.copysign(math.inf, gap) if gap else 0.0


def exact(figure: Figure, ours: float, *, tolerance: float = 0.0) -> Cell:
    """A computed figure. `tolerance`, beyond rounding, is for a known limit of its arithmetic."""
    return Cell(figure, float(ours), 0.0, _in_errors(_nearest(figure, ours, tolerance) - ours, 0))


def estimate(figure: Figure, ours: float, *, se: float, paper_se: float, log: bool = False) -> Cell:
    """A simulated figure, given both standard errors.

    `log` compares logarithms, which suits a positive, skewed estimate such as a variance.
    """
    both, nearest = math.hypot(se, paper_se), _nearest(figure, ours)
    gap = ours * math.log(nearest / ours) if log and min(ours, nearest) > 0 else nearest - ours
    return Cell(figure, float(ours), both, _in_errors(gap, both))


def mean(
    figure: Figure, ours: float, *, sd: float, reps: int, paper_reps: int, log: bool = False
) -> Cell:
    """An average over replications, where one replication has standard deviation `sd`."""
    return estimate(figure, ours, se=sd / reps**0.5, paper_se=sd / paper_reps**0.5, log=log)


def proportion(
    figure: Figure, ours: float, *, reps: int, paper_reps: int, scale: float = 1.0
) -> Cell:
    """A share of the replications, in units where all of them make `scale`: 1, 100 or a count.

    `ours` is in the same units. The distance is the normal deviate of the exact tail probability
    of the published count given ours (beta-binomial, Jeffreys prior), so it holds near 0 and 1.
    """
    from scipy import stats

    if not math.isfinite(ours):
        return Cell(figure, math.nan, math.nan, math.nan)
    hits = ours / scale * reps
    law = stats.betabinom(paper_reps, hits + 0.5, reps - hits + 0.5)
    counts = np.arange(paper_reps + 1)
    masses = law.pmf(counts)
    printed = figure.value / scale * paper_reps
    reach = max(figure.rounding / scale * paper_reps, 0.5) + 1e-9
    below, above = masses[counts <= printed + reach].sum(), masses[counts >= printed - reach].sum()
    distance = _deviate(below, above)
    return Cell(figure, float(ours), float(law.std() / paper_reps * scale), distance)


def _deviate(below: float, above: float) -> float:
    """The normal deviate that has these tail probabilities, which overlap for a count."""
    tail = float(np.clip(min(below, above), 1e-300, 0.5))
    return math.copysign(float(special.ndtri(tail)), below - above) + 0.0


def among(
    figure: Figure, repeats: ArrayLike, *, log: bool = False, pool_share: float = 0.0
) -> Cell:
    """Any statistic, against its values in our repeats of the paper's whole experiment.

    Ours is their mean (geometric with `log`), and the standard error is their spread. Where the
    repeats were resampled from one pool, `pool_share` is the paper's replications over the pool's.
    A figure that lies among the repeats is placed by its rank, which holds for any distribution.
    """
    values = np.asarray(repeats, dtype=float)
    if values.size < 2:
        return Cell(figure, math.nan, math.nan, math.nan)
    log = log and bool((values > 0).all())
    scaled = np.log(values) if log else values
    ours = math.exp(scaled.mean()) if log else float(scaled.mean())
    # Repeats that all print alike still leave the figure as uncertain as its last digit.
    spread = float(scaled.std(ddof=1)) * (ours if log else 1) or figure.rounding / 3**0.5
    ours_se = spread * math.sqrt(1 / values.size + pool_share)
    cell = estimate(figure, ours, se=ours_se, paper_se=spread, log=log)
    below = float(np.mean(values <= figure.value + figure.rounding))
    above = float(np.mean(values >= figure.value - figure.rounding))
    if min(below, above) > 0:
        return dataclasses.replace(cell, distance=_deviate(below, above))
    return cell
