"""Response times of a round-robin processor shared by terminals."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Float, Int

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


class Jobs(NamedTuple):
    """One job a terminal. Times count from the start of the slice now running."""

    submitted: Float[Array, "terminals reps"]
    turn: Int[Array, "terminals reps"]  # the slices before its next one; -1 while it thinks
    quanta: Int[Array, "terminals reps"]  # the whole slices that it has left before its last
    number: Int[Array, "terminals reps"]
    queued: Int[Array, " reps"]
    completed: Int[Array, " reps"]


class TimeShared(EventModel):
    """An event is a submission or a completion; the slices between them are counted, not run.

    Job j draws its thinking time and its work at position j. `start` is the distribution function
    of the number of jobs in the first queue, and the first `unobserved` jobs have no number.
    """

    think: Float[ArrayLike, ""]
    service: Float[ArrayLike, ""]
    quantum: Float[ArrayLike, ""]
    overhead: Float[ArrayLike, ""]
    start: Float[ArrayLike, " terminals"]
    unobserved: Int[ArrayLike, ""]
    by_creation: bool = eqx.field(static=True)

    def open(self, stream: Stream) -> Jobs:
        terminal = rows(jnp.shape(self.start)[0])
        queued = drawn(self.start, stream.uniforms(0, 1, START)[0])
        thinking, quanta, _ = self._job(stream, terminal)
        return Jobs(
            submitted=jnp.where(terminal < queued, 0.0, thinking),
            turn=jnp.where(terminal < queued, terminal, -1),
            quanta=quanta,
            number=jnp.broadcast_to(terminal, quanta.shape),
            queued=queued,
            completed=jnp.zeros_like(queued),
        )

    def event(self, jobs: Jobs, stream: Stream) -> tuple[Jobs, Array, Array]:
        terminal, whole = rows(len(jobs.turn)), jnp.add(self.quantum, self.overhead)
        waiting, cycle = jobs.turn >= 0, jnp.maximum(jobs.queued, 1)

        # Left alone, a job's last slice would follow this many whole ones; no two are equal.
        before_last = jnp.where(waiting, jobs.quanta * cycle + jobs.turn, NEVER)
        slices = before_last.min(axis=0)
        leaves = before_last == slices
        number = jnp.where(leaves, jobs.number, 0).max(axis=0)
        completion = slices * whole + self.overhead + self._job(stream, number)[2]
        submission, joiner = least(jnp.where(waiting, jnp.inf, jobs.submitted))
        idle = jobs.queued == 0
        completes = (completion <= submission) & ~idle

        until_submission = jnp.clip(submission / whole, 0, 2**30).astype(jnp.int32)
        run = jnp.where(completes, slices, jnp.minimum(until_submission, slices))
        elapsed = jnp.where(idle, submission, jnp.where(completes, completion, run * whole))
        rounds, served = lax.div(run, cycle), lax.rem(run, cycle)
        again = jobs.turn < served  # has had one more slice than the others, and is behind them
        turn = jobs.turn - served + jnp.where(again, cycle, 0) - completes

        renewed, joins = leaves & completes, (terminal == joiner) & ~completes
        created = jobs.completed + len(jobs.turn)
        thinking, quanta, _ = self._job(stream, created)
        later = Jobs(
            submitted=jnp.where(renewed, thinking, jobs.submitted - elapsed),
            turn=jnp.where(waiting, turn, jnp.where(joins, jobs.queued, -1)),
            quanta=jnp.where(renewed, quanta, jobs.quanta - jnp.where(waiting, rounds + again, 0)),
            number=jnp.where(renewed, created, jobs.number),
            queued=jnp.where(completes, jobs.queued - 1, jobs.queued + 1),
            completed=jobs.completed + completes,
        )
        index = number - self.unobserved if self.by_creation else jobs.completed
        response = completion - pick(jobs.submitted, leaves)
        return later, jnp.where(completes, index, NO_OBSERVATION), response

    def _job(self, stream: Stream, number: Array) -> tuple[Array, Array, Array]:
        """A job's thinking time, its whole slices, and the work of the last slice after them."""
        thinking, work = (exponential(u).astype(float) for u in stream.uniforms(number, 2))
        work *= jnp.divide(self.service, self.quantum)
        quanta = jnp.ceil(work) - 1
        return thinking * self.think, quanta.astype(jnp.int32), (work - quanta) * self.quantum
