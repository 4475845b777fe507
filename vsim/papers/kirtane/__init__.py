"""Kirtane (1971): antithetic variates and Fishman's sample sizes on time averages of M/M/1."""

from vsim.papers.kirtane.comparisons import run
from vsim.papers.runner import Paper

PAPER = Paper(
    citation="Kirtane (1971), An experimental investigation of the transient phase in digital "
    "simulation. MS thesis, Kansas State University",
    reps=300,
    run=run,
    least_reps=20,
)
