"""A coverage job on the device: paths, then each rule's cuts, then each estimator's fits."""

import dataclasses
from collections.abc import Iterator

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike

from vsim.core.traits import Trait, has
from vsim.estimators import Estimator
from vsim.studies.coverage import pooled
from vsim.studies.coverage.methods import (
    CURVE,
    CUT_BINS,
    GROUP_SIZES,
    RUN_STREAMS,
    Methods,
    allows_for_cut,
    beside,
    joined,
    of_rows,
)
from vsim.warmup import Rule
from vsim_kernels import paths, segments, tally
from vsim_kernels.cut import Cut
from vsim_kernels.estimators.auto import after_cut
from vsim_kernels.fit import Fit
from vsim_kernels.lanes import Kept, Lanes
from vsim_kernels.random import Stream


class CoverageKernel(eqx.Module):
    model: paths.Model
    seed: ArrayLike
    stream: ArrayLike
    truth: ArrayLike
    rules: tuple[Rule | None, ...]
    estimators: tuple[Estimator, ...]
    sizes: Methods = eqx.field(static=True)  # without the methods, which may hold arrays
    double: bool = eqx.field(static=True)
    length: ArrayLike | None = None
    """Of a run, where it is data and `sizes` only gives the room for it."""
    bounds: tuple[float, float] | None = eqx.field(static=True, default=None)
    """Of the process. They hold in the intervals of `auto`; other methods are as published."""

    def __call__(self, replications: Array, live: Array) -> tally.Tally:
        methods = dataclasses.replace(self.sizes, rules=self.rules, estimators=self.estimators)
        length = methods.length if self.length is None else jnp.asarray(self.length)
        stream, parts = self._stream(methods.runs, replications), []
        if self.length is None and (fits := self._streamed(methods, stream)):
            results, shared = [(Cut(0), fits)], {}
        else:
            values, zeros = paths.held(self.model, stream, methods.length, length)
            analysed = pooled.across if methods.pooled > 1 else _analysed
            results = list(analysed(methods, Lanes(values, length, sparse=methods.sparse)))
            empty = jnp.where(live[:, None], zeros.reshape(len(live), -1), 0.0).sum()
            shared = {"empty": empty.reshape(1)} if any(self.rules) else {}
        for cut, fits in results:
            lanes = stream.reps // methods.pooled
            point, status = (jnp.broadcast_to(x, lanes) for x in (cut.point, cut.status))
            about_cuts = tally.tally_cuts(point, status, live, length, CUT_BINS) | shared
            group = GROUP_SIZES[methods.grouping]
            settled = ~tally.gave_up(status, live)
            for estimator, fit in zip(self.estimators, fits, strict=True):
                bounds = self.bounds if has(estimator, Trait.AUTOMATIC) else None
                sums = tally.tally_fits(
                    fit, self.truth, live, methods.levels, CURVE, group, settled, bounds
                )
                parts.append(beside(sums, about_cuts))
        return joined(jnp, parts)

    def _stream(self, runs: int | None, replications: Array) -> Stream:
        """A lane for each replication or, if it has several runs, for each of those in turn."""
        streams = jnp.asarray(self.stream)
        if runs:
            offsets = RUN_STREAMS * jnp.arange(runs, dtype=jnp.uint32)
            streams = streams + jnp.tile(offsets, len(replications))
            replications = jnp.repeat(replications, runs)
        return Stream.open(
            self.seed, streams, replications, double=self.double, grouping=self.sizes.grouping
        )

    def _streamed(self, methods: Methods, stream: Stream) -> list[Fit] | None:
        """The fits, if they can be had without holding a path."""
        if methods.grain > 1:
            means = paths.group_means(self.model, stream, methods.n, methods.grain)
            return [of_rows(estimator, means) for estimator in self.estimators]
        if (edges := methods.edges) is None:
            return None
        sums = segments.segment_sums(self.model, stream, edges.places, edges.areas)
        return [segments.each_segmented(e, sums, edges.places) for e in self.estimators]


def _analysed(methods: Methods, lanes: Lanes) -> Iterator[tuple[Cut, list[Fit]]]:
    for rule in methods.rules:
        cut = rule._across(lanes) if rule else Cut(0)
        kept = Kept(lanes, cut.point)
        if methods.runs:
            means = kept.mean.reshape(-1, methods.runs)
            yield cut, [of_rows(estimator, means) for estimator in methods.estimators]
        else:
            yield cut, [_fit(estimator, rule, kept) for estimator in methods.estimators]


def _fit(estimator: Estimator, rule: Rule | None, kept: Kept) -> Fit:
    fit = estimator._across(kept)
    if not allows_for_cut(estimator, rule):
        return fit
    return after_cut(fit, (Kept(kept.lanes, 0).offset - kept.offset)[:, None])
