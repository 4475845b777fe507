"""What is recorded of a line that runs event by event: figures by the clock, or by the job."""

import functools
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Bool, Float

from vsim_kernels import shapes
from vsim_kernels.processes.queues.events import (
    ARRIVAL,
    NOTHING,
    EventModel,
    Floor,
    Network,
    rearranged,
    run_down,
)
from vsim_kernels.random import START, Stream
from vsim_kernels.staging import once

_TICK = NOTHING - 1


class Watch(NamedTuple):
    floor: Floor
    tick: Array  # the time until the next observation
    total: Array  # since the last one


class Timed(EventModel):
    """`jobs` at the start of each span of `every`, or `mean_jobs` or `balked` over it.

    The first observation comes late by a uniform share of `stagger`.
    """

    network: Network
    every: Float[ArrayLike, ""]
    stagger: Float[ArrayLike, ""]
    output: str = eqx.field(static=True)

    def begin(self, stream: Stream) -> Watch:
        late = stream.uniforms(0, 3, START)[2].astype(float) * self.stagger
        tick = late if self.output == "jobs" else late + self.every
        return Watch(self.network.begin(stream), tick, jnp.zeros(stream.reps))

    def step(self, state: Watch, stream: Stream, live: Array) -> tuple[Watch, Array, Array]:
        def next_event() -> tuple[Array, Array]:
            event, wait = self.network.next_event(state.floor)
            event = jnp.where(live, jnp.where(state.tick <= wait, _TICK, event), NOTHING)
            return event, jnp.where(live, jnp.where(state.tick <= wait, state.tick, wait), 0)

        event, wait = once(next_event)
        floor, moves = self.network.after(state.floor, stream, event, wait)

        observed, jobs = event == _TICK, jnp.asarray(sum(state.floor.jobs), float)
        tick = jnp.where(observed, self.every, state.tick - wait)
        if self.output == "jobs":
            return Watch(floor, tick, state.total), observed, jobs
        lost = (event == ARRIVAL) & ~moves[0].enters
        total = state.total + (lost if self.output == "balked" else jobs * wait / self.every)
        return Watch(floor, tick, jnp.where(observed, 0, total)), observed, total


class Ledger(NamedTuple):
    """Each job carries its time so far. In a queue it carries that less the time of joining."""

    floor: Floor
    now: Array
    serving: list[Float[Array, "servers reps"]]
    listed: dict[int, list[Array]]  # the short queues, from the front
    waiting: dict[int, Float[Array, " places*reps"]]  # the others
    taken: dict[int, Array]  # from the front of each of those that is FIFO
    overflowed: Bool[Array, " reps"]


