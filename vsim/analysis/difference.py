"""An interval for the difference between the means of two systems."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vsim.analysis import independent as replications
from vsim.analysis.bounds import are_shares
from vsim.analysis.replication.result import Replications
from vsim.analysis.result import Interval
from vsim.analysis.sample import Sample, is_faulty, with_doubts
from vsim.core import checks
from vsim.errors import InputError
from vsim.theory.intervals import arms, t_quantile


def difference(
    a: Any,
    b: Any,
    paired: bool = False,
    *,
    level: float = 0.95,
    warmup: Any = None,
    estimator: Any = "auto",
    independent: bool | None = None,
) -> Interval:
    """An interval for the mean of `a` minus the mean of `b`.

    Each is one series, a value from each of several replications, a result of `replicate`, or
    several runs of one system: rows, a list or a dictionary. Unless `paired`, each may also be an
    `Interval`, such as that of a time average, and the two must be independent.

    Set `paired` if the nth values, or the nth runs, shared their random numbers. Paired runs may
    differ in length. `independent` says whether each value of a series is a replication. If it
    is None, fewer than 64 values that show no serial correlation are taken to be.

    >>> import vsim
    >>> vsim.difference([5.1, 7.0, 6.2, 8.3, 5.9], [4.0, 6.1, 5.0, 7.5, 4.9], paired=True)
    Interval(difference 1.00, 95% from 0.80 to 1.20, ok, 5 pairs of replications)
    """
    options = {"level": checks.level(level), "warmup": warmup, "estimator": estimator}
    if checks.flag("paired", paired):
        result = _paired(*_pairs(a, b), options, independent)
    else:
        sides = (_own(x, name, options, independent) for name, x in (("a", a), ("b", b)))
        result = _unpaired(*sides, level=options["level"])
    return result._with(_subject="difference")


def _own(x: Any, name: str, options: dict[str, Any], independent: bool | None) -> Interval:
    if isinstance(x, Replications) or not isinstance(x, Interval):
        return Sample.of(x, name).interval(**options, independent=independent)
    if np.ndim(x.status) or x.quantile is not None:
        raise InputError(f"{name} must be one interval, for a mean")
    return x


def _unpaired(a: Interval, b: Interval, *, level: float) -> Interval:
    """Welch's interval, in which each system brings its own lopsided arms.

    Letting the skews cancel would be narrower, and covers only 0.92 on two queues.
    """
    sides, estimate = {"a": a, "b": b}, a.estimate - b.estimate
    errors = np.array([_implied_error(a), _implied_error(b)])
    error = math.hypot(*errors)
    result = replications.without_ends(estimate, "ok", 0, level)
    if error > 0:
        shares = errors / error
        df = 1 / sum(x**4 / own.df for x, own in zip(shares, (a, b), strict=True) if x)
        skew = a._skew * shares[0] ** 3 - b._skew * shares[1] ** 3
        down, up = np.array(arms(t_quantile(level, df), [a._skew, b._skew])) * errors
        result = result._with(
            low=estimate - math.hypot(down[0], up[1]),
            high=estimate + math.hypot(up[0], down[1]),
            standard_error=error,
            df=float(df),
            _skew=float(skew),
        )
    needed = [np.fmax(own.needed, own.observations) for own in (a, b)]
    clocks = [own.warmup_time for own in (a, b) if own.warmup_time is not None]
    result = result._with(
        observations=a.observations + b.observations,
        truncated=a.truncated + b.truncated,
        tail=a.tail + b.tail,
        warmup_time=max(clocks, default=None),
        effective_size=a.effective_size + b.effective_size,
        needed=math.nan if np.isnan([a.needed, b.needed]).all() else float(sum(needed)),
        _unused=a._unused + b._unused,
        _counted=a._counted if a._counted == b._counted else "observations",
    )
    return with_doubts(result, {name: own for name, own in sides.items() if own.status != "ok"})


def _implied_error(own: Interval) -> float:
    """The standard error, with whatever allowance has been added to the interval's width."""
    if own.status == "constant" and math.isnan(own.low):
        return 0.0
    half = own.half_length if own._reach is None else own._reach
    return float(half / np.mean(arms(t_quantile(own.level, own.df), own._skew)))


def _pairs(a: Any, b: Any) -> tuple[Sample, Sample]:
    first, second = Sample.of(a, "a"), Sample.of(b, "b")
    if first.replicated and second.replicated:
        shared = set(a.seeds) & set(b.seeds)
        if not shared:
            raise InputError("paired needs runs with the same seeds: give replicate one seed twice")
        first, second = (
            replace(x, runs=[x.runs[0][[seed in shared for seed in given.seeds]]], labels=None)
            for x, given in ((first, a), (second, b))
        )
    if len(first.runs) != len(second.runs):
        raise InputError(
            f"paired needs as many runs of each system; a has {len(first.runs):,} and b "
            f"{len(second.runs):,}"
        )
    if not first.several and first.lengths != second.lengths:
        raise InputError(
            f"paired needs as many values of each system; a has {first.lengths[0]:,} and b "
            f"{second.lengths[0]:,}. Cut the longer short if the rest line up"
        )
    return first, second.in_order_of(first)


def _paired(a: Sample, b: Sample, options: dict[str, Any], independent: bool | None) -> Interval:
    if a.lengths != b.lengths:
        return _run_by_run(a, b, options)
    with np.errstate(all="ignore"):
        gaps = [x - y for x, y in zip(a.runs, b.runs, strict=True)]
    sample = replace(a, runs=gaps, replicated=a.replicated or b.replicated)
    result = sample.interval(**options, independent=independent)
    if result._counted == "replications":
        return result._with(_counted="pairs of replications")
    if _are_shares(sample):  # which a difference of 0 or 1 need not be
        result = _unbounded(result)
    sides = {x.name: x.interval(**options, independent=False) for x in (a, b)}
    faulty = {name: own for name, own in sides.items() if is_faulty(own)}
    return with_doubts(result._with(_counted="pairs"), faulty)


def _are_shares(sample: Sample) -> bool:
    return all(are_shares(run[None])[0] for run in sample.runs)


def _unbounded(own: Interval) -> Interval:
    if math.isnan(own.low):
        return own
    whole = replications.around(own.estimate, _implied_error(own), own.df, own._skew, own.level)
    return own._with(low=whole.low, high=whole.high)


def _run_by_run(a: Sample, b: Sample, options: dict[str, Any]) -> Interval:
    """Values that do not line up: a pair of runs is one replication of what each adds to a mean."""
    sides = {x.name: x.interval(**options) for x in (a, b)}
    kept = [x.kept(sides[x.name]) for x in (a, b)]
    used = [i for i, pair in enumerate(zip(*kept, strict=True)) if all(map(len, pair))]
    with np.errstate(all="ignore"):
        first, second = (_contributions([runs[i] for i in used]) for runs in kept)
        result = replications.mean_of(first - second, options["level"])
    result = result._with(_counted="pairs of replications")
    doubted = {name: own for name, own in sides.items() if own.status != "ok"}
    return with_doubts(result, doubted)


def _contributions(runs: list[np.ndarray]) -> np.ndarray:
    """A value for each run, whose mean is that of all the runs' values and varies as that does."""
    sums, lengths = np.array([run.sum() for run in runs]), np.array([len(run) for run in runs])
    mean = sums.sum() / lengths.sum()
    return mean + (sums - mean * lengths) * (len(runs) / lengths.sum())
