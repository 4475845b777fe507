"""Two-sided quantiles of Student's t, for degrees of freedom known early or only from data."""

import functools
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from scipy import special

_LOWEST, _HIGHEST, _STEP, _DEGREE = -16.0, 32.0, 0.5, 9  # of the table, in log df


def _log_quantile(level: float, df: np.ndarray) -> np.ndarray:
    """log t. Far below one degree of freedom t overflows, and the tail's power law is exact."""
    tail = 0.5 * np.log(df) - (np.log((1 - level) * df / 2) + special.betaln(df / 2, 0.5)) / df
    with np.errstate(all="ignore"):
        usual = np.log(-special.stdtrit(df, (1 - level) / 2))
    return np.where((df < 1) & (tail > 20), tail, usual)


def fixed_quantiles(levels: tuple[float, ...], df: np.ndarray) -> np.ndarray:
    """t such that P(|T| <= t) is each level, with shape [levels, *df.shape]."""
    with np.errstate(all="ignore"):
        return np.exp([_log_quantile(level, np.asarray(df, float)) for level in levels])


def tabulated(
    log_value: Callable[[np.ndarray], np.ndarray], lowest: float, highest: float
) -> np.ndarray:
    """Polynomials [piece, power] through the log of a critical value times df / (1 + df), which
    is smooth in log df, from `lowest` to `highest` in log df."""
    nodes = np.cos(np.pi * (np.arange(_DEGREE + 1) + 0.5) / (_DEGREE + 1))
    df = np.exp(np.arange(lowest, highest, _STEP) + _STEP * (nodes[:, None] + 1) / 2)
    return np.polyfit(nodes, log_value(df) * df / (1 + df), _DEGREE).T


def looked_up(
    table: Float[np.ndarray, "pieces powers levels"], lowest: float, df: Float[Array, "*shape"]
) -> Float[Array, "levels *shape"]:
    """The critical values of stacked tables from `tabulated`."""
    df = jnp.clip(df, np.exp(lowest), np.exp(lowest + _STEP * len(table)))[..., None]
    place = (jnp.log(df) - lowest) / _STEP
    piece = jnp.clip(place.astype(jnp.int32), 0, len(table) - 1)
    x, value = 2 * (place - piece) - 1, jnp.zeros_like(place)
    for coefficient in jnp.moveaxis(jnp.asarray(table)[piece[..., 0]], -2, 0):
        value = value * x + coefficient
    return jnp.moveaxis(jnp.exp(value * (1 + df) / df), -1, 0)


@functools.lru_cache(maxsize=256)
def _table(level: float) -> np.ndarray:
    return tabulated(functools.partial(_log_quantile, level), _LOWEST, _HIGHEST)


def quantiles(
    levels: tuple[float, ...], df: Float[Array, "*shape"]
) -> Float[Array, "levels *shape"]:
    """As `fixed_quantiles` for traced degrees of freedom, to about 1e-11."""
    return looked_up(np.stack([_table(level) for level in levels], axis=-1), _LOWEST, df)


def quantile(level: float, df: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    return quantiles((level,), df)[0]
