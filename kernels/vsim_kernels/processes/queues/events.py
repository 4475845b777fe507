"""Any line, event by event. Every replication takes its own next event at each step.

An event is an arrival, or one job leaving one station. A server's clock runs on below zero while
its job is blocked, so blocked jobs move in the order in which they finished. Of events at one
instant, the furthest downstream comes first.
"""

import abc
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from vsim_kernels import shapes, unrolling
from vsim_kernels.paths import Model
from vsim_kernels.processes.queues.laws import GAP_SLOT, Residual, Times, service_slot
from vsim_kernels.processes.queues.occupancy import Occupancy
from vsim_kernels.random import START, Stream
from vsim_kernels.staging import in_one_kernel, once

_MOST_ROWS = 4

NOTHING, ARRIVAL = -1, 0
"""Events. Event j + 1 is a job leaving station j."""


class Floor(NamedTuple):
    """The state of a line. Clocks are times from now, soonest first, and infinite when idle."""

    arrival: Array
    arrived: Array
    clocks: list[Float[Array, "servers reps"]]
    jobs: list[Array]
    started: list[Array]


class Move(NamedTuple):
    """What an event did at one station. `service` is infinite if none began."""

    enters: Bool[Array, " reps"]
    leaves: Bool[Array, " reps"]
    service: Array


class Network(eqx.Module):
    """The dynamics. `rooms` holds the most jobs at each finite station.

    Times closer than `instant` are one instant. `present` needs exponential services.
    """

    gap: Times
    first_gap: Residual
    services: list[Times]
    rooms: dict[int, Int[ArrayLike, ""]]
    present: Occupancy | None
    instant: Float[ArrayLike, ""]
    servers: tuple[int, ...] = eqx.field(static=True)

    @property
    def slack(self) -> Array:
        """`instant`, widened to what single precision can tell apart."""
        return jnp.asarray(self.instant) * (1 if jnp.result_type(float) == "float64" else 1e4)

    def begin(self, stream: Stream) -> Floor:
        none = jnp.zeros(stream.reps, jnp.int32)
        jobs = [none] * len(self.servers)
        clocks = [jnp.full((servers, stream.reps), jnp.inf) for servers in self.servers]
        if self.present:
            jobs, blocked = self.present(stream)
            places = jnp.arange(max(self.servers))[:, None]
            for j, u in enumerate(stream.uniforms(1 + places, len(jobs), START)):
                rest = jnp.where(places < blocked[j], 0, self.services[j](u))
                rest = jnp.where(places < jobs[j], rest, jnp.inf)[: self.servers[j]]
                clocks[j] = jnp.sort(rest, axis=0).astype(float)
        arrival = self.first_gap(*stream.uniforms(0, 2, START)).astype(float)
        started = [none] * len(jobs)
        return Floor(arrival, none, clocks, jobs, started)

    def next_event(self, floor: Floor) -> tuple[Array, Array]:
        """The event, and the time until it."""
        event, wait = jnp.full(floor.arrived.shape, ARRIVAL, jnp.int32), floor.arrival
        for j, clocks in enumerate(floor.clocks):
            first = (clocks[0] <= jnp.maximum(wait, 0) + self.slack) & self._open(floor, j + 1)
            event, wait = jnp.where(first, j + 1, event), jnp.where(first, clocks[0], wait)
        return event, jnp.maximum(wait, 0)

    def after(
        self, floor: Floor, stream: Stream, event: Array, wait: Array
    ) -> tuple[Floor, list[Move]]:
        """The line once `wait` has passed and `event` has happened."""
        clocks, jobs, started, moves = [], [], [], []
        times = [self._drawn(floor, stream, event, parity) for parity in (0, 1)]
        for j, servers in enumerate(self.servers):
            enters, leaves = event == j, event == j + 1
            if j == 0:
                enters &= self._open(floor, 0)
            starts = enters & (floor.jobs[j] < servers) | leaves & (floor.jobs[j] > servers)
            moves.append(Move(enters, leaves, jnp.where(starts, times[(j + 1) % 2], jnp.inf)))
            running = run_down(floor.clocks[j], wait)
            clocks.append(rearranged(running, moves[j], running, moves[j].service, jnp.inf))
            jobs.append(floor.jobs[j] + enters - leaves)
            started.append(floor.started[j] + starts)
        arrives = event == ARRIVAL
        arrival = jnp.where(arrives, times[0], floor.arrival - wait)
        return Floor(arrival, floor.arrived + arrives, clocks, jobs, started), moves

    def _drawn(self, floor: Floor, stream: Stream, event: Array, parity: int) -> Array:
        """The next time of the even source, or the odd one, that `event` may need.

        With the gaps as source 0 and the services of station j as source j + 1, event e can need
        only sources e and e + 1. So two variates a step serve a line of any length.
        """
        sources = range(parity, 1 + len(self.servers), 2)
        laws, counts = [self.gap, *self.services], [floor.arrived, *floor.started]
        slots = [GAP_SLOT, *map(service_slot, range(len(self.servers)))]

        def needed(of: Callable[[int], Any]) -> Array:
            chosen = of(parity)
            for source in sources[1:]:
                chosen = jnp.where(event >= source - 1, of(source), chosen)
            return chosen

        u = once(
            lambda: stream.uniform(needed(counts.__getitem__), needed(lambda s: np.int32(slots[s])))
        )
        return once(lambda: needed(lambda source: laws[source](u)))

    def _open(self, floor: Floor, station: int) -> ArrayLike:
        return floor.jobs[station] < self.rooms[station] if station in self.rooms else True


