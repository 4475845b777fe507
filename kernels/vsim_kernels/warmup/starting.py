"""Run M/M/c queues from empty until a starting rule lets data collection begin.

Starting times are long-tailed, so a batch that waited for its slowest member would mostly idle.
Instead a few lanes work through the replications, each taking the next when its own is done.
"""

from typing import ClassVar, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, UInt32

from vsim_kernels import shapes
from vsim_kernels.paths import BLOCK
from vsim_kernels.processes.events import least, pick, rows
from vsim_kernels.random import START, Stream, exponential

FAILED = -1

_SLOWEST = 12  # the latest of many starts, in average ones


class _Jobs(NamedTuple):
    end: Array  # counted from the next arrival; -inf where no job has been yet
    service: Array
    gap: Array  # before its arrival
    value: Array


class _Lanes(NamedTuple):
    jobs: Int[Array, " lanes"]  # drawn so far
    serving: _Jobs  # [servers, lanes]: the oldest that are unfinished
    gap: Float[Array, " lanes"]  # between the last arrival and the next
    window: Float[Array, "3 lanes"]  # sums of 1, of the gap, and of service less rho times the gap
    errors: Float[Array, "2 lanes"]  # of the last two estimates of the load


class Starter(eqx.Module):
    """Stop after a completion at which the estimated load is within `delta` of `rho` and has risen.

    The estimate begins afresh every `window` completions. The next job to complete is always one
    of the `servers` oldest, so a step completes one of those and draws one more. Jobs draw as in
    the queue's own kernel; the gap before the first is a start variate.
    """

    _newer_emitters: ClassVar[bool] = True

    rho: Float[ArrayLike, ""]
    sojourn: Float[ArrayLike, ""]  # 1 to add the service time to the delay
    delta: Float[ArrayLike, ""]
    window: Float[ArrayLike, ""]
    budget: Int[ArrayLike, ""]
    seed: UInt32[ArrayLike, "2"]
    servers: int = eqx.field(static=True)
    double: bool = eqx.field(static=True)

    def __call__(
        self, replications: UInt32[Array, " reps"], live: Bool[Array, " reps"]
    ) -> tuple[Int[Array, " reps"], Float[Array, " reps"]]:
        """The completions passed over, or `FAILED`, and the next value. `live` ones come first."""
        size, wanted = len(replications), live.sum(dtype=jnp.int32)

        def opened(held: Array) -> Stream:
            return self.stream(replications[jnp.minimum(held, size - 1)])

        def work(carry: tuple) -> tuple:
            held, stream, lanes, starts, firsts = carry
            lanes, start, first = self._block(lanes, stream)
            done = ((start != FAILED) | (lanes.jobs - self.servers > self.budget)) & (held < wanted)
            finished = jnp.where(done, held, size)
            lanes = lanes._replace(jobs=jnp.where(done | (held >= wanted), 0, lanes.jobs))
            held = jnp.where(done, held.max() + jnp.cumsum(done, dtype=jnp.int32), held)
            starts = starts.at[finished].set(start, mode="drop")
            # The stream is carried, or XLA would derive its keys again for every variate.
            return held, opened(held), lanes, starts, firsts.at[finished].set(first, mode="drop")

        width = min(size, shapes.current().lanes)
        held = jnp.arange(width, dtype=jnp.int32)  # the replication in each lane
        results = jnp.full(size, FAILED, jnp.int32), jnp.full(size, jnp.nan, float)
        carry = held, opened(held), self._empty(jnp.zeros(len(held))), *results
        with shapes.expected("observations", per=BLOCK / (size / width + _SLOWEST)):
            return lax.while_loop(lambda carry: carry[0].min() < wanted, work, carry)[3:]

    def stream(self, replications: Array) -> Stream:
        return Stream.open(self.seed, jnp.uint32(0), replications, double=self.double)

    def _empty(self, gap: Array) -> _Lanes:
        lanes = len(gap)
        zero = jnp.zeros((self.servers, lanes))
        nobody = _Jobs(zero - jnp.inf, zero, zero, zero)
        window, errors = jnp.zeros((3, lanes)), jnp.full((2, lanes), jnp.inf, float)
        return _Lanes(jnp.zeros(lanes, jnp.int32), nobody, gap, window, errors)

    def _block(self, lanes: _Lanes, stream: Stream) -> tuple[_Lanes, Array, Array]:
        """`BLOCK` more steps, and the first completion, if any, with which collection begins."""
        empty = self._empty(exponential(stream.uniforms(0, 1, START)[0]).astype(float))
        lanes = jax.tree.map(lambda new, old: jnp.where(lanes.jobs == 0, new, old), empty, lanes)
        places = jnp.arange(BLOCK, dtype=jnp.int32)[:, None]
        sizes, after = (exponential(u) for u in stream.uniforms(lanes.jobs + places, 2))

        def step(carry: tuple, times: tuple[Array, Array]) -> tuple[tuple, tuple[Array, Array]]:
            (serving, before, window), (size, gap) = carry, times
            end, server = least(serving.end)
            freed = rows(self.servers) == server
            done = _Jobs(end, *(pick(field, freed) for field in serving[1:]))
            window, error = self._estimate(window, done)
            delay, service = jnp.maximum(end, 0), size * jnp.asarray(self.rho * self.servers, float)
            new = _Jobs(delay + service, service, before, delay + service * self.sojourn)
            serving = jax.tree.map(lambda x, old: jnp.where(freed, x, old), new, serving)
            later = serving._replace(end=serving.end - gap), gap.astype(float), window
            return later, (error, done.value)

        carry = lanes.serving, lanes.gap, tuple(lanes.window)
        (serving, gap, window), (errors, values) = lax.scan(
            step, carry, (sizes, after), unroll=shapes.current().events
        )
        errors = jnp.concatenate([lanes.errors, errors])
        # The first estimate of a window is 0, which is never a rise.
        begins = (jnp.abs(errors[1:-1]) <= self.delta) & (errors[1:-1] > errors[:-2])
        place = jnp.where(begins, places.astype(jnp.float32), BLOCK).min(axis=0).astype(jnp.int32)
        start = lanes.jobs + place - self.servers
        found = (place < BLOCK) & (start <= self.budget)
        first = jnp.take_along_axis(values, place[None], axis=0, mode="clip")[0]
        later = _Lanes(lanes.jobs + BLOCK, serving, gap, jnp.stack(window), errors[-2:])
        return later, jnp.where(found, start, FAILED), jnp.where(found, first, jnp.nan)

    def _estimate(self, window: tuple[Array, ...], job: _Jobs) -> tuple[tuple[Array, ...], Array]:
        """The sums with a completed job added, and the estimate of the load less the true one."""
        (count, gaps, excess), (end, service, before, _) = window, job
        kept, real = count < self.window, end > -jnp.inf
        count, gaps = kept * count + real, kept * gaps + before
        excess = kept * excess + (service / self.servers - self.rho * before)
        error = ((count - 1) * excess / gaps - self.rho) / count
        return (count, gaps, excess), jnp.where(real, error, jnp.inf)


