"""Plots on a Matplotlib axis, and self-contained HTML reports made of them."""

from vsim.reports.analysis import AnalysisSection as AnalysisSection
from vsim.reports.analysis import write_analysis as write_analysis
from vsim.reports.interval_plots import plot_against_best, plot_intervals
from vsim.reports.ranking import plot_ranking, write_ranking
from vsim.reports.replication_plots import plot_replications
from vsim.reports.series_plots import (
    plot_autocorrelation,
    plot_partial_autocorrelation,
    plot_running_mean,
    plot_spectrum,
    plot_trace,
    plot_welch,
)
from vsim.reports.studies import write_reproduction as write_reproduction
from vsim.reports.studies import write_study
from vsim.reports.study_plots import (
    plot_coverage,
    plot_coverage_against_width,
    plot_coverage_function,
    plot_cuts,
    plot_heat_map,
)

__all__ = [
    "plot_against_best",
    "plot_autocorrelation",
    "plot_coverage",
    "plot_coverage_against_width",
    "plot_coverage_function",
    "plot_cuts",
    "plot_heat_map",
    "plot_intervals",
    "plot_partial_autocorrelation",
    "plot_ranking",
    "plot_replications",
    "plot_running_mean",
    "plot_spectrum",
    "plot_trace",
    "plot_welch",
    "write_ranking",
    "write_study",
]
