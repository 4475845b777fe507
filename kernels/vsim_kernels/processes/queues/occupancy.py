"""Draws of how many jobs stand at each station, from a stationary law."""

import abc
from collections.abc import Sequence

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float, Int

from vsim_kernels.random import Stream

OCCUPANCY = 2
"""The lane of these draws."""


class Occupancy(eqx.Module):
    @abc.abstractmethod
    def __call__(self, stream: Stream) -> tuple[list[Array], list[Array]]:
        """The jobs at each station, and how many of them are blocked."""


class Independent(Occupancy):
    """M/M/c stations. `at_most[j][k]` is the chance of k jobs or fewer, for k below c."""

    at_most: Sequence[Float[ArrayLike, " servers"]]
    loads: Sequence[Float[ArrayLike, ""]]

    def __call__(self, stream: Stream) -> tuple[list[Array], list[Array]]:
        stations = jnp.arange(len(self.loads))[:, None]
        draws = zip(*stream.uniforms(stations, 2, OCCUPANCY), self.at_most, self.loads, strict=True)
        jobs = []
        for u, v, at_most, load in draws:
            busy = u > jnp.asarray(at_most)[:, None]
            waiting = busy[-1] * jnp.floor(jnp.log(v) / jnp.log(load))
            jobs.append((busy.sum(axis=0) + waiting).astype(jnp.int32))
        return jobs, [jnp.zeros_like(count) for count in jobs]


class Tabulated(Occupancy):
    """The states of a Markov chain, with the running total of their chances."""

    at_most: Float[ArrayLike, " states"]
    jobs: Int[ArrayLike, "stations states"]
    blocked: Int[ArrayLike, "stations states"]

    def __call__(self, stream: Stream) -> tuple[list[Array], list[Array]]:
        state = jnp.searchsorted(self.at_most, stream.uniforms(0, 1, OCCUPANCY)[0])
        return list(jnp.asarray(self.jobs)[:, state]), list(jnp.asarray(self.blocked)[:, state])