class FirstValues(eqx.Module):
    """Sums over the starts of a chunk, and histograms of their times and of their values' ranks.

    A value's rank is the steady-state chance of one no greater. In the steady state a job waits
    with probability `waits`, for an exponential time of mean rho / (1 - rho).
    """

    starter: Starter
    waits: Float[ArrayLike, ""]
    rank_bins: int = eqx.field(static=True)
    start_digits: int = eqx.field(static=True)

    def __call__(self, replications: Array, live: Array) -> dict[str, Array]:
        start, first = self.starter(replications, live)
        good = start != FAILED
        start, first = jnp.where(good, start, 0), jnp.where(good, first, 0.0)
        rank = self._rank(first, self.starter.stream(replications).uniforms(0, 2, START)[1])
        rank_bin = jnp.clip((rank * self.rank_bins).astype(jnp.int32), 0, self.rank_bins - 1)
        # Starts are binned by their leading binary digits.
        dropped, rungs = (
            jnp.maximum(32 - lax.clz(start) - self.start_digits, 0),
            2**self.start_digits // 2,
        )
        start_bin = dropped * rungs + (start >> dropped)
        time, ones = start.astype(float), good.astype(jnp.int32)
        return {
            "start": time.sum(),
            "start_squared": (time**2).sum(),
            "first": first.sum(),
            "first_squared": (first**2).sum(),
            "product": (time * first).sum(),
            "ranks": jnp.zeros(self.rank_bins, jnp.int32).at[rank_bin].add(ones),
            "starts": jnp.zeros((33 - self.start_digits) * rungs, jnp.int32)
            .at[start_bin]
            .add(ones),
        }

    def _rank(self, value: Array, spread: Array) -> Array:
        """Delays of zero are spread evenly over their share, so that ranks stay uniform."""
        rho = jnp.asarray(self.starter.rho)
        serving, waiting = 1 / (rho * self.starter.servers), (1 - rho) / rho  # rates
        delay = jnp.where(
            value > 0, 1 - self.waits * jnp.exp(-waiting * value), (1 - self.waits) * spread
        )
        apart = jnp.maximum(jnp.abs(waiting - serving) * value, 1e-30)
        both = jnp.exp(-jnp.minimum(waiting, serving) * value) * -jnp.expm1(-apart) / apart
        sojourn = -jnp.expm1(-serving * value) - self.waits * serving * value * both
        return jnp.where(self.starter.sojourn, sojourn, delay)
