"""The runs of k systems, as one selection sees them.

A procedure is written for one selection and replicated by `selections`, under `vmap`. Its
requests for values are gathered across the replications and served together, by `lanes`.
"""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeVar

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, ArrayLike, Bool, Float, Int, PyTree

from vsim_kernels import shapes, tiles
from vsim_kernels.paths import BLOCK
from vsim_kernels.selection import elimination, readers
from vsim_kernels.selection.account import TIE, Account
from vsim_kernels.selection.lanes import GRAIN, Kind, Pool, Reader
from vsim_kernels.status import Status
from vsim_kernels.tiles import rows

T = TypeVar("T")

_AXIS = "selections"
_MOST = 2**30
_ROUNDS = 16  # for a plan: the trips of a procedure's own loop, which share its draws


class Setting(NamedTuple):
    """What the replications share. Every value is multiplied by `factor`."""

    kinds: Sequence[Kind]
    seed: ArrayLike
    factor: ArrayLike
    budget: ArrayLike


class Pick(NamedTuple):
    best: Int[Array, ""]
    subset: Bool[Array, " k"]
    observations: Int[Array, " k"]
    status: Int[Array, ""]
    means: Float[Array, " k"]


class Runs:
    """Values come in units of delta, signed so that larger is better, from surviving systems only.

    Once the budget is spent or a value is not finite, requests give nothing, and the selection
    falls on the survivor with the largest of `means`.
    """

    def __init__(self, setting: Setting, replications: Array, live: Array, double: bool) -> None:
        self._setting, self._replications, self._double = setting, replications, double
        self._pools = [self._open(kind) for kind in setting.kinds]
        self._order = jnp.argsort(jnp.concatenate([kind.systems for kind in setting.kinds]))
        self.k = len(self._order)
        none, zeros = jnp.zeros(self.k, int), jnp.zeros(self.k)
        status = jnp.where(live, Status.OK, Status.SOURCE_ENDED).astype(int)
        left = jnp.asarray(setting.budget, int)
        self._account = Account(none == 0, none, zeros, left, status, none, zeros)
        self._pilot_values, self._fresh, self._rounds = 0, True, 1

    @property
    def alive(self) -> Bool[Array, " k"]:
        return self._account.alive

    @property
    def used(self) -> Int[Array, " k"]:
        return self._account.used

    @property
    def sums(self) -> Float[Array, " k"]:
        return self._account.sums

    @property
    def means(self) -> Float[Array, " k"]:
        """Of all the values drawn from each system, but for those discarded."""
        account = self._account
        return (account.sums - account.cut_sums) / (account.used - account.cut)

    def take(self, n: int, counts: ArrayLike | None = None) -> Float[Array, "k n"]:
        """The next `n` values of each system; or `counts` of them, and then zeros."""
        if counts is not None or n > BLOCK or not self._fresh:
            return self._draw(n if counts is None else counts, readers.Values(n), most=n)
        self._fresh = False
        pools, parts = zip(*(pool.begun(n) for pool in self._pools), strict=True)
        account, granted = self._account.granted(jnp.asarray(n))
        values = jnp.where(jnp.arange(n) < granted[:, None], self._own(list(parts)), 0.0)
        self._pools, self._account = list(pools), account.added(granted, values.sum(axis=1))
        return values

    def extend(self, totals: ArrayLike) -> None:
        """Bring each system up to its total of observations, which is rounded up."""
        self._draw(self._shortfall(totals), readers.Nothing())

    def deviations(
        self, totals: ArrayLike, centre: Array, previous: ArrayLike = 0.0
    ) -> readers.Deviations:
        """As `extend`, summing up the new values' deviations from `centre`."""
        given = centre, jnp.broadcast_to(previous, (self.k,))
        return self._draw(self._shortfall(totals), readers.Moments(), given)

    def batch_means(self, count: int, size: Array, wanted: Array) -> Float[Array, "k count"]:
        """Of the next batches, if `wanted`. All survivors of all replications must be in step."""
        return self._draw(count * size * wanted, readers.Batches(count, size)) / size

    def pilots(self, count: int, n: int) -> Float[Array, "k count n"]:
        """The first `n` values of `count` further runs of each system."""

        def first(kind: Kind, run: Array) -> Array:
            return self._open(kind, run).begun(n)[1]

        numbers = 1 + jnp.arange(count, dtype=jnp.uint32)
        kinds = self._setting.kinds
        values = lax.map(lambda run: [first(kind, run) for kind in kinds], numbers)
        self._pilot_values += count * n
        self._account = self._account._replace(left=self._account.left - self.k * count * n)
        return self._own([x.swapaxes(0, 1) for x in values])

    def keep(self, survivors: Bool[Array, " k"]) -> None:
        """Drop the other systems for good."""
        account = self._account
        self._account = account._replace(alive=account.alive & (survivors | self._stopped))

    def discard(self, counts: ArrayLike, sums: Array, wanted: ArrayLike = True) -> None:
        """Leave the first `counts` values, which add up to `sums`, out of `means`."""
        account, idle = self._account, self._stopped | ~(self.alive & wanted)
        self._account = account._replace(
            cut=jnp.where(idle, account.cut, counts).astype(int),
            cut_sums=jnp.where(idle, account.cut_sums, sums),
        )

    def repeat(self, going: Callable[[T], Array], step: Callable[[T], T], state: T) -> T:
        """A loop that may draw values. It lasts until no replication is `going`, so a step must
        ask for nothing in one that is done."""
        self._fresh = False

        def swap_in(carry: tuple) -> T:
            self._account, states, state = carry
            pairs = zip(self._pools, states, strict=True)
            self._pools = [dataclasses.replace(p, state=own) for p, own in pairs]
            return state

        def swap_out(state: T) -> tuple:
            return self._account, [pool.state for pool in self._pools], state

        def any_going(carry: tuple) -> Array:
            state = swap_in(carry)
            return anywhere(going(state) & ~self._stopped)

        outside, self._rounds = self._rounds, self._rounds * _ROUNDS
        with shapes.expected(_ROUNDS):
            last = lax.while_loop(any_going, lambda c: swap_out(step(swap_in(c))), swap_out(state))
        self._rounds = outside
        return swap_in(last)

    def eliminate(
        self,
        heights: Float[Array, "k k"] | Float[Array, ""],
        slope: float,
        done: ArrayLike,
        wanted: ArrayLike = True,
        batches: elimination.Batching | None = None,
    ) -> tuple[Array, Array | None]:
        """Screen, and take a value from each survivor, until no margin is left: see `elimination`.

        Every survivor of every replication must have used `done` values. With `batches` it
        pauses after the last of them. Gives whether the selection goes on, and the batches' sums.
        One that does not go on must draw no more.
        """
        self._fresh = False
        accounts, heights, going = lax.all_gather(
            (self._account, heights, wanted & ~self._stopped), _AXIS
        )
        boundary = elimination.Boundary(heights, slope)
        with shapes.expected("draws", per=GRAIN * self._rounds):
            self._pools, *results = elimination.run(
                self._pools, self._order, boundary, accounts, going, done, batches
            )
        self._account, going, sums = rows(results, lax.axis_index(_AXIS))
        return going, sums

    def each(
        self, function: Callable[..., T], wanted: Array, arguments: tuple, width: int = 128
    ) -> T:
        """`function` of each `wanted` system's `arguments`, and zeros for the others."""
        wanted = wanted & self.alive & ~self._stopped
        work, given = jax.tree.map(lambda x: _merged(lax.all_gather(x, _AXIS)), (wanted, arguments))
        results = tiles.each(lambda lane: function(*rows(given, lane)), work, width)
        return jax.tree.map(lambda x: self._row(x), results)

    def outcome(self, scores: Array, keeps_subset: bool, top: int = 1) -> Pick:
        scores = jnp.where(self._stopped, self.means, scores)
        ranked = jnp.where(self.alive & jnp.isfinite(scores), scores, -jnp.inf)
        best, tied = (self.alive & (ranked >= ranked_at(ranked, m) - TIE) for m in (1, top))
        status = jnp.where(~self._stopped & (tied.sum() > top), Status.TIE, self._account.status)
        subset = jnp.where(self._stopped | keeps_subset, self.alive, tied)
        return Pick(jnp.argmax(best), subset, self.used + self._pilot_values, status, scores)

    @property
    def _stopped(self) -> Array:
        return self._account.status != Status.OK

    def _open(self, kind: Kind, run: Any = 0) -> Pool:
        setting = self._setting
        return Pool.open(kind, setting.seed, self._replications, setting.factor, self._double, run)

    def _shortfall(self, totals: ArrayLike) -> Array:
        wanted = jnp.ceil(jnp.clip(jnp.nan_to_num(jnp.asarray(totals, float)), 0, _MOST))
        return jnp.maximum(wanted.astype(int) - self.used, 0)

    def _draw(self, counts: ArrayLike, reader: Reader, given: PyTree = None, most: int = 0) -> Any:
        account, counts = self._account.granted(jnp.asarray(counts))
        with shapes.expected(most or "draws", per=GRAIN * (1 if most else self._rounds)):
            sums, kept = self._read(counts, reader, given)
        self._account = account.added(counts, sums)
        return kept

    def _read(self, counts: Array, reader: Reader, given: PyTree = None) -> tuple[Array, Any]:
        self._fresh = False
        request = lax.all_gather(
            (self.used.astype(jnp.int32), counts.astype(jnp.int32), given), _AXIS
        )
        results = []
        for index, pool in enumerate(self._pools):
            used, count, own = jax.tree.map(lambda x, p=pool: x[:, p.kind.systems].ravel(), request)
            self._pools[index], *result = pool.read(used, count, reader, own)
            results.append(result)
        return self._own(results)

    def _own(self, by_kind: list) -> Any:
        """This replication's part of results for the lanes of each kind, in order of system."""
        if len(by_kind) == 1:
            return jax.tree.map(self._row, by_kind[0])
        return jax.tree.map(
            lambda *parts: jnp.concatenate([self._row(x) for x in parts])[self._order], *by_kind
        )

    def _row(self, x: Array) -> Array:
        return rows(x.reshape(len(self._replications), -1, *x.shape[1:]), lax.axis_index(_AXIS))


def ranked_at(scores: Float[Array, " k"], place: int) -> Float[Array, ""]:
    """The highest score for a `place` of 1, the next for 2, and so on."""
    return scores.max() if place == 1 else jnp.sort(scores)[-place]


def anywhere(flag: Bool[Array, ""]) -> Bool[Array, ""]:
    """Whether `flag` holds in any replication. A loop or a branch on it is shared by them all."""
    return lax.psum(flag.astype(jnp.int32), _AXIS) > 0


def _merged(x: Array) -> Array:
    return x.reshape(-1, *x.shape[2:])


def selections(
    choose: Callable[[Runs], Array],
    keeps_subset: bool,
    setting: Setting,
    replications: Array,
    live: Array,
    double: bool,
    top: int = 1,
) -> Pick:
    """The outcome of each `live` replication of a procedure, which gives the systems' scores."""

    def one(live: Array) -> Pick:
        runs = Runs(setting, replications, live, double)
        return runs.outcome(choose(runs), keeps_subset, top)

    return jax.vmap(one, axis_name=_AXIS)(live)
