"""The sums of a coverage study, from intervals formed one by one."""

from collections.abc import Sequence

import numpy as np

from vsim.reference.results import Cut, TwinFit
from vsim.theory.intervals import arms, t_quantile


def tally_fits(
    fits: Sequence[Sequence[TwinFit]],
    truth: float,
    levels: tuple[float, ...],
    curve: tuple[float, ...],
    group: int = 1,
    settled: Sequence[bool] | bool = True,
    bounds: tuple[float, float] | None = None,
) -> dict[str, np.ndarray]:
    """Sums over `fits[replication][setting]`, each with a last axis of settings."""
    estimate, variance, df, skew, status = (
        np.array([[getattr(fit, name) for fit in row] for row in fits])
        for name in ("estimate", "variance", "df", "skew", "status")
    )
    distinct, place = np.unique(df, return_inverse=True)
    t = t_quantile(np.array(levels + curve)[:, None], distinct)[:, place.reshape(df.shape)]
    asked, error = slice(len(levels)), estimate - truth
    with np.errstate(over="ignore", invalid="ignore"):
        down, up = (arm * np.sqrt(variance) for arm in arms(t, skew))
        if bounds is not None:
            down, up = np.minimum(down, estimate - bounds[0]), np.minimum(up, bounds[1] - estimate)
        low, high, half = estimate - down, estimate + up, (down + up)[asked] / 2
        covered = (low <= truth) & (truth <= high)
        ok = np.isfinite(variance) & (status == "ok") & np.reshape(settled, (-1, 1))
        miss = np.abs(truth - np.clip(truth, low[asked], high[asked]))
        score = 2 * half + 2 / (1 - np.reshape(levels, (-1, 1, 1))) * miss
        sums = {
            "intervals": np.isfinite(variance).sum(axis=0),
            "too_short": (status == "too_short").sum(axis=0),
            "covered": covered.sum(axis=1),
            "above": (low[asked] > truth).sum(axis=1),
            "ok": ok.sum(axis=0),
            "ok_and_wrong": (ok & ~covered[asked]).sum(axis=1),
            "score": np.nansum(score, axis=1),
            "score_squared": np.nansum(score**2, axis=1),
            "half_length": np.nansum(half, axis=1),
            "half_length_squared": np.nansum(half**2, axis=1),
            "variance": np.nansum(variance, axis=0),
            "variance_squared": np.nansum(variance**2, axis=0),
            "estimates": np.isfinite(error).sum(axis=0),
            "error": np.nansum(error, axis=0),
            "error_squared": np.nansum(error**2, axis=0),
            "error_fourth": np.nansum(error**4, axis=0),
        }
    if group > 1:
        hits = sum(covered[asked, member::group].astype(int) for member in range(group))
        errors = sum(np.nan_to_num(error[member::group]) for member in range(group))
        squares = sum(np.nan_to_num(error[member::group]) ** 2 for member in range(group))
        sums["group_square_squared"] = np.sum(squares**2, axis=0)
        sums["group_covered_squared"] = np.sum(hits**2, axis=1)
        sums["group_error_squared"] = np.sum(errors**2, axis=0)
    return sums


def tally_cuts(cuts: Sequence[Sequence[Cut]], n: int, bins: int) -> dict[str, np.ndarray]:
    """Sums over `cuts[replication][run]`, with a last axis of length one."""
    points = np.array([np.mean([cut.point for cut in runs]) for runs in cuts])
    places = [-(-runs[0].point * bins // n) for runs in cuts]
    sums = {
        "cut": points.sum(),
        "cut_squared": (points**2).sum(),
        "gave_up": sum(any(cut.status != "ok" for cut in runs) for runs in cuts),
        "cut_histogram": np.bincount(places, minlength=bins + 1),
    }
    return {name: np.asarray(x)[..., None] for name, x in sums.items()}
