"""The steps of Dickinson's procedure, each to be used and inspected alone.

Time, or the sample, is the last axis of an argument, and results have the leading shape.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.core import backends, checks, runtime
from vsim.core.inputs import Data, as_array, shaped
from vsim.core.rows import Rows
from vsim.display import Figures
from vsim.errors import InputError
from vsim.reference.selection import dickinson as twin
from vsim.selection.dickinson import spectrum_estimator, truncation_rule
from vsim.selection.goal import Goal
from vsim.theory import ranking, shapiro
from vsim_kernels.selection import dickinson as kernel

_CONSTANTS = {
    "bechhofer": lambda g, df: ranking.bechhofer(g.k, g.pstar, top=g.top),
    "bechhofer_dunnett_sobel": lambda g, df: ranking.bechhofer(g.k, g.pstar, g.k * df, g.top),
    "dudewicz_dalal": lambda g, df: ranking.dudewicz_dalal(g.k, g.pstar, df, g.top),
    "rinott": lambda g, df: ranking.rinott(g.k, g.pstar, df, g.top),
    "kn": lambda g, df: ranking.kim_nelson(g.pair_error, df) ** 0.5,
}
_statistics: Any = runtime.compiled(kernel.shapiro_wilk)


@dataclass(frozen=True, repr=False)
class Normality(Figures):
    statistic: Any
    p_value: Any
    status: Any


@dataclass(frozen=True, repr=False)
class Batching(Figures):
    """`statistic` and `p_value` have a last axis, for each size from 1 to the largest."""

    size: Any
    normal: Any
    """Whether that size passed. If none did, it is the largest."""
    statistic: np.ndarray
    p_value: np.ndarray


@dataclass(frozen=True, repr=False)
class CusumCut(Figures):
    """`statistic` and `p_value` are those of the first test, on the whole series."""

    point: Any
    status: Any
    statistic: Any
    p_value: Any


@dataclass(frozen=True, repr=False)
class Spectrum(Figures):
    """`value` estimates the sum of all autocovariances, on `df` degrees of freedom."""

    value: Any
    df: Any
    status: Any


@dataclass(frozen=True, repr=False)
class SecondStage(Figures):
    h: float
    total: int
    more: int


def _rows(x: Any) -> tuple[Rows, tuple[int, ...]]:
    data = Data.of(x)
    if data.ragged or not data.longest:
        raise InputError("x must hold at least one value, in series of equal length")
    return Rows.of(np.asarray(data.runs)), data.shape


def _shaped(shape: tuple[int, ...], *fields: np.ndarray) -> list[Any]:
    return [shaped(x, shape) for x in fields]


def shapiro_wilk(x: Any, *, backend: str | None = None) -> Normality:
    """The Shapiro-Wilk test that each sample, of 4 to 5,000 independent values, is normal.

    >>> shapiro_wilk([1, 1, 2, 2, 3, 40], backend="numpy").p_value < 0.01
    True
    """
    rows, shape = _rows(x)
    values = rows.values
    n = checks.integer("the size of a sample", values.shape[1], shapiro.LEAST, shapiro.MOST)
    with np.errstate(all="ignore"):
        if backends.quicker(backend, len(values), values.size) == "numpy":
            statistic = np.array([twin.shapiro_wilk(row) for row in values])
        else:
            with runtime.scope():
                statistic = np.asarray(_statistics(values, shapiro.weights(n)))
        faults = [~np.isfinite(values).all(axis=1), np.ptp(values, axis=1) == 0]
    status = np.select(faults, ["not_finite", "constant"], "ok")
    statistic = np.where(status == "ok", statistic, np.nan)
    return Normality(*_shaped(shape, statistic, shapiro.p_value(n, statistic), status))


def normal_batch_size(
    pilots: Any, *, largest: int = 3, alpha: float = 0.1, backend: str | None = None
) -> Batching:
    """The least batch size at which the first batch means of some independent runs look normal.

    `pilots` is [runs, time]. Only the first `largest` values of each run are read (3.2.1).

    >>> pilots = np.column_stack([np.linspace(-1, 1, 8)] * 3)
    >>> normal_batch_size(pilots, backend="numpy").size
    1
    """
    values = as_array(pilots, "pilots")
    if values.ndim < 2:
        raise InputError("pilots must be [runs, time]: the starts of several independent runs")
    largest = checks.integer("largest", largest, 1, values.shape[-1])
    alpha = checks.number("alpha", alpha, above=0, below=1)
    means = np.cumsum(values[..., :largest], axis=-1) / np.arange(1, largest + 1)
    test = shapiro_wilk(means.swapaxes(-1, -2), backend=backend)
    passed = (test.p_value >= alpha) | (test.status == "constant")
    normal = passed.any(axis=-1)
    size = np.where(normal, passed.argmax(axis=-1) + 1, largest)
    size, normal = _shaped(values.shape[:-2], size, normal)
    return Batching(size, normal, test.statistic, test.p_value)


def batch_means(x: Any, size: int) -> np.ndarray:
    """Means of `size` values in turn, from the start. An incomplete last batch is left out.

    >>> batch_means([1, 3, 5, 7, 9], 2)
    array([2., 6.])
    """
    values = as_array(x)
    count = values.shape[-1] // checks.integer("size", size, 1)
    return values[..., : count * int(size)].reshape(*values.shape[:-1], count, int(size)).mean(-1)


def cusum_truncation(
    x: Any, *, alpha: float = 0.1, literal: bool = False, backend: str | None = None
) -> CusumCut:
    """How many values the rule `cusum` drops with his settings (3.3.1), or `literal`ly as listed.

    >>> x = np.random.default_rng(0).normal(size=200) - 20 * (np.arange(200) < 30)
    >>> cusum_truncation(x, literal=True, backend="numpy").point
    30
    """
    rows, shape = _rows(x)
    rule = truncation_rule(alpha, literal)
    cuts = rule.apply(rows, backends.quicker(backend, len(rows.values), rows.values.size, rule))
    return CusumCut(*_shaped(shape, cuts.point, cuts.status, cuts.statistic, cuts.p_value))


def spectrum_at_zero(x: Any, *, backend: str | None = None) -> Spectrum:
    """His estimate (3.4.3): `heidelberger_welch` on the whole periodogram, fitted stepwise.

    >>> x = np.random.default_rng(0).normal(scale=2, size=2000)
    >>> round(spectrum_at_zero(x, backend="numpy").value)
    4
    """
    rows, shape = _rows(x)
    n = rows.values.shape[1]
    method = spectrum_estimator(n)
    fits = method.apply(rows, backends.quicker(backend, len(rows.values), rows.values.size, method))
    value = fits.variance[:, 0] * n * rows.scale**2
    return Spectrum(*_shaped(shape, value, fits.df[:, 0], fits.status[:, 0]))


def second_stage(
    spectrum: float, n0: int, *, k: int, delta: float, pstar: float, top: int = 1
) -> SecondStage:
    """How many values a system needs, given the spectrum at zero of its first `n0` (eq. 3.4.22).

    >>> second_stage(4.0, 30, k=8, delta=0.5, pstar=0.95).total
    192
    """
    goal = Goal.of(checks.integer("k", k), delta, pstar, "max", systems="k", top=top)
    n0, root = checks.integer("n0", n0, 2), checks.number("spectrum", spectrum, least=0) ** 0.5
    h = ranking.dudewicz_dalal(goal.k, goal.pstar, n0 - 1, goal.top)
    total = max(math.ceil(min(h * root / goal.delta, 1e150) ** 2), n0)
    return SecondStage(h, total, total - n0)


def critical_value(
    procedure: str, *, k: int, pstar: float, n0: int | None = None, top: int = 1
) -> float:
    """The constant h of a procedure, for the best `top` of `k` systems and a first stage of `n0`.

    Gupta's d is the h of `bechhofer` or, for a pooled variance, of `bechhofer_dunnett_sobel`.

    >>> round(critical_value("dudewicz_dalal", k=6, pstar=0.9, n0=7), 4)
    3.3121
    """
    constant = _CONSTANTS[checks.choice("procedure with a constant", procedure, _CONSTANTS)]
    goal = Goal.of(checks.integer("k", k), 1, pstar, "max", systems="k", top=top)
    if procedure == "kn" and goal.top > 1:
        raise InputError(f"kn picks one system, so it has no constant for top={goal.top}")
    df = None if procedure == "bechhofer" else checks.integer("n0", n0, 2) - 1
    return float(constant(goal, df))
