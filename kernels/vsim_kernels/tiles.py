"""Work that only some lanes need, done a tile of them at a time, so that idle ones are free."""

from collections.abc import Callable
from typing import TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Int, PyTree

from vsim_kernels import shapes
from vsim_kernels.series import running_sum

T = TypeVar("T")
Work = Int[Array, " lanes"] | Bool[Array, " lanes"] | np.ndarray
"""How much each lane has to do, or only whether it has anything."""

_EXACT_IN_SINGLE = 2**24


def width_for(cpu: int) -> int:
    """The width of a tile, given that which keeps its work in a CPU's cache.

    An accelerator takes all its lanes as one tile, since a loop over tiles would wait on the host.
    """
    return 2**31 if shapes.current().accelerator else cpu


def rows(tree: PyTree, index: Array | tuple[Array, ...]) -> PyTree:
    return jax.tree.map(lambda x: jnp.asarray(x).at[index].get(mode="promise_in_bounds"), tree)


def counted(flags: Bool[Array, " n"]) -> Int[Array, " n"]:
    """How many hold, up to each place."""
    if len(flags) > _EXACT_IN_SINGLE or shapes.current().accelerator:
        return jnp.cumsum(flags, dtype=jnp.int32)
    return running_sum(flags.astype(jnp.float32)).astype(jnp.int32)


def busiest_first(work: Work) -> Int[Array, " lanes"]:
    """The lanes that have work, roughly in order of it, and then any others."""
    count = len(work)
    if isinstance(work, np.ndarray):
        return jnp.asarray(np.argsort(-work.astype(int), kind="stable"), jnp.int32)
    if work.dtype == bool:
        places = jnp.where(work, counted(work) - 1, count)
        lanes = jnp.arange(count, dtype=jnp.int32)
        return jnp.zeros_like(lanes).at[places].set(lanes, mode="drop")
    # One key sorts fastest: the lane, and in the bits that it leaves, the work in steps of a ninth.
    bits = max((count - 1).bit_length(), 24)
    top = (1 << 32 - bits) - 1
    rank = jnp.minimum(jnp.ceil(6 * jnp.log2(1 + work.astype(jnp.float32))), top)
    keys = (top - rank).astype(jnp.uint32) << bits | jnp.arange(count, dtype=jnp.uint32)
    return (lax.sort(keys, is_stable=False) & (1 << bits) - 1).astype(jnp.int32)


def by_tiles(
    work: Work,
    job: Callable[[Array, PyTree], PyTree],
    results: PyTree,
    width: int,
) -> PyTree:
    """`results`, with the rows of the lanes that have work replaced by `job(lanes, results)`.

    A job may be given lanes with no work to fill its tile. What it makes of them is ignored.
    """
    count = len(work)
    if width >= count and shapes.current().accelerator:
        made = job(jnp.arange(count, dtype=jnp.int32), results)
        return jax.tree.map(
            lambda old, new: jnp.where(work > 0, new.T, old.T).T.astype(old.dtype), results, made
        )
    width = min(width, count)
    order, busy = jnp.pad(busiest_first(work), (0, -count % width)), (work > 0).sum()

    def tile(index: Array, results: PyTree) -> PyTree:
        real = index * width + jnp.arange(width) < busy
        lanes = lax.dynamic_slice(order, (index * width,), (width,))
        lanes = jnp.where(real, lanes, lanes[0])
        places = jnp.where(real, lanes, count)
        return jax.tree.map(
            lambda old, new: old.at[places].set(new, mode="drop"), results, job(lanes, results)
        )

    with shapes.expected(count, per=width):
        return lax.fori_loop(0, (busy + width - 1) // width, tile, results)


def each(function: Callable[[Array], T], wanted: Bool[Array, " lanes"], cpu_width: int) -> T:
    """`function` of the number of each lane that is `wanted`, and zeros for the others."""
    mapped, width = jax.jit(jax.vmap(function)), min(width_for(cpu_width), len(wanted))
    made = jax.eval_shape(mapped, jnp.zeros(width, jnp.int32))
    nothing = jax.tree.map(lambda x: jnp.zeros((len(wanted), *x.shape[1:]), x.dtype), made)
    return by_tiles(wanted, lambda lanes, _: mapped(lanes), nothing, width)
