"""Elimination after every value, worked out for a whole block of values at once. Delta is 1.

After r values, a system is dropped if its sum trails a survivor's by more than
max(0, height - slope r). Only the first time that one system so beats another can matter: one
that is gone by then stays gone. So a block needs one pass over each pair, and none over its steps.

Times count from the start of the block. At time t the systems are screened on the values before t,
and then the survivors draw value t.
"""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from vsim_kernels import shapes
from vsim_kernels.selection.account import TIE, Account, usable
from vsim_kernels.selection.lanes import GRAIN, Pool
from vsim_kernels.status import Status
from vsim_kernels.tiles import busiest_first, by_tiles, rows, width_for

_TIMES = np.arange(GRAIN, dtype=np.int32)
_NUMBERS_A_TILE = 2**11  # pairs, or systems under one height
_ENDLESS = 2**30  # more values than a budget allows a system
_MOST_TIERS = 4
_MOST_UNROLLED = 16


class Block(NamedTuple):
    """The values from number `start` on, of which times `first` to `stop` are to be taken."""

    start: Int[Array, ""]
    first: Int[Array, ""]
    stop: Int[Array, ""]
    before: Float[Array, "reps k time"]
    """The sum of the values taken before each time."""
    total: Float[Array, "reps k"]


class Boundary(NamedTuple):
    heights: Float[Array, "reps k k"] | Float[Array, " reps"]
    """For each pair, or one for all."""
    slope: float


class Batching(NamedTuple):
    """`number` batches of `size` values. The size is known while tracing to be `least` or more."""

    number: int
    size: Int[Array, ""]
    least: int


def _first(flags: Bool[Array, "*shape time"]) -> Int[Array, "*shape"]:
    """The first time that holds, or `GRAIN`."""
    return jnp.where(flags, _TIMES, GRAIN).min(axis=-1)


def _settled(step: Callable[[Array], Array], start: Array) -> Array:
    """Iterate on the systems' last times. Each step puts the earliest wrong one right."""
    if shapes.current().accelerator and len(start) <= _MOST_UNROLLED:
        return lax.fori_loop(1, len(start), lambda _, x: step(x), start, unroll=True)
    return lax.while_loop(
        lambda pair: (pair[0] != pair[1]).any(),
        lambda pair: (pair[1], step(pair[1])),
        (start - 1, start),
    )[1]


def _dropped(sums: Array, heights: Array, fall: Array, alive: Array) -> Int[Array, " k"]:
    """The time at which each system goes: -1 if it has gone, and `GRAIN` if it stays.

    The margin at each time is the height less `fall`, which is -inf where there is no screening.
    """
    start = jnp.where(alive, GRAIN, -1).astype(jnp.int32)
    if heights.ndim:  # pairs are [system, rival]
        beaten = _first(sums - sums[:, None] > jnp.maximum(heights[..., None] - fall, 0) + TIE)

        def step(last: Array) -> Array:
            return jnp.minimum(jnp.where(beaten <= last, beaten, GRAIN).min(axis=1), start)

    else:
        margin = jnp.maximum(heights - fall, 0) + TIE

        def step(last: Array) -> Array:
            leader = jnp.where(last[:, None] >= _TIMES, sums, -jnp.inf).max(axis=0)
            return jnp.minimum(_first(leader - sums > margin), start)

    return _settled(step, start)


def _closed(last: Array, heights: Array, slope: float, start: Array) -> Int[Array, ""]:
    """The time from which no two survivors have a margin between them."""
    closes = jnp.where(jnp.isnan(heights), GRAIN, jnp.ceil(heights / slope) - start)
    closes = jnp.clip(closes, -1, GRAIN).astype(jnp.int32)
    if not heights.ndim:
        latest = last.max()
        second = jnp.where(last < latest, last, -1).max()
        return jnp.minimum(jnp.where((last == latest).sum() > 1, latest, second), closes)
    apart = jnp.minimum(jnp.minimum(last, last[:, None]), closes)
    return jnp.where(jnp.eye(len(last), dtype=bool), -1, apart).max()


def _through(block: Block, boundary: Boundary, account: Account) -> tuple[Account, Array]:
    """One selection's account after the block, and whether it goes on."""
    sums = account.sums[:, None] + block.before
    screened = (block.first <= _TIMES) & (block.stop > _TIMES)
    fall = jnp.where(screened, boundary.slope * (block.start + _TIMES).astype(float), -jnp.inf)
    last = _dropped(sums, boundary.heights, fall, account.alive)
    closed = jnp.maximum(_closed(last, boundary.heights, boundary.slope, block.start), block.first)

    drawn = jnp.maximum(jnp.minimum(last[:, None], _TIMES + 1) - block.first, 0)
    spent = _first(drawn.sum(axis=0, dtype=jnp.int32) > account.left)
    broken = _first(~usable(sums) & (last[:, None] >= _TIMES)).min()
    unscreened = jnp.minimum(block.stop, broken)
    end = jnp.minimum(jnp.minimum(closed, spent), unscreened)

    until = jnp.clip(last, block.first, end)
    before = jnp.take_along_axis(block.before, until[:, None], axis=1, mode="clip")[:, 0]
    gained = jnp.where(account.alive, jnp.where(until == GRAIN, block.total, before), 0.0)
    counts = (until - block.first).astype(int)
    out_of_budget = spent < jnp.minimum(closed, unscreened)
    account = account._replace(
        alive=last > jnp.minimum(end, unscreened - 1),
        left=account.left - counts.sum(),
        status=jnp.where(out_of_budget, Status.BUDGET_SPENT, account.status),
    ).added(counts, gained)
    return account, (closed >= block.stop) & (account.status == Status.OK)