def _by_rows(clocks: Array) -> bool:
    """An accelerator fuses work on single rows with that on the rest of the state."""
    return shapes.current().accelerator and len(clocks) <= _MOST_ROWS


def run_down(clocks: Array, wait: Array) -> Array:
    return jnp.stack([row - wait for row in clocks]) if _by_rows(clocks) else clocks - wait


def rearranged(clocks: Array, move: Move, rows: Array, new: Array, idle: float) -> Array:
    """`rows`, which go with `clocks`, less the job that left and with `new` for one that began."""
    if len(clocks) == 1:
        return jnp.where(move.service < jnp.inf, new, jnp.where(move.leaves, idle, rows))

    def row(i: int) -> Array:
        def staying(x: Array, filler: float, by: int) -> Array:
            padded = [filler, *x, filler]
            return jnp.where(move.leaves, padded[i + 2 - by], padded[i + 1 - by])

        before = staying(clocks, jnp.inf, 0) <= move.service
        here = (staying(clocks, -jnp.inf, 1) <= move.service) | (i == 0)
        later = jnp.where(here, new, staying(rows, idle, 1))
        return jnp.where(before, staying(rows, idle, 0), later)

    if _by_rows(clocks):
        return jnp.stack([row(i) for i in range(len(clocks))])

    def shifted(x: Array, by: int, filler: float) -> Array:
        return lax.pad(x, jnp.asarray(filler, x.dtype), ((by, -by, 0), (0, 0, 0)))

    def staying(x: Array, filler: float, by: int) -> Array:
        return jnp.where(move.leaves, shifted(x, by - 1, filler), shifted(x, by, filler))

    before = staying(clocks, jnp.inf, 0) <= move.service
    here = (staying(clocks, -jnp.inf, 1) <= move.service) | (jnp.arange(len(clocks)) == 0)[:, None]
    return jnp.where(before, staying(rows, idle, 0), jnp.where(here, new, staying(rows, idle, 1)))


class Carry(NamedTuple):
    state: Any
    done: Int[Array, " reps"]  # observations of this block
    kept: Any


class EventModel(Model):
    """A model whose observations take any number of steps each."""

    _newer_emitters: ClassVar[bool] = True

    @abc.abstractmethod
    def step(self, state: Any, stream: Stream, live: Array) -> tuple[Any, Array, Array]:
        """One step of the `live` replications: the state, whether each observed, and what."""

    def renewed(self, state: Any) -> Any:
        """The state, made ready for another block."""
        return state

    def advance(
        self, state: Any, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Any, Array]:
        lanes = jnp.arange(stream.reps, dtype=jnp.int32)

        def step(carry: Carry) -> tuple[Carry, tuple[Array, Array]]:
            state, observed, value = self.step(carry.state, stream, carry.done < length)
            place = jnp.where(observed, carry.done, length) * stream.reps + lanes
            return Carry(state, carry.done + observed, None), (place, value)

        def more(carry: Carry) -> Carry:
            later, (places, values) = _some(step, carry._replace(kept=None))
            block = carry.kept.at[places].set(
                values, mode="promise_in_bounds", wrap_negative_indices=False
            )
            return later._replace(kept=block)

        spare = jnp.zeros((length + 1) * stream.reps)  # the row past the end takes the other steps
        state, block = self._until(length, more, state, stream, spare)
        return state, block.reshape(length + 1, -1)[:-1]

    def accumulate(
        self, state: Any, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Any, Array]:
        def step(carry: Carry) -> tuple[Carry, None]:
            state, observed, value = self.step(carry.state, stream, carry.done < length)
            total = carry.kept + jnp.where(observed, value, 0)
            return Carry(state, carry.done + observed, total), None

        nothing = jnp.zeros(stream.reps)
        return self._until(length, lambda carry: _some(step, carry)[0], state, stream, nothing)

    def _until(
        self, length: int, more: Callable[[Carry], Carry], state: Any, stream: Stream, kept: Array
    ) -> tuple[Any, Array]:
        first = Carry(self.renewed(state), jnp.zeros(stream.reps, jnp.int32), kept)
        slowest = length + 4.5 * length**0.5  # of a chunk's lanes, in average observations
        with shapes.expected("events", per=_steps() / slowest):
            last = lax.while_loop(lambda carry: carry.done.min() < length, more, first)
        return last.state, last.kept


def _steps() -> int:
    """Between two looks at whether all have finished. A look stalls an accelerator."""
    return 64 if shapes.current().accelerator else 16


def _some(step: Callable[[Carry], tuple[Carry, Any]], carry: Carry) -> tuple[Carry, Any]:
    if (shape := shapes.current()).accelerator:
        return unrolling.scan(lambda now, _: step(now), carry, np.arange(_steps()), shape.events)
    return in_one_kernel(lambda: lax.scan(lambda now, _: step(now), carry, length=_steps()))
