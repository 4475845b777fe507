"""Response times of a round-robin processor shared by terminals."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from vsim_kernels.processes.events import NO_OBSERVATION, EventModel, drawn, least, pick, rows
from vsim_kernels.random import START, Stream, exponential


class Jobs(NamedTuple):
    """One job a terminal. Times count from the start of the slice now running."""

    submitted: Float[Array, "terminals reps"]
    turn: Int[Array, "terminals reps"]  # the slices before its next one; -1 while it thinks
    work: Float[Array, "terminals reps"]  # still to do, in quanta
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
        thinking, work = self._job(stream, terminal)
        return Jobs(
            submitted=jnp.where(terminal < queued, 0.0, thinking),
            turn=jnp.where(terminal < queued, terminal, -1),
            work=work,
            number=jnp.broadcast_to(terminal, work.shape),
            queued=queued,
            completed=jnp.zeros_like(queued),
        )

    def event(self, jobs: Jobs, stream: Stream) -> tuple[Jobs, Array, Array]:
        terminal, whole = rows(len(jobs.turn)), jnp.add(self.quantum, self.overhead)
        waiting, cycle = jobs.turn >= 0, jnp.maximum(jobs.queued, 1)

        # Left alone, a job's last slice would follow this many whole ones.
        before_last = (jnp.ceil(jobs.work) - 1) * cycle + jobs.turn
        slices, leaver = least(jnp.where(waiting, before_last, jnp.inf))
        work = pick(jobs.work, terminal == leaver)
        last = (work - (jnp.ceil(work) - 1)) * self.quantum
        completion = slices * whole + self.overhead + last
        submission, joiner = least(jnp.where(waiting, jnp.inf, jobs.submitted))
        completes, idle = completion <= submission, jobs.queued == 0

        run = jnp.where(completes, slices, jnp.clip(jnp.floor(submission / whole), 0, slices))
        elapsed = jnp.where(idle, submission, jnp.where(completes, completion, run * whole))
        run = jnp.where(idle, 0.0, run)
        rounds = jnp.floor((run + 0.5) / cycle)
        served = jnp.clip(run - rounds * cycle, 0, cycle - 1).astype(jnp.int32)
        again = jobs.turn < served  # has had one more slice than the others, and is behind them
        turn = jobs.turn - served + jnp.where(again, cycle, 0) - completes

        moves = terminal == jnp.where(completes, leaver, joiner)
        renewed, created = moves & completes, jobs.completed + len(jobs.turn)
        thinking, new_work = self._job(stream, created)
        later = Jobs(
            submitted=jnp.where(renewed, thinking, jobs.submitted - elapsed),
            turn=jnp.where(waiting & ~moves, turn, jnp.where(moves & ~completes, jobs.queued, -1)),
            work=jnp.where(renewed, new_work, jobs.work - jnp.where(waiting, rounds + again, 0.0)),
            number=jnp.where(renewed, created, jobs.number),
            queued=jnp.where(completes, jobs.queued - 1, jobs.queued + 1),
            completed=jobs.completed + completes,
        )
        index = pick(jobs.number, moves) - self.unobserved if self.by_creation else jobs.completed
        response = completion - pick(jobs.submitted, moves)
        return later, jnp.where(completes, index, NO_OBSERVATION), response

    def _job(self, stream: Stream, number: Array) -> tuple[Array, Array]:
        thinking, work = (exponential(u).astype(float) for u in stream.uniforms(number, 2))
        return thinking * self.think, work * jnp.divide(self.service, self.quantum)
