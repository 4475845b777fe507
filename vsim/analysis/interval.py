"""A confidence interval for the steady-state mean of a series, or for one of its quantiles."""

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.analysis import pooling, quantiles
from vsim.analysis.estimates import Estimates, Fields
from vsim.analysis.result import Interval, rounded_up
from vsim.analysis.truncation import cuts_of
from vsim.core import checks
from vsim.core.inputs import Data, shaped
from vsim.core.method import Trait, has
from vsim.core.rows import Rows
from vsim.errors import InputError
from vsim.estimators import ESTIMATORS, Estimator
from vsim.warmup import RULES, Rule
from vsim.warmup.pooling import pooled

__all__ = ["Interval", "interval"]

_HEADROOM = 3.0  # a short run understates its own correlation, so ask for more than it suggests


def interval(
    x: Any,
    estimator: str | Estimator = "auto",
    *,
    level: float = 0.95,
    warmup: str | Rule | None = None,
    quantile: float | None = None,
    pool: bool = False,
    backend: str = "jax",
) -> Interval:
    """An interval for the mean of each series of `x`, whose last axis is time.

    `warmup` names a rule that first cuts the start off each series. With `quantile`, the interval
    is for that quantile of the steady state. With `pool`, the rows are independent runs of one
    system and give one interval; a list of runs of unequal length always does. So does the
    estimator `replications`, to which a single series is one value from each run.
    """
    if quantile is not None:
        quantile = checks.number("quantile", quantile, above=0, below=1, why="(0.9 for 90%)")
    rule = None if warmup is None or warmup == "none" else RULES.one(warmup)
    method, pool = ESTIMATORS.one(estimator), checks.flag("pool", pool)
    request = _Request(method, rule, checks.level(level), quantile, checks.backend(backend))
    data = Data.of(x)
    request = request.at(data.longest)
    if data.ragged or (data.shape and (pool or method.replicated)):
        return request.pooled(data.groups(), data.shape[:-1])
    values, shape = np.asarray(data.runs), data.shape
    if method.replicated:
        if rule is not None and not has(rule, Trait.AUTOMATIC):
            raise InputError(
                "warmup needs the runs themselves, as rows, and x holds one value from each"
            )
        return dataclasses.replace(request, rule=None).separate(values, shape)
    return request.pooled([list(values)], ()) if pool else request.separate(values, shape)


@dataclass(frozen=True)
class _Request:
    method: Estimator
    rule: Rule | None
    level: float
    quantile: float | None
    backend: str

    def at(self, n: int) -> "_Request":
        return dataclasses.replace(self, method=self.method.at(n).for_level(self.level))

    def separate(self, values: np.ndarray, shape: tuple[int, ...]) -> Interval:
        """An interval for each row."""
        point, verdict = np.zeros(len(values), int), np.full(len(values), "ok")
        if self.rule is not None:
            cut = cuts_of(values, self.rule, self.backend)
            point, verdict = cut.point, cut.status

        def fit(rows: np.ndarray) -> Estimates:
            return Estimates.of(Rows.of(rows, point), self.method, self.backend)

        if self.quantile is None:
            fields = fit(values).fields(self.level)
        else:
            kept = [row[first:] for row, first in zip(values, point, strict=True)]
            fields = quantiles.fields(
                kept, self.quantile, self.level, lambda marks: fit(_stacked(marks, values.shape[1]))
            )
        return self._result([_judged(fields, values.shape[1], point, verdict)], shape)

    def pooled(self, groups: Iterable[list[np.ndarray]], shape: tuple[int, ...]) -> Interval:
        """An interval for each group of runs."""
        parts, cuts = zip(*map(self._pool, groups), strict=True)
        return self._result(parts, shape, cuts=np.reshape(cuts, (*shape, -1)))

    def _pool(self, runs: list[np.ndarray]) -> tuple[Fields, np.ndarray]:
        cuts, verdict = self._cut_runs(runs)
        kept = [run[first:] for run, first in zip(runs, cuts, strict=True)]
        combine = pooling.replicated if self.method.replicated else pooling.pooled
        if self.quantile is None:
            fields = combine(kept, self.method, self.backend).fields(self.level)
        else:
            joins = np.cumsum([len(run) for run in kept])[:-1]
            fields = quantiles.fields(
                [np.concatenate(kept)],
                self.quantile,
                self.level,
                lambda marks: combine(np.split(marks[0], joins), self.method, self.backend),
            )
        return _judged(fields, sum(map(len, runs)), cuts.sum(keepdims=True), verdict), cuts

    def _cut_runs(self, runs: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
        """Where each run is cut, and one status for them all."""
        if self.rule is None:
            return np.zeros(len(runs), int), np.array(["ok"])
        cut = cuts_of(pooled(runs)[None], self.rule, self.backend)
        verdict = np.where(cut.status == "not_stationary", cut.status, "ok")
        return np.minimum(cut.point, [len(run) for run in runs]), verdict

    def _result(
        self, parts: Sequence[Fields], shape: tuple[int, ...], cuts: Any = None
    ) -> Interval:
        settings = self.method.parameters
        if len(settings) > 1:
            shape += (len(settings),)

        def joined(pieces: Iterable[np.ndarray]) -> Any:
            wide = [np.broadcast_to(piece, (len(piece), len(settings))) for piece in pieces]
            return shaped(np.concatenate(wide), shape)

        details = [part.pop("details") for part in parts]
        shared = [name for name in details[0] if all(name in part for part in details)]
        figures = {name: joined(part[name] for part in details) for name in shared}
        parameter = np.array(settings) if len(settings) > 1 else settings[0]
        return Interval(
            **{name: joined(part[name] for part in parts) for name in parts[0]},
            level=self.level,
            quantile=self.quantile,
            parameter=figures.get(str(self.method.swept)) if parameter is None else parameter,
            cuts=cuts,
            details=figures,
            _adaptive=has(self.method, Trait.AUTOMATIC) or bool(self.method.replicated),
        )


def _stacked(tails: Sequence[np.ndarray], n: int) -> np.ndarray:
    """Rows of `n` values that end with the given ones."""
    rows = np.zeros((len(tails), n))
    for row, tail in zip(rows, tails, strict=True):
        row[n - len(tail) :] = tail
    return rows


def _judged(fields: Fields, observations: int, point: np.ndarray, verdict: np.ndarray) -> Fields:
    """Add the counts, and let a warm-up rule's doubt outrank the estimator's."""
    point, verdict, status = point[:, None], verdict[:, None], fields["status"]
    shortfall, needed = fields.pop("shortfall"), np.full(point.shape, np.nan)
    if (verdict != "ok").any():
        status = np.where((verdict != "ok") & ~np.isnan(fields["low"]), verdict, status)
    if not np.isnan(shortfall).all():
        count = point + (observations - point) * _HEADROOM * np.maximum(shortfall, 1)
        short = (status == "too_short") | (status == "few_in_tail")
        needed = np.where(short, rounded_up(count), np.nan)
    return fields | {
        "status": status,
        "observations": np.full(point.shape, observations),
        "truncated": point,
        "needed": needed,
    }