class Departures(EventModel):
    """Delays or sojourns in order of leaving. Time spent blocked is delay.

    Each station keeps up to `buffers` waiting jobs, and a replication that needs more gives NaN.
    Jobs present at the start count their time from there.
    """

    network: Network
    buffers: tuple[int, ...] = eqx.field(static=True)
    lifo: tuple[bool, ...] = eqx.field(static=True)
    sojourn: bool = eqx.field(static=True)

    def begin(self, stream: Stream) -> Ledger:
        floor = self.network.begin(stream)
        serving = [jnp.where(x < jnp.inf, x * self.sojourn, 0) for x in floor.clocks]
        zero, sizes = jnp.zeros(stream.reps), dict(enumerate(self.buffers))
        short = 8 if shapes.current().accelerator else 4  # rows that cost less than a scatter
        listed = {j: [zero] * size for j, size in sizes.items() if 0 < size <= short}
        # A spare place lets every step write, whether or not a job joins.
        waiting = {j: jnp.tile(zero, size + 1) for j, size in sizes.items() if size > short}
        taken = dict.fromkeys(waiting, jnp.zeros_like(floor.arrived))
        return Ledger(floor, zero, serving, listed, waiting, taken, self._over(floor))

    def renewed(self, state: Ledger) -> Ledger:
        """In single precision the clock starts again, to stay small beside a service time."""
        if state.now.dtype == "float64":
            return state
        shifted = {j: x.reshape(-1, len(state.now)) + state.now for j, x in state.waiting.items()}
        waiting = {j: x.ravel() for j, x in shifted.items()}
        listed = {j: [row + state.now for row in rows] for j, rows in state.listed.items()}
        return state._replace(now=jnp.zeros_like(state.now), listed=listed, waiting=waiting)

    def step(self, state: Ledger, stream: Stream, live: Array) -> tuple[Ledger, Array, Array]:
        network = self.network

        def next_event() -> tuple[Array, Array]:
            event, wait = network.next_event(state.floor)
            return jnp.where(live, event, NOTHING), jnp.where(live, wait, 0)

        event, wait = once(next_event)
        floor, moves = network.after(state.floor, stream, event, wait)

        now, carried = state.now + wait, jnp.zeros_like(wait)
        serving, listed, waiting, taken = [], {}, {}, {}
        for j, move in enumerate(moves):
            beginning = carried
            if j in state.listed:
                listed[j], called = self._short_queue(state, j, carried - now, move.leaves)
            elif j in state.waiting:
                waiting[j], taken[j], called = self._queue(state, j, carried - now, move.leaves)
            if self.buffers[j]:
                beginning = jnp.where(move.leaves, called + now, carried)
            beginning = beginning + move.service if self.sojourn else beginning
            clocks = run_down(state.floor.clocks[j], wait)
            serving.append(rearranged(clocks, move, state.serving[j], beginning, 0.0))
            carried = state.serving[j][0] - jnp.where(clocks[0] < -network.slack, clocks[0], 0)
        overflowed = state.overflowed | self._over(floor)
        value = jnp.where(overflowed, jnp.nan, carried)
        after = Ledger(floor, now, serving, listed, waiting, taken, overflowed)
        return after, moves[-1].leaves, value

    def _short_queue(
        self, state: Ledger, j: int, joining: Array, leaves: Array
    ) -> tuple[list[Array], Array]:
        """As `_queue`, where the jobs move up."""
        length, rows = state.floor.jobs[j] - self.network.servers[j], state.listed[j]
        joined = [jnp.where(length == place, joining, row) for place, row in enumerate(rows)]
        if not self.lifo[j]:
            moved = (jnp.where(leaves, *pair) for pair in zip(rows[1:], joined, strict=False))
            return [*moved, joined[-1]], rows[0]
        called = rows[0]
        for place, row in enumerate(rows[1:], 1):
            called = jnp.where(length > place, row, called)
        return joined, called

    def _queue(
        self, state: Ledger, j: int, joining: Array, leaves: Array
    ) -> tuple[Array, Array, Array]:
        """Put `joining` behind the queue of station j, and read the job whose turn is next."""
        reps, places = len(leaves), self.buffers[j] + 1
        length = jnp.clip(state.floor.jobs[j] - self.network.servers[j], 0, places - 1)
        front = state.taken[j]

        def index(place: Array) -> Array:
            return jnp.where(place < places, place, place - places) * reps + jnp.arange(
                reps, dtype=jnp.int32
            )

        unchecked: dict = {"mode": "promise_in_bounds", "wrap_negative_indices": False}
        queue = state.waiting[j].at[index(front + length)].set(joining, **unchecked)
        if self.lifo[j]:
            return queue, front, queue.at[index(jnp.maximum(length - 1, 0))].get(**unchecked)
        after = front + (leaves & (length > 0))
        return queue, jnp.where(after < places, after, 0), queue.at[index(front)].get(**unchecked)

    def _over(self, floor: Floor) -> Array:
        limits = zip(floor.jobs, self.network.servers, self.buffers, strict=True)
        return functools.reduce(jnp.logical_or, (jobs > c + size for jobs, c, size in limits))
