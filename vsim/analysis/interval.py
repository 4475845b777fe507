"""A confidence interval for the steady-state mean of a series, or for one of its quantiles."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim.analysis import bounds as limits
from vsim.analysis import methods, pooling, quantiles, verdicts
from vsim.analysis.clocked import Clocked, warn_of_a_state
from vsim.analysis.estimates import Estimates, Fields
from vsim.analysis.result import Interval
from vsim.analysis.screening import events, findings
from vsim.analysis.shared_start import SharedCut, shared_cut, start_remains
from vsim.analysis.truncation import cuts_of
from vsim.core import backends, checks
from vsim.core.inputs import Data, shaped
from vsim.core.rows import Rows
from vsim.core.traits import Trait, has
from vsim.errors import InputError
from vsim.reference.results import Cut

if TYPE_CHECKING:
    from vsim.estimators import Estimator
    from vsim.warmup import Rule

__all__ = ["Interval", "interval"]


def interval(
    x: Any,
    estimator: str | Estimator = "auto",
    *,
    level: float = 0.95,
    warmup: str | Rule | None = None,
    quantile: float | None = None,
    pool: bool = False,
    bounds: tuple[float | None, float | None] | None = None,
    time: Any = None,
    backend: str | None = None,
) -> Interval:
    """An interval for the mean of each series of `x`, whose last axis is time.

    `warmup` names a rule that first cuts the start off each series. With `quantile`, the interval
    is for that quantile of the steady state. With `pool`, the rows are independent runs of one
    system and give one interval; a list of runs of unequal length always does. So does the
    estimator `replications`, to which a single series is one value from each run. A dictionary
    stands for the list of its values, and its keys name them. Pooled runs that plainly share a
    start are `not_stationary`, unless `warmup="none"` says that it belongs in the mean.

    `bounds` are a floor and a ceiling that no value can pass, such as (0, None) for waits. The
    interval stays within them. Data that is all 0 and 1 has those bounds unless others are given.

    With `time`, `x` is a state, such as a queue's length, and takes each value at that time. The
    interval is for its average over time, and `warmup_time` gives the warm-up on that clock.

    With no `backend`, "numpy" is used unless the work would repay compiling for "jax".

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> found = vsim.interval(x, warmup="auto")
    >>> found.status, bool(found.low < 0 < found.high)
    ('ok', True)
    """
    if quantile is not None:
        quantile = checks.number("quantile", quantile, above=0, below=1, why="(0.9 for 90%)")
    rule = None if warmup is None or warmup == "none" else methods.rule(warmup)
    method, pool = methods.estimator(estimator), checks.flag("pool", pool)
    level, bounds = checks.level(level), limits.checked(bounds)
    clocked = None
    if time is not None:
        clocked = Clocked.for_interval(x, time, pool or bool(method.replicated), quantile)
        bounds = bounds or clocked.bounds
    data = Data.of(x) if clocked is None else clocked.data
    if clocked is None and not method.replicated:
        warn_of_a_state(x, data)
    if clocked is not None and method.replicated and not data.shape:
        raise InputError(f"{method.name} with time needs several runs, each with its clock")
    if bounds is not None:
        limits.require_within(data.runs if clocked is None else clocked.values, bounds)
    method = method.at(data.longest).for_level(level)
    backend = backends.quicker(backend, len(data.runs), sum(map(len, data.runs)), method, rule)
    whole = rule is None and warmup is not None
    request = _Request(method, rule, level, quantile, bounds, backend, data.names, whole)
    result = _answer(request, data, pool)
    return result if clocked is None else clocked.interval(result)


def _answer(request: _Request, data: Data, pool: bool) -> Interval:
    method, rule = request.method, request.rule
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
    bounds: limits.Bounds | None
    backend: str
    names: tuple[Any, ...] | None
    whole: bool
    """Whether the user has said that the start counts."""

    @property
    def trims(self) -> bool:
        """Whether it is left to vsim to choose which values count."""
        return self.rule is not None and not has(self.rule, Trait.PRESET)

    @property
    def automatic(self) -> bool:
        return has(self.method, Trait.AUTOMATIC)

    @property
    def adaptive(self) -> bool:
        return self.automatic or bool(self.method.replicated)

    def separate(self, values: np.ndarray, shape: tuple[int, ...]) -> Interval:
        """An interval for each row."""
        count, n = values.shape
        found = {} if self.method.replicated else findings.of_rows(values, self.trims)
        stop = np.array([found[row].stops[0] if row in found else n for row in range(count)])
        point, verdict = np.zeros(count, int), np.full(count, "ok")
        if self.rule is not None:
            cut = cuts_of(values, self.rule, self.backend, stop)
            point, verdict = cut.point, cut.status
        kept = [row[first:last] for row, first, last in zip(values, point, stop, strict=True)]

        def fit(rows: Rows) -> Estimates:
            return Estimates.of(rows, self.method, self.backend)

        if self.quantile is None:
            fits = self._after_cut(fit(Rows.of(values, point, stop)), values, point, stop)
            fields = fits.fields(self.level)
            tally = np.full(count, np.inf)
            for row in np.flatnonzero(events.may_rest(values)) if self.adaptive else ():
                tally[row] = events.count([kept[row]], bool(self.method.replicated))
            fields = verdicts.with_events(fields, tally)
        else:
            fields = quantiles.fields(
                kept, self.quantile, self.level, lambda marks: fit(Rows.ragged(marks))
            )
        fields = verdicts.with_counts(verdicts.with_cut(fields, verdict), n, point, n - stop, 0)
        fields = self._bounded(verdicts.with_findings(fields, found), limits.are_shares(values))
        return self._result([fields], shape, names=self.names if shape else None)

    def pooled(self, groups: Iterable[list[np.ndarray]], shape: tuple[int, ...]) -> Interval:
        """An interval for each group of runs."""
        parts, cuts = zip(*map(self._pool, groups), strict=True)
        return self._result(parts, shape, cuts=np.reshape(cuts, (*shape, -1)))

    def _pool(self, given: list[np.ndarray]) -> tuple[Fields, np.ndarray]:
        names = self.names or range(len(given))
        found = findings.of_runs(given, names, self.trims)
        runs = found.kept(given)
        start = self._start(runs)
        point = start.cut.point
        kept = [run[point:] for run in runs]
        combine = pooling.replicated if self.method.replicated else pooling.pooled
        if self.quantile is None:
            fits = combine(kept, self.method, self.backend)
            if len(runs) == 1:
                fits = self._after_cut(fits, runs, np.array([point]), np.array([len(runs[0])]))
            fields = fits.fields(self.level)
            if self.adaptive:
                fields = verdicts.with_events(fields, np.array([events.count(kept)]))
        else:
            joins = np.cumsum([len(run) for run in kept])[:-1]
            fields = quantiles.fields(
                [np.concatenate(kept)],
                self.quantile,
                self.level,
                lambda marks: combine(np.split(marks[0], joins), self.method, self.backend),
            )
        cuts, total = np.minimum(point, found.stops), sum(map(len, given))
        unused = sum(len(given[place]) for place in found.left_out)
        tail = total - unused - sum(found.stops)
        fields = verdicts.with_counts(fields, total, cuts.sum(), tail, unused)
        fields = verdicts.with_start(fields, start, len(runs))
        fields = verdicts.with_findings(fields, {0: found})
        fields["left_out"] = np.array([[{names[i]: why for i, why in found.left_out.items()}]])
        shares = all(limits.are_shares(run[None])[0] for run in given)
        return self._bounded(fields, np.array([shares])), cuts

    def _start(self, runs: list[np.ndarray]) -> SharedCut:
        start = shared_cut(runs, self.rule, self.backend) if self.rule else SharedCut(Cut(0))
        unchecked = self.automatic and not (self.whole or has(self.rule, Trait.AUTOMATIC))
        point = start.cut.point
        if unchecked and start_remains([run[point:] for run in runs]):
            return SharedCut(Cut(point, "not_stationary"), "uncut_runs")
        return start

    def _after_cut(
        self, fits: Estimates, runs: Iterable[np.ndarray], point: np.ndarray, stop: np.ndarray
    ) -> Estimates:
        if not (self.automatic and self.trims and point.any()):
            return fits
        with np.errstate(all="ignore"):
            rows = zip(runs, point, stop, fits.estimate[:, 0], strict=True)
            moved = [np.sum((x[:cut] - mean) / end) for x, cut, end, mean in rows]
            return fits.after_cut(np.reshape(moved, (-1, 1)))

    def _bounded(self, fields: Fields, shares: np.ndarray) -> Fields:
        low, high = self.bounds or (
            np.where(shares, 0.0, -np.inf)[:, None],
            np.where(shares, 1.0, np.inf)[:, None],
        )
        ends = {end: np.clip(fields[end], low, high) for end in ("estimate", "low", "high")}
        with np.errstate(all="ignore"):
            return fields | ends | {"_reach": fields["high"] / 2 - fields["low"] / 2}

    def _result(self, parts: Sequence[Fields], shape: tuple[int, ...], **rest: Any) -> Interval:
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
            details=figures,
            _adaptive=self.adaptive,
            **rest,
        )
