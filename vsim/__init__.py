"""Warm-up, confidence intervals and selection for simulation output, with measured coverage.

The names in `__all__` are the public interface. Each loads on first use, so that importing
vsim is quick and changes no JAX setting.
"""

import importlib
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

_HOMES = {
    "Analysis": "answers.analysis",
    "Anova": "analysis.anova",
    "InputError": "errors",
    "Interval": "analysis.result",
    "Replications": "analysis.replication.result",
    "Ranking": "studies.suite.ranking",
    "Result": "studies.engine.store.result",
    "Selection": "analysis.select",
    "Standing": "analysis.standing",
    "StartPoint": "analysis.start_point",
    "Starts": "studies.starting.study",
    "StudyPlan": "studies.engine.planning",
    "Truncation": "analysis.truncation",
    "analyse": "answers.analysis",
    "anova": "analysis.anova",
    "bias_indicator": "analysis.bias",
    "compare": "analysis.comparison",
    "dataset": "processes.dataset",
    "difference": "analysis.difference",
    "interval": "analysis.interval",
    "open_result": "studies.engine.store.result",
    "plan": "studies.engine.planning",
    "process": "processes",
    "ratio": "analysis.ratio",
    "register": "extend.registration",
    "replicate": "analysis.replication.replicate",
    "search": "studies.search.study",
    "select": "analysis.select",
    "selection_study": "studies.selection.study",
    "sequential": "analysis.sequential",
    "sequential_study": "studies.sequential.study",
    "simulate": "analysis.simulate",
    "start_point": "analysis.start_point",
    "start_study": "studies.starting.study",
    "starts": "studies.starting.study",
    "study": "studies.coverage.study",
    "study_anova": "analysis.anova",
    "successive_samples": "analysis.truncation",
    "suite": "studies.suite.study",
    "truncate": "analysis.truncation",
}
__all__ = sorted(_HOMES)
_SUBPACKAGES = ("extend", "papers", "readers", "reports", "selection", "traced")

if TYPE_CHECKING:
    from vsim.analysis.anova import Anova as Anova
    from vsim.analysis.anova import anova as anova
    from vsim.analysis.anova import study_anova as study_anova
    from vsim.analysis.bias import bias_indicator as bias_indicator
    from vsim.analysis.comparison import compare as compare
    from vsim.analysis.difference import difference as difference
    from vsim.analysis.interval import interval as interval
    from vsim.analysis.ratio import ratio as ratio
    from vsim.analysis.replication.replicate import replicate as replicate
    from vsim.analysis.replication.result import Replications as Replications
    from vsim.analysis.result import Interval as Interval
    from vsim.analysis.select import Selection as Selection
    from vsim.analysis.select import select as select
    from vsim.analysis.sequential import sequential as sequential
    from vsim.analysis.simulate import simulate as simulate
    from vsim.analysis.standing import Standing as Standing
    from vsim.analysis.start_point import StartPoint as StartPoint
    from vsim.analysis.start_point import start_point as start_point
    from vsim.analysis.truncation import Truncation as Truncation
    from vsim.analysis.truncation import successive_samples as successive_samples
    from vsim.analysis.truncation import truncate as truncate
    from vsim.answers.analysis import Analysis as Analysis
    from vsim.answers.analysis import analyse as analyse
    from vsim.errors import InputError as InputError
    from vsim.extend.registration import register as register
    from vsim.processes import process as process
    from vsim.processes.dataset import dataset as dataset
    from vsim.studies.coverage.study import study as study
    from vsim.studies.engine.planning import StudyPlan as StudyPlan
    from vsim.studies.engine.planning import plan as plan
    from vsim.studies.engine.store.result import Result as Result
    from vsim.studies.engine.store.result import open_result as open_result
    from vsim.studies.search.study import search as search
    from vsim.studies.selection.study import selection_study as selection_study
    from vsim.studies.sequential.study import sequential_study as sequential_study
    from vsim.studies.starting.study import Starts as Starts
    from vsim.studies.starting.study import start_study as start_study
    from vsim.studies.starting.study import starts as starts
    from vsim.studies.suite.ranking import Ranking as Ranking
    from vsim.studies.suite.study import suite as suite


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return importlib.import_module(f"vsim.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module 'vsim' has no attribute {name!r}")
    return getattr(importlib.import_module(f"vsim.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, *_SUBPACKAGES, "__version__"]
