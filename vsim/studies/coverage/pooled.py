"""Replications of several runs each, analysed as `vsim.interval(pool=True)` analyses them."""

import dataclasses
from collections.abc import Iterator

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array

from vsim.analysis import pooling, shared_start
from vsim.core.traits import Trait, has
from vsim.estimators import Estimator
from vsim.reference import results
from vsim.studies.coverage.methods import Methods, of_rows
from vsim.warmup import Rule
from vsim_kernels import pooling as kernel
from vsim_kernels.cut import Cut
from vsim_kernels.fit import Fit
from vsim_kernels.lanes import Kept, Lanes
from vsim_kernels.status import Status
from vsim_kernels.warmup import runs as starts


def across(methods: Methods, lanes: Lanes) -> Iterator[tuple[Cut, list[Fit]]]:
    """Each rule's cut of every replication, and each estimator's fit of what it keeps."""
    runs = methods.pooled
    mean = starts.mean_of_runs(lanes, runs)
    for rule in methods.rules:
        cut = rule._across(mean) if rule else Cut(0)
        unsettled = jnp.equal(cut.status, Status.NOT_STATIONARY)
        if has(rule, Trait.AUTOMATIC):
            before, cut = jnp.equal(cut.status, Status.OK), starts.shared_start(lanes, runs, cut)
            status = jnp.where(before | unsettled, cut.status, Status.OK)
        else:
            status = jnp.where(unsettled, cut.status, Status.OK)
        kept = Kept(lanes, jnp.repeat(cut.point, runs) if jnp.ndim(cut.point) else cut.point)
        fits = []
        for estimator in methods.estimators:
            fit, doubt = _fit(estimator, kept, runs), jnp.broadcast_to(status, mean.count)
            if _checks_start(estimator, rule):
                remains = starts.start_remains(lanes, runs, cut.point)
                doubt = jnp.where(remains, Status.NOT_STATIONARY, doubt)
            fits.append(_doubted(fit, doubt[:, None]))
        yield Cut(cut.point, status), fits


def _fit(estimator: Estimator, kept: Kept, runs: int) -> Fit:
    if estimator.replicated:
        return of_rows(estimator, kept.mean.reshape(-1, runs))
    return kernel.pooled(estimator._across(kept), runs)


def _doubted(fit: Fit, doubt: Array) -> Fit:
    stands = (doubt == Status.TOO_SHORT) & (fit.status == Status.RUNS_DISAGREE)
    stands |= (doubt == Status.OK) | jnp.isnan(fit.variance)
    return dataclasses.replace(fit, status=jnp.where(stands, fit.status, doubt))


def _checks_start(estimator: Estimator, rule: Rule | None) -> bool:
    return has(estimator, Trait.AUTOMATIC) and not has(rule, Trait.AUTOMATIC)


def twin_cut(rule: Rule | None, runs: np.ndarray) -> results.Cut:
    """The cut of one replication's [run, time], by the library."""
    if rule is None:
        return results.Cut(0)
    found = shared_start.shared_cut(list(runs), rule, _backend(rule), guarded=False)
    heeded = found.why or found.cut.status in ("not_stationary", "failed")
    return found.cut if heeded else results.Cut(found.cut.point)


def twin_fits(
    estimator: Estimator, rule: Rule | None, runs: np.ndarray, cut: results.Cut
) -> list[results.TwinFit]:
    """A fit for each setting."""
    kept, doubt = list(runs[:, cut.point :] * (np.nan if cut.status == "failed" else 1)), cut.status
    combine = pooling.replicated if estimator.replicated else pooling.pooled
    found = combine(kept, estimator, _backend(estimator))
    if _checks_start(estimator, rule) and shared_start.start_remains(kept):
        doubt = "not_stationary"
    stands = (doubt == "too_short") & (found.status == "runs_disagree")
    status = np.where(stands | (doubt == "ok") | np.isnan(found.error), found.status, doubt)
    fields = (found.estimate, found.error**2, found.df, status, found.skew)
    return list(map(results.TwinFit, *(x[0] for x in np.broadcast_arrays(*fields))))


def _backend(method: Estimator | Rule) -> str:
    return "numpy" if getattr(method, "has_twin", True) else "jax"
