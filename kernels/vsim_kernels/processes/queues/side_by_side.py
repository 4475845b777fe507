"""FIFO lines with several servers at a station, from job to job and with no event list.

The k-th service to begin at a station takes its k-th time, whichever job that is. It begins once
c fewer jobs have left, so of the c jobs then in service the first to finish is the next to leave.
Each step therefore takes one job into every station and one out, and c - 1 stay behind.

The steps begin with c - 1 blanks at each station. The jobs present at the start follow as
arrivals at time 0, each served for no time where it has already been.
"""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike

from vsim_kernels.loops import higher
from vsim_kernels.processes.queues.laws import GAP_SLOT, Residual, service_slot
from vsim_kernels.processes.queues.single_file import Ahead, SingleFile
from vsim_kernels.random import START, Stream
from vsim_kernels.staging import once


class Job(NamedTuple):
    """`end` counts from the latest arrival. `spent` is the delay or sojourn up to then."""

    end: Array
    spent: Array


class Stations(NamedTuple):
    staying: list[list[Job]]  # soonest first
    jobs: list[Array]  # at the start, as is `blocked`
    blocked: list[Array]


class SideBySide(SingleFile):
    """Delays or sojourns in order of leaving, on a line whose first queue has no limit.

    `rooms` holds one more than the waiting places of each finite station. `present` is the state
    just after a departure.
    """

    first_gap: Residual
    servers: tuple[int, ...] = eqx.field(static=True)

    def begin(self, stream: Stream) -> Ahead:
        blanks = sum(self.servers) - len(self.servers)
        return self.accumulate(super().begin(stream), stream, -blanks, blanks)[0]

    def _first(self, stream: Stream) -> Ahead:
        zero, none = jnp.zeros(stream.reps), [jnp.zeros(stream.reps, jnp.int32)] * len(self.servers)
        jobs, blocked = self.present(stream) if self.present else (none, none)
        staying = [[Job(zero, zero)] * (count - 1) for count in self.servers]
        return self._empty(stream)._replace(more=Stations(staying, jobs, blocked))

    def _times(
        self, state: Ahead, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[list[Array], Array]:
        # Jobs are numbered from 0 as they leave, and as they enter each station.
        leaving = (
            jnp.asarray(position).astype(jnp.int32) + np.arange(length, dtype=np.int32)[:, None]
        )
        jobs, blocked = state.more.jobs, state.more.blocked

        def entering(j: int) -> Array:
            """The number at station j, from the first job that was there or came later."""
            return leaving + sum(count - 1 for count in self.servers[j:]) - sum(jobs[j + 1 :])

        def service(j: int) -> Array:
            number, begun = entering(j), jnp.minimum(jobs[j], self.servers[j])
            place = jnp.where(number < begun, 1 + number, number - begun)
            slot = jnp.where(number < begun, Stream.slot(START, j), np.int32(service_slot(j)))
            u = once(lambda: stream.uniform(place, slot))
            return jnp.where(number < blocked[j], 0, self.services[j](u))

        arrival = entering(0) - jobs[0]
        gap = self.gap(once(lambda: stream.uniform(arrival, GAP_SLOT)))
        first = self.first_gap(*stream.uniforms(0, 2, START))
        gaps = jnp.where(arrival >= 0, gap, jnp.where(arrival == -1, first, 0))
        return [service(j) for j in range(len(self.servers))], gaps

    def _passage(self, state: Ahead, services: list[Array]) -> tuple[Ahead, Array]:
        time = spent = jnp.zeros_like(state.now)
        free, staying = [], []
        for j, service in enumerate(services):
            begun = higher(time, state.free[j])
            spent = spent + (begun - time)
            new = Job(begun + service, spent + service if self.sojourn else spent)
            (time, spent), *others = _with(state.more.staying[j], new)
            if j + 1 in self.rooms:
                moved = higher(time, state.opens[j + 1])
                spent, time = spent + (moved - time), moved
            free.append(time)
            staying.append(others)
        return state._replace(free=free, more=state.more._replace(staying=staying)), spent

    def _wait(self, state: Ahead, gap: Array) -> Ahead:
        staying = [[Job(end - gap, spent) for end, spent in x] for x in state.more.staying]
        return super()._wait(state, gap)._replace(more=state.more._replace(staying=staying))


def _with(jobs: list[Job], new: Job) -> list[Job]:
    """`jobs` and `new` in order of their ends. `new` goes last among equals."""
    ordered, held = [], new
    for job in jobs:
        sooner = job.end <= new.end
        ordered.append(Job(*(jnp.where(sooner, x, y) for x, y in zip(job, held, strict=True))))
        held = Job(*(jnp.where(sooner, x, y) for x, y in zip(new, job, strict=True)))
    return [*ordered, held]
