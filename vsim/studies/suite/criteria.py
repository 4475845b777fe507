"""From the blocks of a suite to the figures of each cell and of each set, with standard errors.

Every figure has a first axis of samples: all the blocks, and then all but each in turn. The spread
of those is the jackknife's standard error, which allows for ratios and for shared paths.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy import special

from vsim.studies.suite.blocks import Block
from vsim.studies.suite.cases import Edition

Figures = dict[str, np.ndarray]
"""Each [samples, cases, lengths, methods]."""


class Criterion(NamedTuple):
    heading: str
    meaning: str
    ratio: bool = False
    """Whether it is averaged over cells by the geometric mean."""
    ranks: bool = True


_COST = Criterion("cost", "the time of a study with it, over that with plain batch means", True)
CRITERIA = {
    "estimators": {
        "score": Criterion("score", "the interval score over that of the ideal interval", True),
        "distance": Criterion("distance", "how far the coverage lies from the level"),
        "width": Criterion("width", "the mean width over that of the ideal interval", True),
        "ok_and_wrong": Criterion("ok and wrong", "the share of runs that are ok and miss"),
        "coverage": Criterion("coverage", "", ranks=False),
        "ok": Criterion("ok", "the share of runs whose status is ok", ranks=False),
        "failed": Criterion("no interval", "", ranks=False),
        "cost": _COST,
    },
    "warmups": {
        "error": Criterion("error", "the mean squared error over that of the best fixed cut", True),
        "cut": Criterion("cut", "the share of the run that is dropped", ranks=False),
        "gave_up": Criterion("gave up", "the share of runs whose status is not ok", ranks=False),
        "cost": _COST,
    },
}
"""The first is the main one. Less is better wherever there is a rank."""


def _samples(blocks: Sequence[np.ndarray] | np.ndarray) -> np.ndarray:
    x = np.array(blocks)
    others = [np.delete(x, block, axis=0).mean(axis=0) for block in range(len(x))]
    return np.array([x.mean(axis=0), *others])


def _variance(samples: np.ndarray) -> np.ndarray:
    return (len(samples) - 2) * samples[1:].var(axis=0)


def of_estimators(blocks: Sequence[Block], size: int, level: float) -> Figures:
    """The ideal interval is the plain mean, give or take z times its root mean squared error."""

    def column(name: str) -> np.ndarray:
        return np.array([block.figures[name] for block in blocks])

    given, coverage = 1 - column("failed") / size, _samples(column("coverage"))
    width, score = (
        _samples(np.where(given > 0, given * column(name), 0.0))
        for name in ("mean_half_length", "interval_score")
    )
    given, alpha, z = _samples(given), 1 - level, special.ndtri((1 + level) / 2)
    deviation = np.sqrt(_samples([block.squared_error[..., :1] for block in blocks]))
    # A run without an interval scores as the plain mean would with no width.
    score += (1 - given) * 2 / alpha * _samples([b.absolute_error[..., None] for b in blocks])
    return {
        "score": score / (4 * np.exp(-z * z / 2) / np.sqrt(2 * np.pi) / alpha * deviation),
        "distance": np.abs(coverage - level),
        "width": width / given / (z * deviation),
        "ok_and_wrong": _samples(column("ok_and_wrong")),
        "coverage": coverage,
        "ok": _samples(column("ok")),
        "failed": 1 - given,
    }


def of_rules(blocks: Sequence[Block], size: int, lengths: Sequence[int]) -> Figures:
    def mean(name: str) -> np.ndarray:
        return _samples([block.figures[name] for block in blocks])

    best = np.mean([block.squared_error for block in blocks], axis=0).argmin(axis=-1)[..., None]
    least = _samples([np.take_along_axis(block.squared_error, best, -1) for block in blocks])
    return {
        "error": mean("mse") / least,
        "cut": mean("mean_truncated") / np.array(lengths)[:, None],
        "gave_up": mean("gave_up") / size,
    }


def cells(
    figures: Figures, edition: Edition, labels: Sequence[str], alike: Sequence[bool]
) -> pl.DataFrame:
    """A row for each case, length and method, with how far it is behind the best there.

    The best is one of those that are `alike` in seeing the case's own run, if there are any.
    """
    main = next(iter(figures.values()))
    eligible = ~np.isnan(main[0]) & (np.array(alike) | (not any(alike)))
    best = np.where(eligible, main[0], np.inf).argmin(axis=-1)[..., None]
    figures = figures | {"behind": main / np.take_along_axis(main, best[None], -1)}
    keys = [(*case, n, x) for case in edition.cases for n in edition.lengths for x in labels]
    table = pl.DataFrame(keys, ["set", "process", "start", "n", "method"], orient="row")
    columns = {"best": np.array(labels)[np.broadcast_to(best, main[0].shape)]}
    for name, x in figures.items():
        columns |= {name: x[0], f"{name}_se": np.sqrt(_variance(x))}
    return table.with_columns(pl.Series(k, x.ravel(), nan_to_null=True) for k, x in columns.items())


def sets(kind: str, figures: Figures, edition: Edition, labels: Sequence[str]) -> pl.DataFrame:
    """A row for each set of cases and method. Different cases have independent paths."""
    parts = []
    for name in dict.fromkeys(case.set for case in edition.cases):
        inside = [case.set == name for case in edition.cases]
        columns = {"set": np.full(len(labels), name), "method": np.array(labels)}
        for key, x in figures.items():
            ratio = CRITERIA[kind][key].ratio
            x = np.log(x[:, inside]) if ratio else x[:, inside]
            known = ~np.isnan(x[0]) if key == "width" else np.ones(x[0].shape, bool)
            shares = np.where(known, np.where(np.isnan(x), x[0], x), 0.0).sum(axis=2)
            shares /= known.sum(axis=(0, 1))
            mean, error = shares[0].sum(axis=0), np.sqrt(_variance(shares).sum(axis=0))
            columns[key] = np.exp(mean) if ratio else mean
            columns[f"{key}_se"] = error * columns[key] if ratio else error
        if kind == "estimators":
            columns["lowest_coverage"] = figures["coverage"][0, inside].min(axis=(0, 1))
        else:
            columns["worst_error"] = figures["error"][0, inside].max(axis=(0, 1))
        parts.append(pl.DataFrame(columns, nan_to_null=True))
    return pl.concat(parts)
