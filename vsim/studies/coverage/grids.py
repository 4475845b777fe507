"""How large a coverage study may be, found before any of it is built."""

from typing import Any

from vsim.core import checks
from vsim.estimators import ESTIMATORS
from vsim.processes import PROCESSES
from vsim.warmup import RULES

MOST_CELLS = 5_000_000
MOST_JOBS = 100_000
MOST_COMBINATIONS = 1_000_000
"""Of process, n, rule and estimator, where a sweep such as `batches=[2, 4]` is one estimator."""


def counted(processes: Any, n: Any, estimators: Any, warmups: Any, levels: Any) -> list[list[Any]]:
    """The same axes as lists, unless there are too many combinations of them."""
    given = {"process": processes, "n": n, "estimator": estimators, "warmups": warmups}
    axes = [checks.axis(name, x) for name, x in (given | {"levels": levels}).items()]
    processes, n, estimators, warmups, levels = axes
    rules = [rule for rule in warmups if not (rule is None or rule == "none")]
    jobs = PROCESSES.count(processes) * len(n)
    methods = ESTIMATORS.count(estimators) * (RULES.count(rules) + len(warmups) - len(rules))
    cells = jobs * methods * len(levels)
    checks.integer("the number of cells of a study", cells, most=MOST_CELLS)
    checks.integer("the number of processes times that of sizes n", jobs, most=MOST_JOBS)
    name = "the number of combinations of process, n, rule and estimator"
    checks.integer(name, jobs * methods, most=MOST_COMBINATIONS)
    return axes
