"""Run the standard suite."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import polars as pl

from vsim.core import checks
from vsim.core.method import Method
from vsim.errors import InputError
from vsim.studies.engine import Plan
from vsim.studies.engine.context import recorded
from vsim.studies.engine.progress import progress_bar
from vsim.studies.suite import cost as timing
from vsim.studies.suite import criteria
from vsim.studies.suite.blocks import Block, Blocks
from vsim.studies.suite.cases import LATEST, VERSIONS
from vsim.studies.suite.entrants import entrants
from vsim.studies.suite.ranking import Ranking

_LEAST_BLOCKS, _BLOCK = 8, 128  # a block is so many replications at the most
_MOST_REPS, _MOST_METHODS = 2**16, 200


def suite(
    methods: str | Method | Iterable[str | Method] = (),
    *,
    kind: str = "estimators",
    against: str | Method | Iterable[str | Method] | None = "all",
    by: str | None = None,
    version: int = LATEST,
    reps: int = 1024,
    level: float = 0.95,
    seed: int = 0,
    cost: bool = True,
    backend: str = "jax",
    threads: int | None = None,
    progress: bool = False,
) -> Ranking:
    """Rank `methods` among their rivals on the fixed processes, starts and lengths of a `version`.

    `kind` is "estimators" or "warmups". The rivals are every known method, or those of `against`,
    and all see the same paths. In a spec, `n/8` and `sqrt(n)` follow the length. `by` names the
    criterion that orders the table. `reps` is rounded up to equal blocks. `cost` times each method,
    and is the only figure that differs from one run to the next.

    >>> quick = {"reps": 16, "backend": "numpy", "cost": False}
    >>> ranking = vsim.suite("obm(size=n/4)", against=["auto", "gamma"], **quick)
    """
    version = checks.integer("version", version, 1, LATEST)
    edition = VERSIONS[version][checks.choice("kind", kind, VERSIONS[version])]
    ranked = [name for name, criterion in criteria.CRITERIA[kind].items() if criterion.ranks]
    by = ranked[0] if by is None else checks.choice("criterion", by, ranked)
    if not checks.flag("cost", cost) and by == "cost":
        raise InputError("a ranking by cost needs the cost to be measured")
    reps = checks.integer("reps", reps, _LEAST_BLOCKS, _MOST_REPS)
    level, seed, plan = checks.level(level), checks.seed(seed), Plan(backend, threads=threads)
    field = entrants(kind, methods, against, (*edition.lengths, timing.LENGTH))
    checks.integer("the number of methods", len(field), most=_MOST_METHODS)

    options: dict[str, Any] = {"backend": plan.backend, "threads": plan.threads}
    size, labels = min(-(-reps // _LEAST_BLOCKS), _BLOCK), [entrant.label for entrant in field]
    count = -(-reps // size)
    work = Blocks(kind, edition, field, size, level, seed, options)
    blocks, costs = _measured(work, count, cost, progress)

    with np.errstate(all="ignore"):
        if kind == "estimators":
            figures = criteria.of_estimators(blocks, size, level)
        else:
            figures = criteria.of_rules(blocks, size, edition.lengths)
        table = criteria.sets(kind, figures, edition, labels)
        cells = criteria.cells(figures, edition, labels, [not entrant.runs for entrant in field])
    if costs is not None:
        table = table.join(costs, "method", maintain_order="left")
    named = tuple(entrant.label for entrant in field if entrant.named)
    return Ranking(kind, version, count * size, level, seed, named, by, table, cells).ordered(by)


@recorded("suite")  # one context for all the studies, so that a plug-in's fault is shown once
def _measured(
    work: Blocks, count: int, cost: bool, progress: bool
) -> tuple[list[Block], pl.DataFrame | None]:
    blocks = []
    with progress_bar(count * (1 + cost / 2), progress) as advance:
        for number in range(count):
            blocks.append(work.measure(number))
            advance(1)
        return blocks, timing.costs(work.kind, work.entrants, work.options) if cost else None
