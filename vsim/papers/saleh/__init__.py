"""Saleh (1991): Schriber's rule on lines of two and three machines."""

from vsim.papers.runner import Paper
from vsim.papers.saleh.comparisons import run

PAPER = Paper(
    citation="Saleh (1991), Steady-state analysis in simulation: an application of Schriber's "
    "truncation rule to complex queueing systems. MS thesis, Oregon State University",
    reps=50_000,
    run=run,
    least_reps=1_000,
)
