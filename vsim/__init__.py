"""Warm-up, confidence intervals and selection for simulation output, with measured coverage.

The names in `__all__` are the public interface. Each loads on first use, so that importing
vsim is quick and changes no JAX setting.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "InputError": "errors",
    "Interval": "analysis.interval",
    "Truncation": "analysis.truncation",
    "interval": "analysis.interval",
    "process": "processes",
    "simulate": "analysis.simulate",
    "study": "studies.coverage",
    "truncate": "analysis.truncation",
    # Landing soon
    "Selection": "analysis.select",
    "compare": "analysis.standing",
    "Standing": "analysis.standing",
    "successive_samples": "analysis.truncation",
    "starts": "studies.starting",
    "Starts": "studies.starting",
    "Anova": "analysis.anova",
    "anova": "analysis.anova",
    "study_anova": "analysis.anova",
    "open_result": "studies.store.result",
    "Result": "studies.store.result",
    "bias_indicator": "analysis.bias",
    "sequential": "analysis.sequential",
    "sequential_study": "studies.sequential",
    "select": "analysis.select",
    "selection_study": "studies.selection",
    "start_study": "studies.starting",
    "search": "studies.search",
    "register": "studies.plugins",
}
__all__ = sorted(_HOMES)

if TYPE_CHECKING:
    from vsim.analysis.interval import Interval as Interval
    from vsim.analysis.interval import interval as interval
    from vsim.analysis.simulate import simulate as simulate
    from vsim.analysis.truncation import Truncation as Truncation
    from vsim.analysis.truncation import truncate as truncate
    from vsim.errors import InputError as InputError
    from vsim.processes import process as process
    from vsim.studies.coverage import study as study


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vsim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"vsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
