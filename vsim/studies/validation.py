"""The checks of `vsim validate`."""

import functools
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.core import runtime
from vsim.core.method import Registry, difference
from vsim.errors import unknown
from vsim.studies.coverage import study
from vsim.studies.families import FAMILIES
from vsim.studies.progress import progress_bar

TOLERANCE = 1e-9

_STUDIES: dict[str, dict[str, Any]] = {
    "streamed": {"estimators": "nobm(batches=[2, 3])", "grouping": "antithetic"},
    "truncated": {
        "estimators": ["area(batches=2)", "obm(size=20)"],
        "warmups": ["none", "fixed(count=9)"],
        "grouping": "stratified",
    },
}


@dataclass(frozen=True)
class Check:
    family: str
    name: str
    measure: str
    value: float
    passed: bool


Task = tuple[str, str, Callable[[], Check]]


def validate(only: Sequence[str] = (), *, progress: bool = False) -> list[Check]:
    """Run every check, or those of the families and methods named."""
    tasks = list(_tasks())
    known = dict.fromkeys(name for task in tasks for name in task[:2])
    for name in only:
        if name not in known:
            raise unknown("family or method", name, known)
    chosen = [run for family, name, run in tasks if not only or family in only or name in only]
    checks = []
    with (
        runtime.scope(),
        progress_bar(len(chosen), progress) as advance,
        ThreadPoolExecutor(2) as pool,
    ):
        for check in pool.map(lambda run: run(), chosen):
            checks.append(check)
            advance(1)
    return checks


def _tasks() -> Iterator[Task]:
    for family, registry in FAMILIES.items():
        for member in registry:
            yield family, member.name, functools.partial(_method, family, registry, member)
    for name in _STUDIES:
        yield "studies", name, functools.partial(_study, name)


def _agreement(family: str, name: str, gaps: list[float]) -> Check:
    gap = float(np.max(gaps))
    return Check(family, name, "largest difference", gap, gap <= TOLERANCE)


def _method(family: str, registry: Registry[Any], member: Any) -> Check:
    methods = registry.labelled(member.examples or member.name)
    return _agreement(family, member.name, [method.discrepancy() for _, method in methods])


def _study(name: str) -> Check:
    """A whole table on both paths, which covers the tallies and their merge."""
    settings = {"n": 200, "levels": [0.9, 0.99], "reps": 60, "chunk": 24, "precision": "double"}
    ours, theirs = (
        study("mm1(rho=0.7)", backend=backend, **settings, **_STUDIES[name])
        for backend in ("jax", "numpy")
    )
    ours, theirs = (table.fill_null(np.nan) for table in (ours, theirs))
    gaps = [difference(ours[column].to_list(), theirs[column].to_list()) for column in ours.columns]
    return _agreement("studies", name, gaps)
