"""Where the warm-up of a series ends."""

from dataclasses import dataclass
from typing import Any

from vsim.analysis.shapes import flattened, shaped
from vsim.core import checks
from vsim.core.rows import Rows
from vsim.warmup import RULES, Rule


@dataclass(frozen=True, kw_only=True)
class Truncation:
    """Each field is a scalar for one series, and otherwise has the data's leading shape."""

    point: Any
    """How many values to drop."""
    status: Any
    statistic: Any
    """Of the rule's test, if it has one; else NaN."""
    p_value: Any


def truncate(x: Any, rule: str | Rule = "auto", *, backend: str = "jax") -> Truncation:
    """Find the end of the warm-up in each series of `x`, whose last axis is time."""
    values, shape = flattened(x)
    cuts = RULES.one(rule).at(values.shape[1]).apply(Rows.of(values), checks.backend(backend))
    return Truncation(**{name: shaped(field, shape) for name, field in vars(cuts).items()})
