"""From the tally of a coverage job to the criteria of Kevork (1990, 2.3), one row a cell."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from vsim.studies.coverage.job import CoverageJob
from vsim.studies.coverage.methods import GROUP_SIZES
from vsim.studies.engine.job import Tally
from vsim.theory.intervals import t_quantile


def table(
    job: CoverageJob, tally: Tally, reps: int, process: str, warmups: Sequence[str], truth_se: float
) -> pl.DataFrame:
    """The rows of one job, by warm-up rule, estimator, parameter and level."""
    methods = job.methods
    levels = len(methods.levels)
    cells = [
        (warmup, estimator.name, parameter, spec)
        for warmup in warmups
        for estimator in methods.estimators
        for parameter, spec in zip(estimator.parameters, estimator.cell_specs, strict=True)
    ]
    warmup, name, parameter, spec = zip(
        *(cell for cell in cells for _ in range(levels)), strict=True
    )
    with np.errstate(all="ignore"):
        figures = _criteria(tally, reps, levels, GROUP_SIZES[methods.grouping])
        measures = _measures(tally, reps, methods.levels, figures)
    figures |= {"truth": np.array(job.truth, float), "truth_se": np.array(truth_se, float)}
    lists = {
        "coverage_function": tally["covered"][levels:] / reps,
        "cut_distribution": tally["cut_histogram"] / reps,
    }
    rows = len(warmup)

    def columns(named: dict[str, np.ndarray]) -> list[pl.Series]:
        flat = {k: np.broadcast_to(x, (levels, len(cells))).T.ravel() for k, x in named.items()}
        return [pl.Series(column, x, nan_to_null=True) for column, x in flat.items()]

    return pl.DataFrame(
        [
            pl.Series("process", [process] * rows),
            pl.Series("n", np.full(rows, methods.n // methods.pooled)),
            pl.Series("warmup", warmup),
            pl.Series("estimator", name),
            pl.Series("parameter", parameter, pl.Int64),
            pl.Series("level", np.tile(methods.levels, len(cells))),
            pl.Series("reps", np.full(rows, reps)),
            *columns(figures),
            pl.Series("spec", spec),
            *(
                pl.Series(column, x.T.repeat(levels, axis=0)).arr.to_list()
                for column, x in lists.items()
            ),
            pl.Series("runs", np.full(rows, methods.pooled)),
            *columns(measures),
        ]
    )


def _moments(total: np.ndarray, squares: np.ndarray, count: np.ndarray | int) -> tuple:
    """The mean and the sample variance. The variance of values too large to square is infinite."""
    mean = total / count
    variance = np.maximum(squares - total * mean, 0) / np.where(count > 1, count - 1, np.nan)
    return mean, np.where(np.isinf(squares), np.inf, variance)


def _measures(
    tally: Tally, reps: int, levels: Sequence[float], criteria: dict[str, np.ndarray]
) -> dict[str, np.ndarray]:
    """What judges an interval beside its coverage. Sums that a folder lacks are NaN."""
    ideal = t_quantile(np.array(levels)[:, None], np.inf) * np.sqrt(criteria["var_estimate"])
    score, variance = _moments(tally["score"], tally["score_squared"], tally["intervals"])
    wrong = tally["ok_and_wrong"] / reps
    return {
        "width_ratio": criteria["mean_half_length"] / ideal,
        "interval_score": score,
        "interval_score_se": np.sqrt(variance / tally["intervals"]),
        "ok": tally["ok"] / reps,
        "ok_and_wrong": wrong,
        "ok_and_wrong_se": np.sqrt(wrong * (1 - wrong) / reps),
    }


def _criteria(tally: Tally, reps: int, levels: int, group: int) -> dict[str, np.ndarray]:
    intervals, estimates, covered = (
        tally["intervals"],
        tally["estimates"],
        tally["covered"][:levels],
    )
    coverage = covered / reps
    half, half_variance = _moments(tally["half_length"], tally["half_length_squared"], intervals)
    variance, variance_variance = _moments(tally["variance"], tally["variance_squared"], intervals)
    bias, error_variance = _moments(tally["error"], tally["error_squared"], estimates)
    mse, square_variance = _moments(tally["error_squared"], tally["error_fourth"], estimates)
    cut, cut_variance = _moments(tally["cut"], tally["cut_squared"], reps)
    figures = {
        "failed": reps - intervals,
        "coverage": coverage,
        "coverage_se": np.sqrt(coverage * (1 - coverage) / reps),
        "miss_below": (intervals - covered - tally["above"]) / reps,
        "miss_above": tally["above"] / reps,
        "mean_half_length": half,
        "var_half_length": half_variance,
        "cv_half_length": np.sqrt(half_variance) / half,
        "mean_variance": variance,
        "sd_variance": np.sqrt(variance_variance),
        "bias": bias,
        "bias_se": np.sqrt(error_variance / estimates),
        "var_estimate": error_variance,
        "mse": mse,
        "mse_se": np.sqrt(square_variance / estimates),
        "too_short": tally["too_short"],
        "mean_truncated": cut,
        "sd_truncated": np.sqrt(cut_variance),
        "gave_up": tally["gave_up"],
        "mean_empty": tally.get("empty", np.array(np.nan)) / reps,
    }
    if group > 1:  # only the groups are independent
        groups = reps // group
        hits = _moments(covered, tally["group_covered_squared"], groups)[1]
        errors = _moments(tally["error"], tally["group_error_squared"], groups)[1]
        figures["coverage_se"] = np.sqrt(hits * groups) / reps
        figures["bias_se"] = np.sqrt(errors * groups) / estimates
        squares = _moments(tally["error_squared"], tally["group_square_squared"], groups)[1]
        figures["mse_se"] = np.sqrt(squares * groups) / estimates
        figures["efficiency"] = group * error_variance / errors
    return figures
