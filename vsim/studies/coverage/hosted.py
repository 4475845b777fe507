"""A coverage job of which the process, a rule or an estimator runs on the host.

Each path is made once and held. Compiled estimators read it in their usual kernel, which is given
the cuts of any rule on the host, and the others are tallied by NumPy.
"""

import dataclasses
import functools
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any, NoReturn

import jax
import numpy as np
from jaxtyping import Array, ArrayLike

from vsim.core import runtime
from vsim.core.traits import Trait, has
from vsim.estimators import Estimator
from vsim.processes.dataset import Dataset
from vsim.reference import results
from vsim.reference.results import Units
from vsim.studies.coverage.kernel import CoverageKernel
from vsim.studies.coverage.methods import joined
from vsim.studies.engine.job import Tally, widened
from vsim.studies.engine.plan import Plan
from vsim.warmup import Rule
from vsim_kernels import paths
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.recorded import Recorded
from vsim_kernels.status import Status

if TYPE_CHECKING:
    from vsim.studies.coverage.job import CoverageJob


class HostedCoverage:
    """Called as a kernel is, but with NumPy arrays and outside any trace."""

    def __init__(self, job: "CoverageJob", plan: Plan) -> None:
        self.job, self._backend = job, plan.backend
        self.precision = plan.precision if plan.backend == "jax" else "double"

    def compiles(self, method: Any) -> bool:
        wanted = self._backend == "jax" or not getattr(method, "has_twin", True)
        return wanted and not has(method, Trait.HOST)

    @functools.cached_property
    def kernel(self) -> CoverageKernel:
        with runtime.scope(self.precision):
            return self.job.kernel(self.precision)

    def __call__(self, replications: Any, live: Any) -> Tally:
        methods, chunk = self.job.methods, _Chunk(self, replications, live)
        rules, estimators = methods.rules, methods.estimators
        if methods.pooled > 1:
            return widened(chunk.by_numpy(rules, estimators))
        compiled = [i for i, estimator in enumerate(estimators) if self.compiles(estimator)]
        others = [i for i in range(len(estimators)) if i not in compiled]
        given = [i for i, rule in enumerate(rules) if rule and not self.compiles(rule)]
        together = [i for i in range(len(rules)) if i not in given]

        sizes = [len(estimator.parameters) for estimator in estimators]
        columns = np.split(np.arange(sum(sizes)), np.cumsum(sizes)[:-1])
        parts, cells = [], []
        for tally, some_rules, some_estimators in (
            *((chunk.by_kernel, some, compiled) for some in (together, *([i] for i in given))),
            (chunk.by_numpy, range(len(rules)), others),
        ):
            if some_rules and some_estimators:
                chosen = tuple(estimators[i] for i in some_estimators)
                parts.append(widened(tally(tuple(rules[i] for i in some_rules), chosen)))
                cells += [sum(sizes) * i + columns[j] for i in some_rules for j in some_estimators]
        order = np.argsort(np.concatenate(cells))
        return {name: x[..., order] for name, x in joined(np, list(_completed(parts))).items()}


