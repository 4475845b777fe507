"""Every family of named methods, as `vsim list` and `vsim validate` go through them."""

from typing import Any

from vsim.core.method import Registry
from vsim.estimators import ESTIMATORS
from vsim.processes import PROCESSES
from vsim.selection import PROCEDURES
from vsim.warmup import RULES
from vsim.warmup.starting import STARTING_RULES

FAMILIES: dict[str, Registry[Any]] = {
    "processes": PROCESSES,
    "estimators": ESTIMATORS,
    "warmups": RULES,
    "starting": STARTING_RULES,
    "procedures": PROCEDURES,
}