def _tiers(k: int) -> list[int]:
    """The numbers of survivors for which there is code of their own, from k down."""
    fewest = 32 if shapes.current().accelerator else 4
    count = min(int(np.log(max(k / fewest, 1)) / np.log(2)) + 1, _MOST_TIERS)
    return [k] if count == 1 else np.geomspace(k, fewest, count).round().astype(int).tolist()


def _tiered(
    block: Block, boundary: Boundary, accounts: Account, going: Bool[Array, " reps"]
) -> tuple[Account, Array]:
    """Take each selection that is `going` through the block, at a cost set by its survivors."""
    k, pairwise = accounts.alive.shape[1], boundary.heights.ndim > 1

    def one(size: int, rep: Array, account: Account) -> tuple[Account, Array]:
        if size == k:
            before, total, heights = rows((block.before, block.total, boundary.heights), rep)
            own = block._replace(before=before, total=total)
            return _through(own, boundary._replace(heights=heights), account)
        few, real = busiest_first(account.alive)[:size], jnp.arange(size) < account.alive.sum()
        before, total = rows((block.before, block.total), (rep, few))
        heights = rows(boundary.heights, (rep, few[:, None], few) if pairwise else rep)
        part = jax.tree.map(lambda x: rows(x, few) if x.ndim else x, account)._replace(alive=real)
        own = block._replace(before=before, total=total)
        part, more = _through(own, boundary._replace(heights=heights), part)
        places = jnp.where(real, few, k)
        return jax.tree.map(
            lambda x, new: x.at[places].set(new, mode="drop") if x.ndim else new, account, part
        ), more

    survivors, tiers = accounts.alive.sum(axis=1), _tiers(k)
    results = accounts._replace(cut=None, cut_sums=None), going  # type: ignore[arg-type]
    for size, fewer in zip(tiers, [*tiers[1:], 0], strict=True):

        def job(reps: Array, results: tuple, size: int = size) -> tuple:
            return jax.vmap(lambda *own: one(size, *own))(reps, rows(results[0], reps))

        width = width_for(max(_NUMBERS_A_TILE // (size * (size if pairwise else 4)), 1))
        wanted = going & (survivors > fewer) & (survivors <= size)
        results = by_tiles(wanted, job, results, min(width, width_for(32)))
    return results[0]._replace(cut=accounts.cut, cut_sums=accounts.cut_sums), results[1]


def run(
    pools: list[Pool],
    order: Int[Array, " k"],
    boundary: Boundary,
    accounts: Account,
    going: Bool[Array, " reps"],
    done: ArrayLike,
    batches: Batching | None,
) -> tuple[list[Pool], Account, Array, Array | None]:
    """`Runs.eliminate`, for all replications. `order` puts the pools' systems in theirs."""
    done = jnp.asarray(done, jnp.int32)
    until = done + (batches.number * batches.size if batches else _ENDLESS)

    def by_system(*parts: Array) -> Array:
        each = [x.reshape(len(going), -1, *x.shape[1:]) for x in parts]
        return each[0] if len(each) == 1 else jnp.concatenate(each, axis=1)[:, order]

    def step(carry: tuple) -> tuple:
        start, states, accounts, going, edges = carry
        first, stop = jnp.maximum(done - start, 0), jnp.minimum(until - start, GRAIN)
        wanted = accounts.alive & going[:, None]
        made = [
            dataclasses.replace(pool, state=state).partial_sums(
                wanted[:, pool.kind.systems].ravel(), start, first, stop
            )
            for pool, state in zip(pools, states, strict=True)
        ]
        block = Block(start, first, stop, *jax.tree.map(by_system, *(x[1:] for x in made)))
        if batches:
            numbers = -(-(start + first - done) // batches.size)
            numbers += jnp.arange(-(-GRAIN // batches.least), dtype=jnp.int32)
            times = done - start + jnp.minimum(numbers, batches.number) * batches.size
            sums = accounts.sums[..., None] + jnp.take(block.before, times, axis=2, mode="clip")
            places = jnp.where(times < stop, numbers, batches.number)
            edges = edges.at[places].set(jnp.moveaxis(sums, 2, 0), mode="drop")
        moved = [x[0].state for x in made]
        return start + GRAIN, moved, *_tiered(block, boundary, accounts, going), edges

    edges = jnp.zeros((batches.number, *accounts.sums.shape)) if batches else None
    start, states = done - (done - pools[0].origin) % GRAIN, [pool.state for pool in pools]
    _, states, accounts, going, edges = lax.while_loop(
        lambda carry: carry[3].any() & (carry[0] < until),
        step,
        (start, states, accounts, going, edges),
    )
    if edges is not None:
        edges = jnp.moveaxis(jnp.diff(edges, axis=0, append=accounts.sums[None]), 0, 2)
    pools = [dataclasses.replace(p, state=own) for p, own in zip(pools, states, strict=True)]
    return pools, accounts, going, edges
