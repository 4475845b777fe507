"""The sum of each lane's values from any place to its end, read from a table."""

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels import loops
from vsim_kernels.series import Index

GROUP = 8


class Table(eqx.Module):
    """A row for every place."""

    sums: Float[Array, "places lanes"]

    def __call__(self, places: ArrayLike, lanes: ArrayLike | None = None) -> Array:
        return loops.pick(self.sums, places, lanes)


class Grouped(eqx.Module):
    """A row for every `GROUP` places. It is quicker to make than a `Table`, and slower to read."""

    sums: Float[Array, "groups lanes"]
    values: Float[Array, "time lanes"]
    stop: Array
    centre: Array

    @classmethod
    def of(cls, values: Array, stop: Index, centre: Array) -> "Grouped":
        """The sums of `values - centre`, up to `stop`."""
        stop = jnp.broadcast_to(stop, centre.shape)
        whole = stop // GROUP
        sums = loops.tail_sums(loops.group_sums(values, GROUP, lambda x: x - centre), whole)
        odd = cls(sums, values, stop, centre)._between(whole * GROUP, stop, jnp.arange(len(stop)))
        return cls(sums + odd, values, stop, centre)

    def __call__(self, places: ArrayLike, lanes: ArrayLike | None = None) -> Array:
        lanes = jnp.arange(len(self.stop)) if lanes is None else lanes
        stop, group = self.stop[lanes], (jnp.asarray(places) + GROUP - 1) // GROUP
        later = loops.pick(self.sums, jnp.minimum(group, len(self.sums) - 1), lanes)
        first = self._between(places, jnp.minimum(group * GROUP, stop), lanes)
        return first + jnp.where(group * GROUP <= stop, later, 0.0)

    def _between(self, start: ArrayLike, stop: Array, lanes: ArrayLike) -> Array:
        """Over fewer than `GROUP` places."""
        places = jnp.asarray(start)[..., None] + jnp.arange(GROUP - 1)
        lanes = jnp.asarray(lanes)[..., None]
        x = loops.pick(self.values, jnp.minimum(places, len(self.values) - 1), lanes)
        return jnp.where(places < stop[..., None], x - self.centre[lanes], 0.0).sum(axis=-1)
