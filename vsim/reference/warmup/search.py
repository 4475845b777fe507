"""What the rules that search a series for its steady state do before they start."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from vsim.reference.results import Cut

FARTHEST = 1e12


def searched(x: np.ndarray, search: Callable[[np.ndarray], Cut], least: int) -> Cut:
    """`search` on `x` less any long constant stretch at its end, in units of the last half."""
    n = len(x)
    stretch = int(np.argmax(x[::-1] != x[-1]))
    long = stretch >= min(max(n // 100, 10), n / 2)
    trimmed = long and np.count_nonzero(x != x[-1]) > (n - stretch) / 4
    head = x[: n - stretch] if trimmed else x
    safe = head[len(head) // 2 :]
    usable = len(head) >= least and np.ptp(safe) > 0
    if usable:
        standard = head - safe.mean()
        standard /= np.ptp(safe)
        cut = search(np.clip(standard, -FARTHEST, FARTHEST, out=standard))
    else:
        cut = Cut(n // 2, "not_stationary") if trimmed else Cut(0)
    if trimmed and cut.status == "not_stationary" and len(head) <= n / 2:
        return replace(cut, point=len(head), status="ok" if usable else "constant")
    return cut
