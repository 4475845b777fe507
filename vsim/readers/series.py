"""A named output, as one or several runs."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vsim.core import states
from vsim.readers.table import Floats


@dataclass(frozen=True, eq=False)
class Run:
    """The values of one run, in order, with the missing ones left out."""

    label: str
    values: Floats
    held: Floats | None = None
    """How long each value held, when a clock weights them. The last holds for no time."""
    times: Floats | None = None
    """The model's time at each value, if the file has a clock."""

    @property
    def weight(self) -> float:
        """The length of the run: in time if a clock weights it, else in values."""
        return len(self.values) if self.held is None else float(self.held.sum())

    @property
    def mean(self) -> float:
        if not self.weight:
            return float("nan")
        with np.errstate(all="ignore"):
            if self.held is None:
                return float(self.values.mean())
            counts = self.held > 0
            return float(self.values[counts] @ (self.held[counts] / self.weight))

    def averages(self, spans: int) -> Floats:
        """The time average over each of `spans` equal spans. Their mean is the run's."""
        assert self.held is not None
        return states.averages(self.values, self.held, spans)

    def snapshots(self, spans: int) -> Floats:
        """The value in force at the middle of each of `spans` equal spans."""
        assert self.held is not None
        return states.snapshots(self.values, self.held, spans)

    def rows_before(self, share: float) -> int:
        """How many values have stopped holding once `share` of the run's time has passed."""
        assert self.held is not None
        return states.rows_before(self.held, share)


@dataclass(frozen=True, eq=False)
class Series:
    """One output of a model."""

    name: str
    runs: tuple[Run, ...]
    missing: int = 0
    system: str | None = None
    """The value of the system column that these rows share, or the file they came from."""
    independent: bool = False
    """Whether each value is a whole replication, so that there is no warm-up or correlation."""
    clock: str | None = None
    """The column that weights the values by the time they held."""
    warnings: tuple[str, ...] = ()
    """Reasons why an analysis of these values may answer the wrong question."""
    timeline: str | None = None
    """The column that gives each run its `times`, whether or not it weights the values."""
    seeds: np.ndarray | None = None
    """The seed or number of each run, or of each value if they are `independent`."""
    seed_column: str | None = None
    time_unit: str | None = None
    """Of `times`, if they count from the start of each run because the clock holds dates."""

    @property
    def title(self) -> str:
        return self.name if self.system is None else f"{self.name} [{self.system}]"

    @property
    def observations(self) -> int:
        return sum(len(run.values) for run in self.runs)

    def samples(self, snapshots: bool = False) -> list[Floats]:
        """For each run, values of equal weight: what an estimator takes.

        Without a clock these are the values themselves. With one, each run is cut into equal
        spans of time, about as many as it has rows, and each span gives its time average; or,
        with `snapshots`, the value at its middle, which is what a quantile needs.
        """
        if self.clock is None:
            return [run.values for run in self.runs]
        runs = self.runs
        spans = states.span_counts([r.weight for r in runs], [len(r.values) for r in runs])
        sample = Run.snapshots if snapshots else Run.averages
        return [sample(run, n) if n else np.empty(0) for run, n in zip(runs, spans, strict=True)]


class PassedOver(NamedTuple):
    column: str
    reason: str


@dataclass(frozen=True, eq=False)
class Reading:
    """The series in some files, and everything that was left out or assumed to get them."""

    series: tuple[Series, ...]
    passed_over: tuple[PassedOver, ...] = ()
    notes: tuple[str, ...] = ()
    format: str = "text"
    """The name of the format that was read; several are set off by commas."""
