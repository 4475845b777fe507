"""Each published statistic over repeats of the whole experiment, resampled from our runs."""

import functools
from collections.abc import Callable

import numpy as np
from scipy import special

from vsim.analysis.anova import Anova, anova
from vsim.papers.saleh.experiment import Designs, Runs

RUNS = 1000  # of each design
ALPHA = 0.1


def _se(x: np.ndarray) -> np.ndarray:
    return x.std(axis=1, ddof=1) / RUNS**0.5


_STATISTICS: dict[str, tuple[str, Callable[[np.ndarray], np.ndarray]]] = {
    "bias": ("error", lambda x: x.mean(axis=1)),
    "variance": ("mean", lambda x: x.var(axis=1, ddof=1)),
    "mse": ("error", lambda x: x.var(axis=1, ddof=1) + x.mean(axis=1) ** 2),
    "se": ("mean", _se),
    "half_length": ("mean", lambda x: special.ndtri(1 - ALPHA / 2) * _se(x)),
    "empty_se": ("empty", _se),
    "empty_max": ("empty", lambda x: x.max(axis=1)),
    "cut_se": ("cut", _se),
    "cut_mode": ("cut", lambda x: np.array([np.bincount(row).argmax() for row in x])),
}


class Repeats:
    """`share` is a repeat's runs over ours, which `cells.among` needs."""

    def __init__(self, designs: Designs, seed: int) -> None:
        self.designs = designs
        pool = len(next(iter(designs.values()))["mean"])
        count = int(np.clip(pool // 200, 25, 400))
        self.picks = np.random.default_rng(seed).integers(pool, size=(count, RUNS))
        self.share = RUNS / pool
        self.anovas = functools.cache(self._anovas)

    def statistic(self, name: str, tbo: float, batch: int) -> np.ndarray:
        """Any name without a formula of its own is the average of that figure of each run."""
        figure, formula = _STATISTICS.get(name, (name, lambda x: x.mean(axis=1)))
        runs: Runs = self.designs[tbo, batch]
        return formula(runs[figure][self.picks])

    def limit(self, end: str, tbo: float, batch: int, alpha: float) -> np.ndarray:
        half = special.ndtri(1 - alpha / 2) * self.statistic("se", tbo, batch)
        return self.statistic("mean", tbo, batch) + (half if end == "high" else -half)

    def effect(self, response: str, source: str, column: str) -> np.ndarray:
        tables = (result.table for result in self.anovas(response))
        return np.array([table.filter(source=source)[column].item() for table in tables])

    def groups(self, response: str) -> np.ndarray:
        """The number of letters in Duncan's ranking. He ranks empty observations by time alone."""
        by = "tbo" if response == "empty" else None
        rankings = (result.ranking(ALPHA, by) for result in self.anovas(response))
        return np.array([len(set("".join(ranking["group"]))) for ranking in rankings])

    def _anovas(self, response: str) -> list[Anova]:
        tbo, batch = np.repeat(list(self.designs), RUNS, axis=0).T
        values = np.array([runs[response] for runs in self.designs.values()], float)
        return [anova(values[:, row].ravel(), {"tbo": tbo, "batch": batch}) for row in self.picks]
