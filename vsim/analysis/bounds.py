"""A known floor and ceiling of the data, which no interval needs to cross."""

import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

from vsim.errors import InputError

Bounds = tuple[float, float]

NONE: Bounds = (-math.inf, math.inf)

_ROUNDING = 1e-9  # of the data's size: a wait found by subtraction can be just under zero


def checked(given: Any) -> Bounds | None:
    """The argument `bounds`, with infinity for an end that is None."""
    if given is None:
        return None
    ends = list(given) if isinstance(given, tuple | list) or np.ndim(given) == 1 else []
    if len(ends) == 2:
        low, high = (open_ if end is None else end for end, open_ in zip(ends, NONE, strict=True))
        real = all(isinstance(x, numbers.Real) and not isinstance(x, bool) for x in (low, high))
        if real and low < high:
            return float(low), float(high)
    raise InputError(
        "bounds must be a floor and a higher ceiling, such as (0, 1), or (0, None) for a floor "
        f"alone, got {given!r}"
    )


def require_within(runs: Iterable[np.ndarray], bounds: Bounds) -> None:
    """Refuse data that contradicts its bounds."""
    for run in runs:
        finite = np.isfinite(run)
        least = run.min(initial=math.inf, where=finite)
        most = run.max(initial=-math.inf, where=finite)
        slack = _ROUNDING * max(most, -least, 0)
        if least < bounds[0] - slack or most > bounds[1] + slack:
            value = least if least < bounds[0] - slack else most
            raise InputError(
                f"the data holds {value:.10g}, outside its bounds of {bounds[0]:g} to {bounds[1]:g}"
            )


def are_shares(rows: np.ndarray) -> np.ndarray:
    """For each row, whether all its values are 0 or 1, so that its mean is a share."""
    head = rows[:, :16]
    found = ((head == 0) | (head == 1)).all(axis=1)
    for place in np.flatnonzero(found):
        found[place] = ((rows[place] == 0) | (rows[place] == 1)).all()
    return found
