"""FIFO lines of single servers, from job to job and with no event list.

A job leaves a station when its service there is over and the job as many places ahead as the next
station holds has left that one. Arrivals to a finite first station must be Poisson: the next job
to get in then comes an exponential gap after there is room, and those that balk need no step.
"""

from typing import Any, ClassVar, NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

from vsim_kernels import shapes, unrolling
from vsim_kernels.paths import Model, stepped, summed
from vsim_kernels.processes.queues.laws import GAP_SLOT, Times, service_slot
from vsim_kernels.processes.queues.occupancy import Occupancy
from vsim_kernels.random import START, Stream, exponential


class Ahead(NamedTuple):
    """What lies ahead of the next job. `free` and `opens` count from its arrival, at `now`.

    `opens` and `left` have an entry for each finite station.
    """

    free: list[Array]  # when the last job leaves each station
    opens: dict[int, Array]  # when the station has room
    left: dict[int, Float[Array, "ring reps"]]  # when recent jobs left it
    now: Array
    served: Int[Array, ""]
    more: Any = None  # what a subclass keeps


class SingleFile(Model):
    """Delays or sojourns of the jobs that get in. Time spent blocked is delay.

    `rooms` holds the most jobs at each finite station, and `ring` is a power of two no smaller.
    Rooms that are Python integers, and so not traced, let an accelerator take many jobs at once.
    The start is empty, unless there is one of these, which need exponential times:
    `stays`, the mean sojourn at each station of an unlimited line, or `present`, the state just
    after an admission.
    """

    _newer_emitters: ClassVar[bool] = True

    gap: Times
    services: list[Times]
    rooms: dict[int, Any]
    stays: Float[ArrayLike, " stations"] | None
    present: Occupancy | None
    ring: int = eqx.field(static=True)
    sojourn: bool = eqx.field(static=True)

    @property
    def _unrolled(self) -> bool:
        """Whether `left` holds, oldest first, only the jobs ahead that a room still depends on."""
        known = all(isinstance(room, int) for room in self.rooms.values())
        return shapes.current().accelerator and known and self.ring <= unrolling.MOST_PACKED

    def begin(self, stream: Stream) -> Ahead:
        state = self._first(stream)
        if not self._unrolled:
            return state
        latest = {j: state.served + jnp.arange(1 - room, 0) for j, room in self.rooms.items()}
        return state._replace(left={j: x[latest[j] & self.ring - 1] for j, x in state.left.items()})

    def _empty(self, stream: Stream) -> Ahead:
        zero, stations = jnp.zeros(stream.reps), len(self.services)
        left = dict.fromkeys(self.rooms, jnp.zeros((self.ring, stream.reps)))
        return Ahead([zero] * stations, dict.fromkeys(left, zero), left, zero, jnp.int32(0))

    def _first(self, stream: Stream) -> Ahead:
        state, stations = self._empty(stream), len(self.services)
        u = stream.uniforms(0, 1 + stations, START)
        if self.stays is not None:  # one job's sojourns at the stations are independent
            stays = [
                exponential(v) * stay
                for v, stay in zip(u[1:], jnp.asarray(self.stays), strict=True)
            ]
            state = state._replace(free=[sum(stays[: j + 1], state.now) for j in range(stations)])
        elif self.present:
            state = self._loaded(state, stream, *self.present(stream))
        else:
            return state
        return self._wait(state, self.gap(u[0]))

    def advance(
        self, state: Ahead, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Ahead, Array]:
        times = self._times(state, stream, position, length)
        if self._unrolled:
            return unrolling.in_groups(self._steps, state, times)
        return stepped(self._step, _renewed(state), times)

    def accumulate(
        self, state: Ahead, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Ahead, Array]:
        if self._unrolled:
            return super().accumulate(state, stream, position, length)
        times = self._times(state, stream, position, length)
        return summed(self._step, _renewed(state), times, stream.reps)

    def _times(
        self, state: Ahead, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[list[Array], Array]:
        """For each job, its services and the gap after it."""
        u = stream.block(position, length, 1 + len(self.services))
        services = [service(u[service_slot(j)]) for j, service in enumerate(self.services)]
        return services, self.gap(u[GAP_SLOT])

    def _step(self, state: Ahead, times: tuple[list[Array], Array]) -> tuple[Ahead, Array]:
        state, value = self._serve(state, times[0])
        return self._wait(state, times[1]), value

    def _steps(self, state: Ahead, times: tuple[list[Array], Array]) -> tuple[Ahead, Array]:
        """Some jobs, with no write to a ring, which would be a launch."""
        state, count, values = _renewed(state), len(times[1]), []
        gone = {j: list(x[:count]) for j, x in state.left.items()}
        for job in range(count):
            state, value = self._passage(state, [service[job] for service in times[0]])
            for j, moments in gone.items():
                moments.append(state.now + state.free[j])
            opens = {j: moments.pop(0) - state.now for j, moments in gone.items()}
            state = self._wait(state._replace(opens=opens), times[1][job])
            values.append(value)
        left = {j: jnp.vstack([x[count:], *gone[j]]) for j, x in state.left.items()}
        return state._replace(left=left), jnp.stack(values)

    def _passage(self, state: Ahead, services: list[Array]) -> tuple[Ahead, Array]:
        """The state with the next job's times of leaving, and what is observed of that job."""
        time = delay = jnp.zeros_like(state.now)
        free = []
        for j, service in enumerate(services):
            begun = jnp.maximum(time, state.free[j])
            delay, time = delay + (begun - time), begun + service
            if j + 1 in self.rooms:
                moved = jnp.maximum(time, state.opens[j + 1])
                delay, time = delay + (moved - time), moved
            free.append(time)
        return state._replace(free=free), time if self.sojourn else delay

    def _serve(self, state: Ahead, services: list[Array]) -> tuple[Ahead, Array]:
        """Take one job down the line."""
        (state, value), opens, left = self._passage(state, services), {}, {}
        for j, room in self.rooms.items():
            newest, oldest = state.served & self.ring - 1, state.served + 1 - room & self.ring - 1
            moment = state.now + state.free[j]
            left[j] = lax.dynamic_update_index_in_dim(state.left[j], moment, newest, 0)
            opens[j] = lax.dynamic_index_in_dim(left[j], oldest, keepdims=False) - state.now
        return state._replace(opens=opens, left=left, served=state.served + 1), value

    def _wait(self, state: Ahead, gap: Array) -> Ahead:
        """Move on to the next job that gets in."""
        if 0 in self.rooms:
            gap = gap + jnp.maximum(state.opens[0], 0)
        return state._replace(
            free=[time - gap for time in state.free],
            opens={j: time - gap for j, time in state.opens.items()},
            now=state.now + gap if self.rooms else state.now,
        )

    def _loaded(
        self, state: Ahead, stream: Stream, jobs: list[Array], blocked: list[Array]
    ) -> Ahead:
        """Serve the jobs present, oldest first, each for no time where it has already been."""
        unserved = [sum(jobs[: j + 1]) - blocked[j] for j in range(len(jobs))]
        most = unserved[-1].max()

        def serve(index: Array, state: Ahead) -> Ahead:
            behind = most - 1 - index
            u = stream.uniforms(1 + behind, len(jobs), START)
            draws = zip(self.services, u, unserved, strict=True)
            return self._serve(state, [(behind < count) * law(v) for law, v, count in draws])[0]

        with shapes.expected("start"):
            return lax.fori_loop(0, most, serve, state)


def _renewed(state: Ahead) -> Ahead:
    """In single precision the clock starts again, to stay small beside a service time."""
    if state.now.dtype == "float64":
        return state
    left = {j: times - state.now for j, times in state.left.items()}
    return state._replace(left=left, now=jnp.zeros_like(state.now))
