"""A closed network of terminals, a CPU and storage devices."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int, UInt32

from vsim_kernels.processes.events import (
    NEVER,
    NO_OBSERVATION,
    EventModel,
    drawn,
    least,
    pick,
    rows,
)
from vsim_kernels.random import START, Stream, exponential

TERMINALS, CPU = 0, 1
"""Stations; the devices follow."""


class Network(NamedTuple):
    """Times count from the last event. `began` and `number` are kept only for response times."""

    due: Float[Array, "jobs reps"]  # when each job reaches its next station
    station: Int[Array, "jobs reps"]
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
            due=due,
            station=station * self.steady,
            free=jnp.zeros((servers + 1, stream.reps)),
            began=due if self.response else None,
            number=jnp.full(due.shape, NO_OBSERVATION, jnp.int32) if self.response else None,
            observed=nothing,
            events=nothing.astype(jnp.uint32),
        )

    def event(self, network: Network, stream: Stream) -> tuple[Network, Array, Array]:
        now, job = least(network.due)
        moves = rows(len(network.due)) == job
        station = pick(network.station, moves)
        here = rows(len(network.free)) == station

        duration, route = stream.uniforms(network.events, 2)
        wait = jnp.where(station == TERMINALS, 0.0, jnp.maximum(pick(network.free, here) - now, 0))
        stay = wait + exponential(duration) * pick(jnp.asarray(self.means)[:, None], here)
        onward = jnp.where(station == CPU, drawn(self.routes, route), CPU)

        unobserved = jnp.asarray((len(network.due) - 1) * self.steady, jnp.uint32)
        counts = (station == self.watched) & (network.events >= unobserved)
        index, value = jnp.where(counts, network.observed, NO_OBSERVATION), wait
        began, number = network.began, network.number
        if began is not None and number is not None:
            renewed = moves & counts
            index, value = jnp.where(counts, pick(number, moves), index), now - pick(began, moves)
            began = jnp.where(renewed, stay, began - now)
            number = jnp.where(renewed, network.observed, number)
        later = Network(
            due=jnp.where(moves, stay, network.due - now),
            station=jnp.where(moves, onward, network.station),
            free=jnp.where(here, stay, network.free - now),
            began=began,
            number=number,
            observed=network.observed + counts,
            events=network.events + 1,
        )
        return later, jnp.where(later.events == 0, NEVER, index), value  # no variate is used twice
