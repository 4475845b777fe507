"""What the rules that search a series for its steady state do before they start."""

import functools
from collections.abc import Callable

import jax.numpy as jnp
from jaxtyping import Array, ArrayLike, Float

from vsim_kernels import loops
from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Lanes
from vsim_kernels.status import Status

FARTHEST = 1e12
"""Values are held to this many ranges of the last half from its mean, so squares stay finite."""


class Standard:
    """Each lane less any long constant stretch at its end, with its last half at mean 0, range 1.

    A value that also makes up most of the rest, as 0 does among rare events, is no stretch.
    """

    def __init__(self, lanes: Lanes) -> None:
        x, n, last = lanes.values, lanes.stop, lanes.last
        self.lanes = lanes

        def differing(index: Array, read: loops.Read) -> list[tuple[str, Array]]:
            differs = read(x) != last
            return [("max", differs * (index + 1)), ("sum", differs.astype(int))]

        stretch = jnp.minimum(jnp.maximum(n // 100, 10), n - n // 2)
        long = lanes.over_time(differing, n - stretch, n)[1] == 0
        moving, others = lanes.over_time(differing, 0, jnp.where(long, n, 0))
        self.moving = jnp.maximum(moving, 0)
        self.trimmed = long & (others > self.moving // 4)
        self.length = jnp.where(self.trimmed, self.moving, n)

        early = lanes.level(self.moving * self.trimmed)
        self._centre, low, high = jnp.where(self.trimmed, jnp.stack(early), jnp.stack(lanes.late))
        self.varies = high > low
        self._factor = 1 / jnp.where(self.varies, high - low, 1.0)
        self.low, self.high = self.of(low), self.of(high)

    def of(self, rows: Array) -> Array:
        """Rows of the lanes' values, in standard form."""
        z = ((rows - self._centre) * self._factor).astype(float)
        return loops.lower(loops.higher(z, -FARTHEST), FARTHEST)

    def over_time(
        self,
        terms: Callable[[Array, Array], list[tuple[str, Array]]],
        start: ArrayLike,
        stop: ArrayLike,
    ) -> list[Array]:
        """As `loops.over_time`, where `terms` takes an index and the values in standard form."""
        x = self.lanes.values
        return self.lanes.over_time(lambda i, read: terms(i, self.of(read(x))), start, stop)

    @functools.cached_property
    def tails(self) -> Float[Array, "time+1 lanes"]:
        return loops.tail_sums(self.lanes.values, self.length, self.of)


def searched(lanes: Lanes, search: Callable[[Standard], Cut], least: int) -> Cut:
    """`search` on the lanes in standard form.

    If what comes before a constant stretch never settles, the stretch is itself the steady state.
    """
    standard, n = lanes.shared(Standard), lanes.stop
    cut, trimmed, moving = search(standard), standard.trimmed, standard.moving
    usable = (standard.length >= least) & standard.varies
    unsettled = ~usable | (cut.status == Status.NOT_STATIONARY)
    arrived = trimmed & unsettled & (2 * moving <= n)
    status = jnp.where(usable, cut.status, jnp.where(trimmed, Status.NOT_STATIONARY, Status.OK))
    return Cut(
        jnp.where(arrived, moving, jnp.where(usable, cut.point, trimmed * (n // 2))),
        jnp.where(arrived, jnp.where(usable, Status.OK, Status.CONSTANT), status),
        jnp.where(usable, cut.statistic, jnp.nan),
        jnp.where(usable, cut.p_value, jnp.nan),
    )
