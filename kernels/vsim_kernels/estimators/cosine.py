"""The mean square of the lowest cosine coefficients."""

from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Complex, Float
from scipy import fft

from vsim_kernels.fit import Fit
from vsim_kernels.series import Index, Series, pick, running_sum


def _usual_terms(n: Index) -> Array | int:
    if isinstance(n, int):
        return max(int(0.4 * np.cbrt(n) ** 2 + 1e-9), 1)
    return jnp.maximum((0.4 * jnp.cbrt(1.0 * n) ** 2 + 1e-9).astype(int), 1)


def _chirp(places: np.ndarray, n: Index) -> Complex[Array, " k"]:
    """exp(-i pi k^2 / (2 n)). Whole turns are taken off in integers, in which overflow cancels."""
    k, turn = jnp.asarray(places), 4 * jnp.maximum(n, 1)
    rest = k * k - jnp.round(k.astype(float) ** 2 / turn).astype(k.dtype) * turn
    angle = -2 * np.pi * rest / turn
    return lax.complex(jnp.cos(angle), jnp.sin(angle))


def _coefficients(series: Series, count: int) -> Float[Array, " count"]:
    """The sums of deviation[t] cos(pi j (t + 1/2) / n), for j from 1 to `count`."""
    n, capacity, j = series.length, series.capacity, np.arange(1, count + 1)
    if series.whole and count <= capacity // 2:  # Makhoul's reordering
        x = series.centred()
        sums = jnp.fft.rfft(jnp.concatenate([x[::2], x[1::2][::-1]]))[1 : count + 1]
    else:  # Bluestein's convolution, in which the length may be data
        size = fft.next_fast_len(capacity + count)
        chirp = _chirp(np.arange(max(capacity, count + 1)), n)
        gap = jnp.zeros(size - capacity - count)
        against = jnp.concatenate([chirp[: count + 1], gap, chirp[1:capacity][::-1]]).conj()
        product = jnp.fft.fft(series.aligned() * chirp[:capacity], size) * jnp.fft.fft(against)
        sums = (jnp.fft.ifft(product)[: count + 1] * chirp[: count + 1])[1:]
    angle = np.pi / 2 * j / n
    return sums.real * jnp.cos(angle) + sums.imag * jnp.sin(angle)


def cosine(series: Series, terms: Sequence[int] | None) -> Fit:
    """Without `terms`, there are 0.4 length^(2/3)."""
    n = series.length
    count: Array | np.ndarray | int
    if terms is None:
        count, most = _usual_terms(n), int(_usual_terms(series.capacity))
        total = jnp.where(np.arange(most) < count, _coefficients(series, most) ** 2, 0.0).sum()
        details = {"terms": jnp.asarray(count, float)}
    else:
        count, details = np.array(terms), {}
        total = pick(running_sum(_coefficients(series, max(terms)) ** 2), [k - 1 for k in terms])
    return Fit.of(
        series.mean(), 2 * total / count / n / n, count, enough=count < n, details=details
    )
