"""A closed network of terminals, a CPU and storage devices."""

from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, UInt32

from vsim_kernels.processes.calendar import Calendar
from vsim_kernels.processes.events import (
    EVENTS_A_CHECK,
    NEVER,
    NO_OBSERVATION,
    EventModel,
    drawn,
    rows,
)
from vsim_kernels.random import START, Stream, exponential
from vsim_kernels.staging import once

TERMINALS, CPU = 0, 1
"""Stations; the devices follow."""


class Network(NamedTuple):
    """`began` and `number` are kept only for response times, in the order of the calendar."""

    calendar: Calendar  # when each job reaches its next station, and which
    free: Float[Array, "stations reps"]  # when each station will have done the work that it has
    began: Float[Array, "jobs reps"] | None
    number: Int[Array, "jobs reps"] | None
    observed: Int[Array, " reps"]
    events: UInt32[Array, " reps"]


class Interactive(EventModel):
    """An event is a job's arrival at a station, where FIFO service at once fixes its departure.

    Each event draws that job's time there and its next station. `routes` is the distribution
    function of the station after the CPU. The output is the wait at station `watched`, or the
    response time if `response`.

    All jobs arrive somewhere at time 0. If `steady`, the last does so at the watched station, and
    the others, which go unobserved, where `others[station, jobs left]` puts them.
    """

    _together: ClassVar[int] = 2

    means: Float[ArrayLike, " stations"]
    routes: Float[ArrayLike, " stations"]
    others: Float[ArrayLike, "servers jobs jobs"]
    watched: Int[ArrayLike, ""]
    steady: Int[ArrayLike, ""]
    response: bool = eqx.field(static=True)

    def open(self, stream: Stream) -> Network:
        servers, jobs, _ = jnp.shape(self.others)
        nothing = jnp.zeros(stream.reps, jnp.int32)

        def fill(placed: Array, law_and_u: tuple[Array, Array]) -> tuple[Array, Array]:
            law, u = law_and_u
            placed += drawn(law[jobs - 1 - placed].T, u)
            return placed, placed

        u = stream.uniforms(rows(servers), 1, START)[0]
        ends = lax.scan(fill, nothing, (jnp.asarray(self.others), u))[1]
        station = CPU + (rows(jobs) >= ends[:, None]).sum(axis=0, dtype=jnp.int32)
        station = jnp.where(station > servers, TERMINALS, station).at[-1].set(self.watched)
        due = jnp.zeros((jobs, stream.reps))
        return Network(
            calendar=Calendar.at_zero(station * self.steady, servers + 1),
            free=jnp.zeros((servers + 1, stream.reps)),
            began=due if self.response else None,
            number=jnp.full(due.shape, NO_OBSERVATION, jnp.int32) if self.response else None,
            observed=nothing,
            events=nothing.astype(jnp.uint32),
        )

    def renewed(self, network: Network) -> Network:
        calendar, shift = network.calendar.renewed()
        began = None if network.began is None else network.began - shift
        return network._replace(calendar=calendar, free=network.free - shift, began=began)

    def event(self, network: Network, stream: Stream) -> tuple[Network, Array, Array]:
        now, station = network.calendar.first
        duration, route = stream.stored(network.events, 2)

        def at_station(table: Any) -> Array:
            chosen, *others = table
            for j, entry in enumerate(others, 1):
                chosen = jnp.where(station == j, entry, chosen)
            return chosen

        def waited() -> Array:
            backlog = at_station(network.free) - now
            return jnp.where((station != TERMINALS) & (backlog > 0), backlog, 0.0)

        wait, work = once(lambda: (waited(), exponential(duration)))
        due = once(lambda: now + (wait + work * at_station(jnp.asarray(self.means))))
        onward = jnp.where(station == CPU, drawn(self.routes, route), CPU)

        unobserved = jnp.asarray((len(network.calendar.times) - 1) * self.steady, jnp.uint32)
        counts = (station == self.watched) & (network.events >= unobserved)
        index, value = jnp.where(counts, network.observed, NO_OBSERVATION), wait
        began, number = network.began, network.number
        if began is None or number is None:
            calendar, _ = network.calendar.replaced(due, onward)
        else:
            index, value = jnp.where(counts, number[0], index), now - began[0]
            calendar, (began, number) = network.calendar.replaced(
                due,
                onward,
                (began, jnp.where(counts, due, began[0])),
                (number, jnp.where(counts, network.observed, number[0])),
            )
        free = jnp.where(rows(len(network.free)) == station, due, network.free)
        later = Network(
            calendar, free, began, number, network.observed + counts, network.events + 1
        )
        spent = network.events >= jnp.uint32(2**32 - 2 * EVENTS_A_CHECK)  # no variate is used twice
        return later, jnp.where(spent, NEVER, index), value
