"""Where the warm-up of a series ends."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim.core import checks
from vsim.core.inputs import Data, as_array, shaped
from vsim.core.rows import Rows
from vsim.errors import InputError
from vsim.reference.warmup.fishman import Sample
from vsim.warmup import RULES, Rule
from vsim.warmup.base import Cuts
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
    pool, data = checks.flag("pool", pool), Data.of(x)
    runs, shape = data.runs, data.shape
    if pool and shape:
        runs, shape = np.array([pooled(group) for group in data.groups()]), shape[:-1]
    cuts = cuts_of(runs, method, backend)
    return Truncation(**{name: shaped(field, shape) for name, field in vars(cuts).items()})


def cuts_of(runs: np.ndarray | list[np.ndarray], rule: Rule, backend: str) -> Cuts:
    """The cut of each of the runs of `Data`."""
    if isinstance(runs, list):
        return rule.at(min(map(len, runs))).apply(Rows.ragged(runs), backend)
    return rule.at(runs.shape[1]).apply(Rows.of(runs), backend)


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
