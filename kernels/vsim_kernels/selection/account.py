"""What one selection has drawn, and what it may still draw."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array

from vsim_kernels.status import Status

TIE = 1e-9
"""Means or sums that differ by less, in units of delta, are equal."""

LARGEST = 1e60
"""A sum beyond this counts as not finite, since its powers would not be."""


def usable(sums: Array) -> Array:
    return jnp.abs(sums) < min(LARGEST, float(jnp.finfo(sums.dtype).max))


class Account(NamedTuple):
    alive: Array
    used: Array
    sums: Array
    left: Array
    status: Array
    cut: Array
    cut_sums: Array

    def granted(self, counts: Array) -> tuple["Account", Array]:
        """What is asked for or, if that would overrun the budget, a share of it."""
        counts = jnp.where(self.alive & (self.status == Status.OK), counts, 0)
        asked = counts.astype(float).sum()
        over = asked > self.left
        counts = jnp.where(over, jnp.floor(counts * (self.left / asked)), counts).astype(int)
        status = jnp.where(over, Status.BUDGET_SPENT, self.status)
        return self._replace(status=status, left=self.left - counts.sum()), counts

    def added(self, counts: Array, sums: Array) -> "Account":
        sums = self.sums + sums
        status = jnp.where(usable(sums).all(), self.status, Status.NOT_FINITE)
        return self._replace(used=self.used + counts, sums=sums, status=status)
