"""How an interval narrowed as the runs came in."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from vsim.analysis.replication.result import Replications
from vsim.analysis.replication.stopping import interval_of
from vsim.errors import InputError
from vsim.reports.axes import REFERENCE, legend, literal, prepared

_POINTS = 200
_FIRST = 3  # runs


def plot_replications(result: Replications, output: Any = None, *, ax: Axes | None = None) -> Axes:
    """The mean and its interval against the number of runs, and the precision that was asked.

    Of several outputs, the one that is furthest from its precision is drawn unless one is named.

    >>> import random, vsim
    >>> result = vsim.replicate(lambda seed: random.Random(seed).gauss(10, 2))
    >>> vsim.reports.plot_replications(result).get_xlabel()
    'runs'
    """
    if not isinstance(result, Replications):
        raise InputError(f"result must come from vsim.replicate, got {type(result).__name__}")
    if output is None and result.names:
        with np.errstate(all="ignore"):
            output = result.names[np.argmax(np.nan_to_num(result.half_length / _target(result)))]
    one = result if output is None else result[output]
    ax = prepared(ax, "runs", "mean" if output is None else f"mean of {literal(output)}")
    if not one.observations:
        return ax

    counts = np.unique(
        np.geomspace(min(_FIRST, one.observations), one.observations, _POINTS).round()
    )
    steps = [*(interval_of(one.values[: int(n)], one.level) for n in counts[:-1]), one]
    low, mean, high = np.array([(x.low, x.estimate, x.high) for x in steps]).T
    label = f"{100 * one.level:.10g}% interval"
    ax.fill_between(counts, low, high, color="tab:blue", alpha=0.2, linewidth=0, label=label)
    ax.plot(counts, mean, color="tab:blue", label="mean so far")
    if np.isfinite(centre := one.low / 2 + one.high / 2) and (target := _target(one)) > 0:
        ax.axhline(centre - target, **REFERENCE, label="width asked for")
        ax.axhline(centre + target, **REFERENCE)
        reach = 5 * max(target, one.half_length)  # the first intervals would dwarf the last
        bottom, top = ax.get_ylim()
        ax.set_ylim(max(bottom, centre - reach), min(top, centre + reach))
    ax.set_xlim(0, one.observations)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    legend(ax)
    return ax


def _target(result: Replications) -> Any:
    return result.precision * (np.abs(result.estimate) if result.relative else 1)
