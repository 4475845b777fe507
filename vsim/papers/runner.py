"""Finding a paper by name and rerunning it."""

import importlib
import numbers
import pkgutil
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

from vsim.errors import InputError, unknown
from vsim.papers.cells import Cell, Omitted
from vsim.papers.figures import Table, read_tables
from vsim.papers.verdicts import Reproduction


@dataclass(frozen=True)
class Paper:
    """What a paper's subpackage offers under the name `PAPER`.

    `run(tables, reps, seed)` receives the subpackage's data files, and yields a `Cell` or an
    `Omitted` for each readable figure. `reps` is the default, and `least_reps` the fewest with
    which the comparisons still make sense.
    """

    citation: str
    reps: int
    run: Callable[[Mapping[str, Table], int, int], Iterable[Cell | Omitted]]
    least_reps: int = 2


def names() -> list[str]:
    """The papers that can be reproduced: each is a subpackage of this one.

    >>> names()
    ['adlakha-fishman', 'dickinson', 'kevork', 'kirtane', 'saleh']
    """
    modules = pkgutil.iter_modules([str(Path(__file__).parent)])
    return sorted(module.name.replace("_", "-") for module in modules if module.ispkg)


def _whole(argument: str, value: object, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or value < least:
        raise InputError(f"{argument} must be a whole number of at least {least}, got {value!r}")
    return int(value)


def reproduce(
    name: str,
    *,
    reps: int | None = None,
    seed: int = 0,
    progress: Callable[[Cell | Omitted], None] | None = None,
) -> Reproduction:
    """Rerun a paper's experiments and judge each published figure against ours.

    `reps` defaults to the paper's own setting here. `progress` is called with each comparison.

    >>> vsim.papers.reproduce("kirtane", reps=20).counts["agrees"] > 0
    True
    """
    spelt = str(name).lower().replace("_", "-")
    if spelt not in names():
        raise unknown("paper", name, names())
    package = f"vsim.papers.{spelt.replace('-', '_')}"
    paper: Paper = importlib.import_module(package).PAPER
    reps = paper.reps if reps is None else _whole("reps", reps, paper.least_reps)
    seed = _whole("seed", seed, 0)
    tables = read_tables(package)

    results = []
    for result in paper.run(tables, reps, seed):
        results.append(result)
        if progress:
            progress(result)
    cells = tuple(result for result in results if isinstance(result, Cell))
    omitted = [result for result in results if isinstance(result, Omitted)]
    titles: dict[str, str] = {}
    for table in tables.values():
        titles.setdefault(table.name, table.title)
        omitted += [Omitted(figure, "unreadable in the scan") for figure in table.unreadable]
    return Reproduction(spelt, paper.citation, reps, seed, cells, tuple(omitted), titles)
