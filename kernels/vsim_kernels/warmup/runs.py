"""The start that pooled runs share. The runs of a replication are neighbouring lanes."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float
from scipy import special

from vsim_kernels.cut import Cut
from vsim_kernels.lanes import Kept, Lanes
from vsim_kernels.series import Index, Series
from vsim_kernels.status import Status

BINS = 64
LEAST_LENGTH = 8


class _Bins(NamedTuple):
    """Of the runs of one replication. Beyond `used` they are zero."""

    means: Float[Array, "runs bins"]
    used: Array


def mean_of_runs(lanes: Lanes, runs: int) -> Lanes:
    values = lanes.values.reshape(len(lanes.values), -1, runs)
    return Lanes(values.mean(axis=2, dtype=float), lanes.stop, sparse=True)


def shared_start(lanes: Lanes, runs: int, cut: Cut) -> Cut:
    """From the cut of `auto` on the mean of each replication's runs, the one that they need."""
    n = lanes.stop
    if len(lanes.values) < LEAST_LENGTH:
        return cut
    first, last, late = (
        x.astype(float).reshape(-1, runs) for x in (lanes.values[0], lanes.last, lanes.late[0])
    )
    whole = _binned(lanes, runs, 0)
    memory = jax.vmap(_memory)(whole) * n / whole.used
    narrow = (first - first[:, :1]).var(axis=1) / (last - last[:, :1]).var(axis=1)
    shared = _differs(first - late, 0.02) | _slopes(whole, 0.01)
    shared |= narrow < float(special.fdtri(runs - 1, runs - 1, 0.002))

    wanted = jnp.maximum(1.5 * memory * (jnp.log(runs * memory / n) / 2 + 1.6), 1.25 * cut.point)
    point = jnp.minimum(jnp.ceil(wanted), n // 2).astype(int)
    further = _slopes(_binned(lanes, runs, point), 0.05)
    drifts = further & _slopes(_binned(lanes, runs, n // 2), 0.005)
    short = jnp.where(shared, jnp.maximum(2 * wanted, 11 * memory), 4.5 * memory) > n
    unsettled = jnp.equal(cut.status, Status.NOT_STATIONARY)
    status = jnp.select(
        [unsettled | (shared & drifts), short], [Status.NOT_STATIONARY, Status.TOO_SHORT], Status.OK
    )
    judged = (unsettled | jnp.equal(cut.status, Status.OK)) & _vary(whole)
    point = jnp.where(judged & shared, jnp.where(further, n // 2, point), cut.point)
    return Cut(point, jnp.where(judged, status, cut.status))


def start_remains(lanes: Lanes, runs: int, point: Index) -> Bool[Array, " reps"]:
    """Whether what is kept of each replication's runs plainly shares a start that biases it."""
    bins = _binned(lanes, runs, point)
    count = bins.used[:, None]
    later = jnp.where(np.arange(BINS) >= count[..., None] // 2, bins.means, 0.0).sum(axis=2)
    gaps = bins.means[..., 0] - later / (count - count // 2)
    bias = jnp.abs(gaps.mean(axis=1)) * (jax.vmap(_memory)(bins) + 0.5) / bins.used
    matters = bias > (bins.means.sum(axis=2) / count).std(axis=1, ddof=1) / np.sqrt(runs)
    found = _slopes(bins, 0.001) | (matters & _differs(gaps, 0.001) & ~_cyclic(bins))
    return found & (bins.used >= LEAST_LENGTH) & _vary(bins)


def _binned(lanes: Lanes, runs: int, point: Index) -> _Bins:
    def one(series: Series) -> tuple[Array, Array, Array]:
        n = jnp.maximum(series.length, 1)
        count = jnp.minimum(n, BINS)
        k = jnp.minimum(np.arange(BINS + 1), count)
        edges = n // count * k + n % count * k // count
        return series.totals(series.start + edges) / jnp.diff(edges), series.mean(), count

    dropped = jnp.repeat(point, runs) if jnp.ndim(point) else point
    deviations, mean, count = Kept(lanes, dropped).each_summed(one)
    mean, count = mean.reshape(-1, runs, 1), count[::runs]
    means = deviations.reshape(-1, runs, BINS) + (mean - mean[:, :1])
    return _Bins(jnp.where(np.arange(BINS) < count[:, None, None], means, 0.0), count)


def _vary(bins: _Bins) -> Array:
    return (bins.means != bins.means[:, :1]).any(axis=(1, 2)) & jnp.isfinite(bins.means[:, 0, 0])


def _memory(bins: _Bins) -> Array:
    """The correlation time, in bins."""
    deviations = bins.means - bins.means.mean(axis=0)
    products = jnp.matmul(deviations.T, deviations, precision="highest")
    place = np.arange(BINS)[:, None]
    lagged = jnp.pad(products, ((0, 0), (0, BINS)))[place, place + place.T].sum(axis=0)
    correlation = lagged[1:] / lagged[0]
    clear = correlation > 1 / jnp.sqrt((len(deviations) - 1.0) * bins.used)
    leading = np.arange(BINS - 1) < jnp.argmin(jnp.append(clear, False))
    correlation = jnp.where(leading, correlation, 0.0)
    return 0.5 + correlation.sum() * 1.3 / (correlation[0] + 0.3)


def _differs(each: Float[Array, "reps runs"], alpha: float) -> Array:
    """Student's test that the runs' figures have mean 0."""
    runs = each.shape[1]
    t = -float(special.stdtrit(runs - 1, alpha / 2))
    return runs * each.mean(axis=1) ** 2 > t**2 * each.var(axis=1, ddof=1)


def _cosines(bins: _Bins, waves: int) -> Float[Array, "reps waves bins"]:
    j, count = np.arange(1, waves + 1)[:, None], bins.used[:, None, None]
    return jnp.where(j < count, jnp.cos(np.pi * j * (np.arange(BINS) + 0.5) / count), 0.0)


def _slopes(bins: _Bins, alpha: float) -> Array:
    return _differs((bins.means * _cosines(bins, 1)).sum(axis=2), alpha) & ~_cyclic(bins)


def _cyclic(bins: _Bins) -> Array:
    waves = jnp.abs((bins.means.mean(axis=1)[:, None] * _cosines(bins, BINS - 1)).sum(axis=2))
    return waves.max(axis=1) >= 2 * waves[:, 0]
