"""The spectrum at zero through a Tukey window, for one window or all of them."""

import math
from collections.abc import Sequence

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from vsim_kernels.fit import Fit
from vsim_kernels.series import Series, lag_products, pick

_FEW = 48  # up to this many windows, one matrix of weights is cheapest
_TERMS = 16  # of the cosine's series; the first left out is below 1e-19


def _weights(lags: np.ndarray, windows: np.ndarray) -> np.ndarray:
    """Tukey's weights, doubled from lag 1 on to stand for both signs of the lag."""
    weights = np.where(lags < windows, 1 + np.cos(np.pi * lags / windows), 0.0)
    return np.where(lags == 0, 1.0, weights)


def _every_window(products: Float[Array, " n"]) -> Float[Array, " n"]:
    """The weighted sum of `products` for each window from 1 to n, in far fewer than n^2 steps.

    Lags and windows are cut into blocks. Lags in a window's own block get their weights
    directly. For earlier ones 1 + cos(pi s / w) is a series in (s / w)^2, so that all of them
    reach the window through a few moments.
    """
    (n,) = products.shape
    width = max(32, 1 << math.ceil(math.log2(_TERMS * n) / 3))
    blocks = jnp.pad(products, (0, -n % width)).reshape(-1, width)
    lags = np.arange(blocks.size, dtype=float).reshape(-1, width)
    windows, begins, ends = lags + 1, lags[:, 0], lags[:, -1] + 1
    power = 2 * np.arange(_TERMS)
    series = np.array([(-1) ** (p // 2) * np.pi**p / math.factorial(p) for p in power])
    series[0] += 1

    to_moments = (lags / ends[:, None])[:, :, None] ** power
    to_moments[0, 0] /= 2
    earlier = ends[:, None] <= begins
    ratio = np.where(earlier, ends[:, None] / np.maximum(begins, 1), 0.0)
    carry = earlier * ratio ** power[:, None, None]
    to_windows = series[:, None] * (begins[:, None] / windows)[:, None, :] ** power[:, None]

    def product(subscripts: str, x: Array, matrix: np.ndarray) -> Array:
        return jnp.einsum(subscripts, x, matrix, precision="highest")

    near = product("js,jsw->jw", blocks, _weights(lags[:, :, None], windows[:, None, :]))
    moments = product("ip,pij->jp", product("is,isp->ip", blocks, to_moments), carry)
    return (near + product("jp,jpw->jw", moments, to_windows)).reshape(-1)[:n]


def spectral(series: Series, windows: Sequence[int]) -> Fit:
    n, w = series.length, np.array(windows)
    products = lag_products(series, max(windows))
    if len(windows) <= _FEW:
        weights = _weights(np.arange(max(windows))[:, None], w)
        total = jnp.matmul(products, weights, precision="highest")
    else:
        total = pick(_every_window(products), [window - 1 for window in windows])
    return Fit.of(series.mean(), total / (1.0 * n * (n - w)), 1.33 * n / w, enough=w < n)
