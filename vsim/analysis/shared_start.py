"""One cut for several runs of a system, and whether it rids them of the bias that they share."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vsim.analysis.screening import events
from vsim.core.rows import Rows
from vsim.core.traits import Trait, has
from vsim.core.welch import pooled, rectangle
from vsim.reference.results import Cut
from vsim.reference.warmup import runs as twin

if TYPE_CHECKING:
    from vsim.warmup import Rule


class SharedCut(NamedTuple):
    cut: Cut
    why: str = ""
    """The key of the message, if the runs' start is the cause of the status."""
    growth: float = np.nan
    """How many times as long each run should be."""


def shared_cut(runs: list[np.ndarray], rule: Rule, backend: str, guarded: bool = True) -> SharedCut:
    """The rule's cut on the mean of the runs. That of `auto` grows with their number."""
    mean = pooled(runs)[None]
    cuts = rule.at(mean.shape[1]).apply(Rows.of(mean), backend)
    found = SharedCut(Cut(**{name: x.item() for name, x in vars(cuts).items()}))
    if has(rule, Trait.AUTOMATIC):
        found = extended(runs, found.cut)
    if guarded and takes_events(rule, runs, found.cut.point):
        return SharedCut(Cut(0, "too_short", found.cut.statistic, found.cut.p_value))
    return found


def extended(runs: list[np.ndarray], cut: Cut) -> SharedCut:
    """What becomes of the cut that `auto` has made on the mean of the runs."""
    if cut.status not in ("ok", "not_stationary") or (x := _side_by_side(runs)) is None:
        return SharedCut(cut)
    start = twin.shared_start(x, cut.point)
    growth = 2 * max(start.shortfall, 1) ** 2  # short runs understate their memory too
    if cut.status == "not_stationary" or start.drifts:
        return SharedCut(Cut(start.point, "not_stationary"), "unsettled_runs", growth)
    if start.shortfall > 1:
        return SharedCut(Cut(start.point, "too_short"), "short_runs", growth)
    return SharedCut(Cut(start.point))


def start_remains(kept: list[np.ndarray]) -> bool:
    """Whether the runs, after a cut that `auto` did not choose, plainly still share a start."""
    return (x := _side_by_side(kept)) is not None and twin.start_remains(x)


def takes_events(rule: Rule, runs: list[np.ndarray], point: int) -> bool:
    """A rule that the user chose is overruled only if it would leave no event at all."""
    chosen = not has(rule, Trait.AUTOMATIC)
    return not has(rule, Trait.PRESET) and events.cut_away(runs, point, only_all=chosen)


def _side_by_side(runs: list[np.ndarray]) -> np.ndarray | None:
    """[run, time] in units near 1, if there are runs enough to compare, and they differ."""
    chosen = rectangle(runs)
    if len(chosen) < 2 or len(chosen[0]) < twin.LEAST_LENGTH:
        return None
    x = Rows.of(np.concatenate(chosen)[None]).values.reshape(len(chosen), -1)
    return x if np.isfinite(x).all() and (x != x[0]).any() else None
