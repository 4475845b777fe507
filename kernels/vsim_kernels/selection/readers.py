"""What a procedure keeps of the values that it draws."""

from dataclasses import dataclass
from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, PyTree

from vsim_kernels.selection.lanes import GRAIN, Reader


class Nothing(Reader):
    """Only the sum, which every reading gives."""

    def empty(self, lanes: int) -> None:
        return None

    def add(self, kept: None, block: Array, place: Array, inside: Array, given: None) -> None:
        return None


@dataclass(frozen=True)
class Values(Reader):
    """Up to `most` values themselves, then zeros."""

    most: int
    in_step = True

    def empty(self, lanes: int) -> tuple[Array, Array]:
        return jnp.zeros((self.most + 2 * GRAIN, lanes)), jnp.zeros((), jnp.int32)

    def add(self, kept: tuple, block: Array, place: Array, inside: Array, given: None) -> tuple:
        values, filled = kept
        return lax.dynamic_update_slice_in_dim(values, block, filled, 0), filled + GRAIN

    def finish(self, kept: tuple, skipped: Array) -> Array:
        places = skipped[:, None] + jnp.arange(self.most)
        return jnp.take_along_axis(kept[0].T, places, axis=1, mode="promise_in_bounds")


@dataclass(frozen=True)
class Batches(Reader):
    """The sums of `count` batches of `size` values. The lanes must have used equally many."""

    count: int
    size: Array
    in_step = True

    def empty(self, lanes: int) -> Array:
        return jnp.zeros((self.count, lanes))

    def add(self, kept: Array, block: Array, place: Array, inside: Array, given: None) -> Array:
        batch = place[:, 0] // self.size
        member = (batch == jnp.arange(self.count)[:, None]).astype(block.dtype)
        return kept + lax.cond(
            batch[0] == batch[-1],
            lambda: member[:, :1] * block.sum(axis=0),
            lambda: jnp.matmul(member, block, precision="highest"),
        )

    def finish(self, kept: Array, skipped: Array) -> Array:
        return kept.T


class Deviations(NamedTuple):
    """Sums over deviations from a centre: of them, of their squares, and of the products of
    neighbours; and the last deviation."""

    total: Array
    squares: Array
    lagged: Array
    last: Array


class Moments(Reader):
    """`Deviations`, given each lane's centre and the deviation that came before these values."""

    def empty(self, lanes: int) -> Deviations:
        return Deviations(*jnp.zeros((4, lanes)))

    def add(
        self, kept: Deviations, block: Array, place: Array, inside: Array, given: PyTree
    ) -> Deviations:
        centre, previous = given
        d = jnp.where(inside, block - centre, 0.0)
        before = jnp.where(place == 0, previous, jnp.vstack([kept.last, d[:-1]]))
        final = inside & ~jnp.vstack([inside[1:], jnp.zeros_like(inside[0])])
        return Deviations(
            kept.total + d.sum(axis=0),
            kept.squares + (d * d).sum(axis=0),
            kept.lagged + (d * before).sum(axis=0),
            jnp.where(inside.any(axis=0), (d * final).sum(axis=0), kept.last),
        )
