"""Where the warm-up of a series ends."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vsim import display
from vsim.analysis import methods
from vsim.analysis.clocked import Clocked
from vsim.analysis.shared_start import shared_cut, takes_events
from vsim.core import backends, checks
from vsim.core.inputs import Data, as_array, shaped
from vsim.core.rows import Rows
from vsim.core.traits import Trait, has
from vsim.core.twins import Cuts
from vsim.errors import InputError
from vsim.reference.warmup.fishman import Sample

if TYPE_CHECKING:
    import polars as pl

    from vsim.warmup import Rule


@dataclass(frozen=True, kw_only=True, repr=False)
class Truncation(display.Displayed):
    """Each field is a scalar for one series, and otherwise has the data's leading shape."""

    point: Any
    """How many values to drop. A rule that gives up still names the point that it falls back on."""
    status: Any
    statistic: Any
    """Of the rule's test on the whole series, if it has one; else NaN."""
    p_value: Any
    warmup_time: Any = None
    """With a clock, what it reads where the warm-up ends; 0 if nothing is cut."""
    names: tuple[Any, ...] | None = None
    """The names of the series, if they came with names."""

    def _columns(self) -> display.Columns:
        figures = ("point", "warmup_time", "status", "statistic", "p_value")
        given = {name: np.ravel(x) for name in figures if (x := getattr(self, name)) is not None}
        return display.places(np.shape(self.point), self.names) | given

    def _shown(self) -> display.Columns:
        hidden = ("statistic", "p_value") if np.isnan(self.statistic).all() else ()
        return {name: cells for name, cells in self._columns().items() if name not in hidden}


def truncate(
    x: Any,
    rule: str | Rule = "auto",
    *,
    pool: bool = False,
    time: Any = None,
    backend: str | None = None,
) -> Truncation:
    """Find the end of the warm-up in each series of `x`, whose last axis is time.

    `x` may also be a list of series of unequal length. With `pool`, the series along the last axis
    but one are runs of one model, and get one cut, found on their mean at each time as in Welch's
    method. `auto` lengthens it with the number of runs, and says `too_short` if they cannot be rid
    of their start. The cut can exceed the length of a run much shorter than the others.

    With `time`, the clock at each value, the rule sees averages over equal spans of time, and
    `warmup_time` is the cut on that clock.

    >>> x = vsim.simulate("normal", 500, backend="numpy")[0]
    >>> x[:50] += 20
    >>> vsim.truncate(x, "mser").point
    55
    """
    method, pool = methods.rule(rule), checks.flag("pool", pool)
    clocked = None if time is None else Clocked.for_truncation(x, time, pool)
    data = Data.of(x) if clocked is None else clocked.data
    size = data.shape[-1] if pool and data.shape else 1
    series, values = len(data.runs) // size, sum(map(len, data.runs)) // size
    result = _truncation(data, method, pool, backends.quicker(backend, series, values, method))
    return result if clocked is None else clocked.truncation(result)


def _truncation(data: Data, method: Rule, pool: bool, backend: str) -> Truncation:
    guarded = has(method, Trait.AUTOMATIC)  # any other rule is reported as it is defined
    if pool and data.shape:
        cuts = [shared_cut(group, method, backend, guarded).cut for group in data.groups()]
        found = {name: np.array([getattr(cut, name) for cut in cuts]) for name in vars(cuts[0])}
        return Truncation(**{name: shaped(x, data.shape[:-1]) for name, x in found.items()})
    found = vars(cuts_of(data.runs, method, backend, guarded=guarded))
    return Truncation(
        **{name: shaped(x, data.shape) for name, x in found.items()}, names=data.names
    )


def cuts_of(
    runs: np.ndarray | list[np.ndarray],
    rule: Rule,
    backend: str,
    stop: np.ndarray | None = None,
    guarded: bool = True,
) -> Cuts:
    """The cut of each of the runs of `Data`, or of their values before `stop`.

    If `guarded`, a cut that takes a few rare events for a warm-up is undone, as `too_short`.
    """
    if isinstance(runs, list):
        cuts = rule.at(min(map(len, runs))).apply(Rows.ragged(runs), backend)
    else:
        cuts = rule.at(runs.shape[1]).apply(Rows.of(runs, 0, stop), backend)
    undone = np.zeros(len(runs), bool)
    for row in np.flatnonzero(cuts.point) if guarded else ():
        run = runs[row] if stop is None else runs[row][: stop[row]]
        undone[row] = takes_events(rule, [run], cuts.point[row])
    point, status = np.where(undone, 0, cuts.point), np.where(undone, "too_short", cuts.status)
    return dataclasses.replace(cuts, point=point, status=status)


def successive_samples(x: Any, rule: str | Rule = "fishman") -> "pl.DataFrame":
    """The working of Kirtane's procedure on one series: a row for each sample that it takes.

    The columns are `start`, `size`, `required` (the size that the last fit asked for), `mean`,
    `standard_error`, `order`, `iterations` and `complete`, which is false if the data ran out.

    >>> x = vsim.simulate("ar1(phi=0.5)", 500, backend="numpy")[0]
    >>> vsim.successive_samples(x)["start"][0]
    0
    """
    import polars as pl

    from vsim.warmup.fishman import Fishman

    method, values = methods.rule(rule), as_array(x)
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
