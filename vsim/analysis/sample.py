"""The output of one system, as `difference` and `ratio` take it: a series, or several runs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from vsim.analysis import independent as replications
from vsim.analysis.interval import interval
from vsim.analysis.replication.result import Replications
from vsim.analysis.result import Interval
from vsim.core import checks
from vsim.core.inputs import Data
from vsim.errors import InputError


@dataclass(frozen=True)
class Sample:
    name: str
    """Of the argument, for messages."""
    runs: list[np.ndarray]
    labels: tuple[Any, ...] | None = None
    """Of the runs, or of the values of one series, if they came with any."""
    replicated: bool = False
    """Whether the one series is known to hold a value from each of several runs."""

    @classmethod
    def of(cls, x: Any, name: str) -> "Sample":
        if isinstance(x, Replications):
            if x.names:
                raise InputError(f"{name} has several outputs. Pick one: {name}[{x.names[0]!r}]")
            return cls(name, [x.values], x.seeds, True)
        if isinstance(x, Interval):
            raise InputError(f"{name} must hold the values themselves, not an interval")
        data = Data.of(x, name)
        if len(data.shape) > 1:
            raise InputError(
                f"{name} must be one series or [runs, time], and has {len(data.shape) + 1} axes"
            )
        if len(data.runs) > 1 and data.longest == 1 and not data.ragged:
            return cls(name, [np.ravel(data.runs)], data.names)
        if len(data.runs) > 1:
            return cls(name, list(data.runs), data.names)
        return cls(name, list(data.runs), None if data.shape else _labels(x))

    @property
    def several(self) -> bool:
        return len(self.runs) > 1

    @property
    def lengths(self) -> list[int]:
        return [len(run) for run in self.runs]

    def in_order_of(self, other: "Sample") -> "Sample":
        """With its runs or values where `other` has those of the same label."""
        ours, theirs = self.labels, other.labels
        if ours is None or theirs is None or ours == theirs or self.several != other.several:
            return self
        places = {label: place for place, label in enumerate(ours)}
        if len(ours) != len(theirs) or len(places) < len(ours) or set(ours) != set(theirs):
            return self  # labels such as "a1" and "b1" say nothing of the pairing
        order = [places[label] for label in theirs]
        runs = [self.runs[i] for i in order] if self.several else [self.runs[0][order]]
        return replace(self, runs=runs, labels=theirs)

    def is_independent(self, independent: bool | None, estimator: Any, warmup: Any) -> bool:
        """Whether the default estimator is to take each value for a replication."""
        if independent is not None:
            independent = checks.flag("independent", independent)
        if self.several or independent is False:
            return False
        defaults = estimator == "auto" and warmup in (None, "none", "auto")
        if independent and not defaults:
            raise InputError("independent=True takes no estimator and no warm-up rule")
        return defaults and (
            independent or self.replicated or replications.seem_independent(self.runs[0])
        )

    def interval(
        self,
        *,
        level: float,
        warmup: Any = None,
        estimator: Any = "auto",
        independent: bool | None = None,
    ) -> Interval:
        """One interval for the mean. A few values that show no correlation are replications."""
        if self.is_independent(independent, estimator, warmup):
            return replications.mean_of(self.runs[0], checks.level(level))
        x: Any = self.runs if self.several else self.runs[0]
        if self.several and self.labels and len(set(self.labels)) == len(x):
            x = dict(zip(self.labels, x, strict=True))
        result = interval(x, estimator, level=level, warmup=warmup, pool=self.several)
        if np.ndim(result.status):
            raise InputError("estimator must have one setting here, not a sweep")
        return result

    def kept(self, result: Interval) -> list[np.ndarray]:
        """Each run without what its own interval left out."""
        if not self.several:
            return [self.runs[0][result.truncated : len(self.runs[0]) - result.tail]]
        labels = self.labels or range(len(self.runs))
        parts = zip(labels, self.runs, result.cuts, strict=True)
        return [run[:0] if label in result.left_out else run[cut:] for label, run, cut in parts]


def with_doubts(result: Interval, doubted: Mapping[str, Interval]) -> Interval:
    """`result` with the status of the first interval that it rests on, and what each says."""
    if not doubted:
        return result
    said = [f"In {name}: {own.message}" for name, own in doubted.items()]
    statuses = [own.status for own in doubted.values()]
    status = "not_finite" if "not_finite" in statuses else statuses[0]
    return result._with(status=status, _said=" ".join(said))


def is_faulty(own: Interval) -> bool:
    """Whether a series has a fault that arithmetic with another could hide."""
    return own.status in ("not_finite", "not_stationary") or bool(own.notes)


def _labels(x: Any) -> tuple[Any, ...] | None:
    """The keys of a dictionary of numbers, or the index of a pandas series."""
    return tuple(x.keys()) if hasattr(x, "keys") else None
