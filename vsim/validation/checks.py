"""The checks of `vsim validate`."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import polars as pl

from vsim.core import runtime
from vsim.core.method import Registry, difference
from vsim.errors import unknown
from vsim.families import FAMILIES
from vsim.studies.coverage.study import study
from vsim.studies.engine.progress import progress_bar
from vsim.studies.sequential.study import sequential_study
from vsim.validation.generator import generator_tests

TOLERANCE = 1e-9

_coverage = partial(study, "mm1(rho=0.7)", 200, levels=[0.9, 0.99], reps=60, chunk=24)
_STUDIES: dict[str, Callable[..., pl.DataFrame]] = {
    "streamed": partial(_coverage, "nobm(batches=[2, 3])", grouping="antithetic"),
    "truncated": partial(
        _coverage, ["obm(size=20)", "auto"], warmups="fixed(count=9)", grouping="stratified"
    ),
    "sequential": partial(sequential_study, "mm1(rho=0.6)", 0.15, reps=6),
}


@dataclass(frozen=True)
class Check:
    family: str
    name: str
    measure: str
    value: float
    passed: bool


Task = tuple[str, str, Callable[[], list[Check]]]


def validate(only: Sequence[str] = (), *, progress: bool = False) -> list[Check]:
    """Run every check, or those of the families and methods named."""
    tasks = list(_tasks())
    known = dict.fromkeys(name for task in tasks for name in task[:2])
    for name in only:
        if name not in known:
            raise unknown("family or method", name, known)
    chosen = [run for family, name, run in tasks if not only or family in only or name in only]
    checks = []
    pool = ThreadPoolExecutor(2)  # most of the time goes on compiling, which threads can share
    try:
        with runtime.scope(), progress_bar(len(chosen), progress) as advance:
            for found in pool.map(lambda run: run(), chosen):
                checks += found
                advance(1)
    finally:
        pool.shutdown(cancel_futures=True)
    return checks


def _tasks() -> Iterator[Task]:
    for family, registry in FAMILIES.items():
        for member in registry:
            yield family, member.name, partial(_method, family, registry, member)
    for name in _STUDIES:
        yield "studies", name, partial(_study, name)
    yield "generator", "generator", _generator


def _agreement(family: str, name: str, gaps: list[float]) -> list[Check]:
    gap = float(np.max(gaps))
    return [Check(family, name, "largest difference", gap, gap <= TOLERANCE)]


def _method(family: str, registry: Registry[Any], member: Any) -> list[Check]:
    methods = registry.labelled(member.examples or member.name)
    return _agreement(family, member.name, [method.discrepancy() for _, method in methods])


def _study(name: str) -> list[Check]:
    """A whole table on both paths, which covers the tallies and their merge."""
    ours, theirs = (
        _STUDIES[name](backend=backend, precision="double").fill_null(np.nan)
        for backend in ("jax", "numpy")
    )
    gaps = [difference(ours[column].to_list(), theirs[column].to_list()) for column in ours.columns]
    return _agreement("studies", name, gaps)


def _generator() -> list[Check]:
    return [Check("generator", t.name, "p-value", t.p_value, t.passed) for t in generator_tests()]
