"""One FIFO station with unlimited room, by Kiefer and Wolfowitz's recursion."""

import abc
from typing import ClassVar

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels import shapes, unrolling
from vsim_kernels.paths import Model, stepped, summed
from vsim_kernels.processes.queues.laws import Residual, Times
from vsim_kernels.random import START, Stream, exponential

Work = list[Array] | Array
"""The time until each server is free, soonest first: a row a server, in a list if they are few."""

_MOST_LISTED = 4


class FirstWork(eqx.Module):
    """The stationary work that the first job finds."""

    @abc.abstractmethod
    def __call__(self, stream: Stream) -> Float[Array, "servers reps"]: ...


class Ladder(FirstWork):
    """One server: a sum of `height`s, with another after each with probability `chance`.

    That is the delay in GI/M/1, with exponential heights, and in M/G/1, with residual services.
    """

    chance: Float[ArrayLike, ""]
    height: Residual

    def __call__(self, stream: Stream) -> Array:
        count = jnp.floor(jnp.log(stream.uniforms(0, 1, START)[0]) / jnp.log(self.chance))

        def add(index: Array, total: Array) -> Array:
            height = self.height(*stream.uniforms(1 + index, 2, START))
            return total + jnp.where(index < count, height, 0)

        with shapes.expected("start"):
            return lax.fori_loop(0, count.max().astype(int), add, jnp.zeros(stream.reps))[None]


class ErlangC(FirstWork):
    """M/M/c. `at_most[k]` is the chance of k jobs or fewer, and `wait` the mean of a wait.

    A job that waits finds the other servers free an exponential service after its own.
    """

    at_most: Float[ArrayLike, " servers"]
    wait: Float[ArrayLike, ""]
    service: Float[ArrayLike, ""]

    def __call__(self, stream: Stream) -> Array:
        at_most = jnp.asarray(self.at_most)[:, None]
        u, v = stream.uniforms(jnp.arange(len(at_most))[:, None], 2, START)
        busy, times = u[0] > at_most, exponential(v)
        others = (busy * times * self.service).at[-1].set(0)
        return jnp.sort(busy[-1] * times[-1] * self.wait + others, axis=0)


class Workloads(Model):
    """Delays or sojourns in order of arrival. Without `first`, the station starts empty."""

    _newer_emitters: ClassVar[bool] = True

    gap: Times
    service: Times
    first: FirstWork | None
    servers: int = eqx.field(static=True)
    sojourn: bool = eqx.field(static=True)

    def begin(self, stream: Stream) -> Work:
        work = self.first(stream) if self.first else jnp.zeros((self.servers, stream.reps))
        return list(work) if self.servers <= _MOST_LISTED else work

    def advance(
        self, state: Work, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Work, Array]:
        times = self._times(stream, position, length)
        if shapes.current().accelerator and not isinstance(state, list):
            return unrolling.in_groups(self._steps, state, times)
        return stepped(self._step, state, times)

    def accumulate(
        self, state: Work, stream: Stream, position: ArrayLike, length: int
    ) -> tuple[Work, Array]:
        if shapes.current().accelerator:
            return super().accumulate(state, stream, position, length)
        return summed(self._step, state, self._times(stream, position, length), stream.reps)

    def _times(self, stream: Stream, position: ArrayLike, length: int) -> tuple[Array, Array]:
        u, v = stream.block(position, length, 2)
        return self.service(u), self.gap(v)

    def _steps(self, work: Array, times: tuple[Array, Array]) -> tuple[Array, Array]:
        """Some jobs, who can meet only as many of the servers. One sort then files their ends."""
        count = len(times[0])
        soonest: Work = list(work[:count])
        now, ends, values = jnp.zeros_like(work[0]), [], []
        for job, (service, gap) in enumerate(zip(*times, strict=True)):
            ends.append(now + (soonest[0] + service))
            soonest, value = self._step(soonest, (service, gap))
            if self.servers > count:
                soonest = soonest[: count - 1 - job]
            now = now + gap
            values.append(value)
        if self.servers <= count:
            return jnp.stack(soonest), jnp.stack(values)
        left = lax.sort(jnp.concatenate([work, jnp.stack(ends)]), 0, is_stable=False)[count:] - now
        return jnp.where(left > 0, left, 0.0), jnp.stack(values)

    def _step(self, work: Work, times: tuple[Array, Array]) -> tuple[Work, Array]:
        service, gap = times
        done = work[0] + service

        def inserted(below: Array, above: ArrayLike) -> Array:
            left = jnp.minimum(jnp.maximum(done, below), above) - gap
            return jnp.where(left > 0, left, 0.0)

        value = done if self.sojourn else work[0]
        if isinstance(work, list):
            return [*map(inserted, work[:-1], work[1:]), inserted(work[-1], jnp.inf)], value
        return inserted(work, jnp.pad(work[1:], ((0, 1), (0, 0)), constant_values=jnp.inf)), value
