"""Adlakha and Fishman (1979): a starting rule on M/M/1, 2 and 4, at 48 design points."""

from vsim.papers.adlakha_fishman.comparisons import run
from vsim.papers.runner import Paper

PAPER = Paper(
    citation="V. G. Adlakha and G. S. Fishman, A starting rule for data collection in queueing "
    "simulations, technical report, University of North Carolina at Chapel Hill, 1979",
    reps=20_000,
    run=run,
    least_reps=100,
)
