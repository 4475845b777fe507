"""Where the warm-up of a series ends."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim.analysis.shapes import flattened, shaped
from vsim.core import checks
from vsim.core.rows import Rows, as_array
from vsim.errors import InputError
from vsim.reference.warmup.fishman import Sample
from vsim.warmup import RULES, Rule
from vsim.warmup.fishman import Fishman
from vsim.warmup.pooling import pooled

if TYPE_CHECKING:
    import polars as pl


@dataclass(frozen=True, kw_only=True)
class Truncation:
    """Each field is a scalar for one series, and otherwise has the data's leading shape."""

    point: Any
    """How many values to drop. A rule that gives up still names the point that it falls back on."""
    status: Any
    statistic: Any
    """Of the rule's test on the whole series, if it has one; else NaN."""
    p_value: Any


def truncate(
    x: Any, rule: str | Rule = "auto", *, pool: bool = False, backend: str = "jax"
) -> Truncation:
    """Find the end of the warm-up in each series of `x`, whose last axis is time.

    `x` may also be a list of series of unequal length. With `pool`, the series along the last axis
    but one are runs of one model, and get one cut, found on their mean at each time as in Welch's
    method. That cut can exceed the length of a run much shorter than the others.
    """
    method, backend = RULES.one(rule), checks.backend(backend)
    pool, runs = checks.flag("pool", pool), _unequal_runs(x)
    if runs and not pool:
        shape: tuple[int, ...] = (len(runs),)
        rows, n = Rows.ragged(runs), min(map(len, runs))
    else:
        values, shape = flattened(pooled(runs) if runs else x)
        if pool and shape:
            models = np.split(values, len(values) // shape[-1])
            values, shape = np.array([pooled(list(model)) for model in models]), shape[:-1]
        rows, n = Rows.of(values), values.shape[1]
    cuts = method.at(n).apply(rows, backend)
    return Truncation(**{name: shaped(field, shape) for name, field in vars(cuts).items()})


def successive_samples(x: Any, rule: str | Rule = "fishman") -> "pl.DataFrame":
    """The working of Kirtane's procedure on one series: a row for each sample that it takes.

    The columns are `start`, `size`, `required` (the size that the last fit asked for), `mean`,
    `standard_error`, `order`, `iterations` and `complete`, which is false if the data ran out.
    """
    import polars as pl

    method, values = RULES.one(rule), as_array(x)
    if not isinstance(method, Fishman):
        raise InputError(f"rule must be fishman(...), got {method.spec}")
    if values.ndim != 1 or not np.isfinite(values).all():
        raise InputError("x must be one series of finite numbers")
    ((series, units),) = Rows.of(values[None])
    samples = list(method.successive(series, units)) if len(series) else []
    return pl.DataFrame(samples, Sample.__annotations__, orient="row").with_columns(
        pl.col("mean") * units.scale + units.shift,
        pl.col("standard_error") * units.scale,
    )


def _unequal_runs(x: Any) -> list[np.ndarray] | None:
    """The series of `x` if it is a list of them whose lengths differ."""
    listed = isinstance(x, Sequence) and len(x) > 0 and all(hasattr(r, "__len__") for r in x)
    if not listed or any(getattr(r, "ndim", 1) == 0 for r in x) or len(set(map(len, x))) == 1:
        return None
    runs = [as_array(run) for run in x]
    if any(run.ndim != 1 for run in runs):
        raise InputError("x must be an array, or a list of runs that are each one series")
    return runs
