"""One job that has methods which cannot be compiled: NumPy functions, or recorded runs."""

import contextlib
import dataclasses
import types
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vsim.core import calls, checks
from vsim.core.calls import Call, Outcome
from vsim.core.interpreters import Interpreters, Parcel, Unsendable
from vsim.errors import InputError
from vsim.studies.engine.executors import shipping
from vsim.studies.engine.executors.devices import DevicePool
from vsim.studies.engine.executors.runner import Runner
from vsim.studies.engine.job import Cost, Job, Tally, merge, widened
from vsim.studies.engine.plan import Plan

NOTES = "notes"
"""Under this key a task's tally carries what the user is to be told. The engine takes it out."""

_MOST_LANES, _VALUES, _BYTES = 256, 2**20, 2**28  # of a chunk
_HELD = 64  # bytes for each value of a path, on the host and on the device


def is_hosted(job: Job) -> bool:
    return any(True for _ in calls.on_host(job))


def runner_of(
    job: Job, plan: Plan, reps: int, pool: DevicePool | None, threads: int, others: Interpreters
) -> "Runner | HostRunner":
    if is_hosted(job):
        return HostRunner(job, plan, reps, pool, threads, others)
    return Runner(job, plan, reps, pool, threads)


def chunk_of(cost: Cost, plan: Plan, reps: int) -> int:
    fitting = max(min(_MOST_LANES, _VALUES // cost.observations, _BYTES // cost.bytes), 1)
    chunk = min(plan.chunk or 1 << fitting.bit_length() - 1, 1 << (reps - 1).bit_length())
    return -(-chunk // cost.group) * cost.group


class HostRunner:
    """As `Runner`, a chunk at a time. The job compiles what it can, and calls the rest."""

    code = None

    def __init__(
        self,
        job: Job,
        plan: Plan,
        reps: int,
        pool: DevicePool | None,
        threads: int,
        interpreters: Interpreters,
    ) -> None:
        cost = job.cost
        self.step = chunk_of(cost, plan, reps)
        checks.fits_in_memory(
            f"a chunk of {self.step:,} replications of {cost.observations:,} observations",
            max(cost.bytes, _HELD * cost.observations)
            * self.step
            * min(threads, -(-reps // self.step)),
            "Lower n, chunk or threads.",
        )
        self._pool, self._interpreters = pool, interpreters
        self._parcels: dict[int, Parcel | Unsendable] = {}
        with calls.Part(self._spread).running():
            self._kernel = job.on_host(plan)

    def settle(self) -> int:
        return self.step

    def tally(self, first: int, count: int) -> Tally:
        part, lanes = calls.Part(self._spread), np.arange(self.step)
        total: Any = None
        with part.running(), self._pool.borrowed() if self._pool else contextlib.nullcontext():
            for done in range(0, count, self.step):
                sums = self._kernel(first + done + lanes, done + lanes < count)
                total = merge(total, widened(sums))
        return total | {NOTES: part.notes}

    def _spread(self, method: Any, call: Call, items: Sequence[Any]) -> Outcome:
        pool = self._interpreters
        results, notes = [], calls.Notes()
        if not pool.worthwhile:
            results, notes = pool.here(call, items, until_worthwhile=True)
        if not (left := items[len(results) :]):
            return results, notes
        try:
            more, said = pool.elsewhere(call.name, self._parcel(method, call), left)
        except Unsendable as error:
            self._parcels[id(method)] = error
            more, said = pool.here(call, left, until_worthwhile=False)
            said[f"{call.name} unsendable"] = (
                f"{call.name} runs on one core, as it cannot be sent to another process: {error}"
            )
        return results + more, said | notes

    def _parcel(self, method: Any, call: Call) -> Parcel:
        if id(method) not in self._parcels:
            words = [*_texts(getattr(call.function, "__code__", None)), *map(str, _values(method))]
            try:
                self._parcels[id(method)] = Parcel(shipping.pack(call, " ".join(words)))
            except Exception as error:
                cause = error.__cause__ if isinstance(error, InputError) else None
                raise Unsendable(cause or error) from None
        if isinstance(parcel := self._parcels[id(method)], Unsendable):
            raise Unsendable(*parcel.args)
        return parcel


def _values(method: Any) -> Iterator[Any]:
    values = (getattr(method, field.name) for field in dataclasses.fields(method))
    return (value for value in values if isinstance(value, str))


def _texts(code: Any) -> Iterator[str]:
    """A function's literal strings, which may be specs of other registered methods."""
    for constant in code.co_consts if isinstance(code, types.CodeType) else ():
        yield from [constant] if isinstance(constant, str) else _texts(constant)


def shapes_of(job: Job, plan: Plan) -> Tally:
    """A tally of a few replications, for the sake of its fields."""
    group, alone = job.cost.group, dataclasses.replace(plan, backend="numpy", chunk=None)
    tally = HostRunner(job, alone, group, None, 1, Interpreters(1)).tally(0, group)
    return {name: x for name, x in tally.items() if name != NOTES}
