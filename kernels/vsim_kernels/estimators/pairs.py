"""Lag products added in pairs, for which an inverse transform of half the length is enough."""

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import fft

from vsim_kernels.series import Series, running_sum


def paired_products(series: Series, pairs: int) -> tuple[Array, Array, Array]:
    """Of the lag products P: P(0), and for k below `pairs`, P(2k) + P(2k + 1) and the next such
    sum, P(2k + 1) + P(2k + 2)."""
    deviations = series.centred()
    quarter = fft.next_fast_len(-(-(series.capacity + 2 * pairs) // 4), real=True)
    transform = jnp.fft.rfft(deviations, 4 * quarter)
    power = transform.real**2 + transform.imag**2
    low, high = power[: quarter + 1], power[quarter:][::-1]
    turn = np.exp(0.5j * np.pi * np.arange(quarter + 1) / quarter)
    sums = jnp.fft.irfft(low * ((1 + turn) / 2) + high * ((1 - turn) / 2), 2 * quarter)
    return (deviations**2).sum(), sums[:pairs], sums[::-1][:pairs]


def first_products(series: Series, lags: int) -> Float[Array, " lags"]:
    """`series.lag_products`, taken apart from the pairs. It is quicker where the lags are few."""
    squares, sums, later = paired_products(series, (lags + 1) // 2)
    even = squares + jnp.pad(running_sum(later - sums)[:-1], (1, 0))
    return jnp.stack([even, sums - even], axis=1).reshape(-1)[:lags]