def reps_of(jobs: Sequence["CoverageJob"], reps: int | None) -> int | None:
    """`reps` if the data sets among the processes allow it, and by default all that they do."""
    recorded = [(job.process, job.methods) for job in jobs if isinstance(job.process, Dataset)]
    if reps is None and recorded:
        reps = max(min(data.runs.shape[0] // (methods.runs or 1) for data, methods in recorded), 1)
    for data, methods in recorded:
        data._require((reps or 0) * (methods.runs or 1), methods.length)
    return reps


def _completed(parts: Sequence[Tally]) -> Iterator[Tally]:
    """A part without a rule lacks the sums of the paths alone, which are the same in each cell."""
    known = {name: x[..., :1] for part in parts for name, x in part.items()}
    for part in parts:
        cells = part["intervals"].shape[-1]
        yield {name: part.get(name, x.repeat(cells, axis=-1)) for name, x in known.items()}


class _Chunk:
    """Some replications' paths and cuts, on whichever side asks for them, each made once."""

    def __init__(self, work: HostedCoverage, replications: np.ndarray, live: np.ndarray) -> None:
        self._work, self._job, self._length = work, work.job, work.job.methods.length
        self._replications, self._live = replications.astype(np.uint32), live
        self._each = work.job.methods.runs or 1
        self._lanes = self._each * int(live.sum())
        self._cuts: dict[int, list[results.Cut]] = {}

    @functools.cached_property
    def _rows(self) -> np.ndarray:
        """[lanes, time], where the runs of a replication are neighbours."""
        process, numbers = self._job.process, self._replications[self._live].astype(int)
        if self._work.compiles(process):
            values = np.asarray(self._values)[: self._length, : self._lanes]
            return np.ascontiguousarray(values.T, float)
        if isinstance(process, Dataset) and self._each > 1:
            rows = self._each * numbers[:, None] + np.arange(self._each)
            return process._read(rows.ravel(), self._length)
        return self._job.runs(numbers).reshape(self._lanes, -1)

    @functools.cached_property
    def _values(self) -> Any:
        """[time, lanes], filled out to whole blocks and a whole chunk."""
        room = -(-(self._job.room or self._length) // paths.BLOCK) * paths.BLOCK
        if self._work.compiles(self._job.process):
            source = dataclasses.replace(self._work.kernel, rules=(), estimators=(), length=None)
            return self._run(_paths, source, self._job.methods.runs, self._replications, room)
        single = self._work.precision == "single"
        values = np.zeros((room, self._each * len(self._live)), np.float32 if single else float)
        values[: self._length, : self._lanes] = self._rows.T
        return values

    def _run(self, function: Any, *arguments: Any) -> Any:
        with runtime.scope(self._work.precision):
            return jax.block_until_ready(function(*arguments))

    def _cuts_of(self, rule: Rule | None) -> list[results.Cut]:
        if id(rule) not in self._cuts:
            if rule is None:
                cuts = [results.Cut(0)] * self._lanes
            elif self._work.compiles(rule):
                cut = self._run(_cut, rule, self._values, self._length)
                point, status = (np.broadcast_to(x, self._values.shape[1]) for x in cut)
                pairs = zip(point.tolist(), runtime.status_names(status).tolist(), strict=True)
                cuts = [results.Cut(*pair) for pair in pairs][: self._lanes]
            else:
                cuts = _twins(rule, self._rows)
            self._cuts[id(rule)] = cuts
        return self._cuts[id(rule)]

    def by_kernel(self, rules: tuple[Rule | None, ...], estimators: tuple[Estimator, ...]) -> dict:
        values = self._values
        if rules[0] and not self._work.compiles(rules[0]):
            point, status = np.zeros((2, values.shape[1]), np.int32)
            for lane, cut in enumerate(self._cuts_of(rules[0])):
                point[lane], status[lane] = cut.point, Status[cut.status.upper()]
            rules = (_Given(point, status),)
            if (failed := status == Status.FAILED).any():
                values = np.array(values)
                largest = np.abs(values[: self._length, failed]).argmax(axis=0)  # zeros are counted
                values[largest, failed] = np.nan
        kernel = dataclasses.replace(
            self._work.kernel, model=Recorded(values), rules=rules, estimators=estimators
        )
        return self._run(_tally, kernel, self._replications, self._live)

    def by_numpy(self, rules: tuple[Rule | None, ...], estimators: tuple[Estimator, ...]) -> dict:
        methods = dataclasses.replace(self._job.methods, rules=rules, estimators=estimators)
        job, rows = dataclasses.replace(self._job, methods=methods), self._rows
        return job.sums(rows.reshape(-1, self._each, self._length), self._cuts_of, _twins)


def _twins(method: Any, series: Any) -> list[Any]:
    if has(method, Trait.HOST):
        return method._each([(x, Units()) for x in series])
    return [method.twin(x, Units()) for x in series]


class _Given(Rule):
    """The cuts that a rule on the host has made, one for each lane."""

    point: ArrayLike
    status: ArrayLike

    def _across(self, lanes: Lanes) -> Cut:
        return Cut(jax.numpy.asarray(self.point, int), self.status)

    def cut(self, *_: Any) -> NoReturn:
        raise NotImplementedError

    def reference(self, *_: Any) -> NoReturn:
        raise NotImplementedError


@runtime.compiled_for_one_core
def _paths(kernel: CoverageKernel, runs: int | None, replications: Array, room: int) -> Array:
    stream = kernel._stream(runs, replications)
    return paths.held(kernel.model, stream, room, room)[0]


@runtime.compiled_for_one_core
def _cut(rule: Rule, values: Array, length: int) -> tuple[Any, Any]:
    cut = rule._across(Lanes(values, length))
    return cut.point, cut.status


@runtime.compiled_for_one_core
def _tally(kernel: CoverageKernel, replications: Array, live: Array) -> dict[str, Array]:
    return kernel(replications, live)
