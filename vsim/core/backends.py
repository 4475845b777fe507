"""Which backend finishes a call on users' data sooner."""

from typing import TYPE_CHECKING

from vsim.core import checks
from vsim.core.traits import Trait, has

if TYPE_CHECKING:
    from vsim.core.method import Method

# What a twin gets through in the few seconds that loading JAX and compiling take.
_MOST_SERIES = 4_000
_SETTINGS_A_SERIES = 4  # further settings of a sweep that cost as much as another series
_MOST_VALUES = 2_000_000  # times the settings, unless the twin is quick


def quicker(given: str | None, series: int, values: int, *methods: "Method | None") -> str:
    """The backend that was asked for, or else the quicker for so many series and values in all.

    An estimator must have been made ready with `at`.
    """
    if given is not None:
        return checks.backend(given)
    used = [method for method in methods if method is not None]
    if not all(getattr(method, "has_twin", True) for method in used):
        return "jax"
    if any(has(method, Trait.HOST) for method in used):
        return "numpy"
    if series > _MOST_SERIES:
        return "jax"
    for method in used:
        settings = len(getattr(method, "parameters", [None])) if method.swept else 1
        slow = not has(method, Trait.QUICK_TWIN) and values * settings > _MOST_VALUES
        if slow or series * (1 + (settings - 1) / _SETTINGS_A_SERIES) > _MOST_SERIES:
            return "jax"
    return "numpy"
