"""Systems that ran on the same random numbers, and intervals for their differences."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from vsim.analysis.pooling import ENOUGH_RUNS
from vsim.analysis.result import Interval
from vsim.analysis.sample import Sample
from vsim.errors import InputError

Runs = Sequence[np.ndarray]

_OF_THE_SPREAD = ("too_short", "constant", "no_variance")


def require_matched(systems: Mapping[Any, Runs]) -> None:
    """Refuse systems whose runs, or whose values if each has one run, cannot be paired off."""
    several = any(len(runs) > 1 for runs in systems.values())
    counts = {name: len(runs) if several else len(runs[0]) for name, runs in systems.items()}
    first, *rest = counts
    if odd := [name for name in rest if counts[name] != counts[first]]:
        raise InputError(
            f"paired needs as many {'runs' if several else 'values'} of each system, but "
            f"{first!r} has {counts[first]:,} and {odd[0]!r} has {counts[odd[0]]:,}"
        )


@dataclass(frozen=True)
class Pairs:
    """What each system gave on each shared stream of random numbers, without its warm-up."""

    values: Sequence[Runs]
    """For each system, runs that match those of the others value for value."""
    options: Mapping[str, Any]
    """For `Sample.interval`."""
    of_several_runs: bool
    _found: dict[tuple[int, int], Interval] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        systems: Sequence[Runs],
        intervals: Sequence[Interval],
        estimator: Any,
        in_step: bool = True,
        independent: bool = False,
    ) -> "Pairs":
        """From matched runs, and each system's own interval, which says what to cut.

        A few runs of like lengths are paired value for value, unless they are not `in_step`.
        Otherwise each run gives its mean. `independent` says that each value is a replication.
        """
        options = {"level": intervals[0].level, "warmup": "none"}
        heads, tails = zip(*map(_cuts, intervals), strict=True)
        lengths, count = {tuple(map(len, runs)) for runs in systems}, len(systems[0])
        if in_step and len(lengths) == 1 and count < ENOUGH_RUNS:
            kept = [[x[max(heads) : max(len(x) - max(tails), 0)] for x in runs] for runs in systems]
            return cls(
                kept,
                options | {"estimator": estimator, "independent": independent or None},
                count > 1,
            )
        means = np.array(
            [
                [_mean(x[head : max(len(x) - tail, 0)]) for x in runs]
                for runs, head, tail in zip(systems, heads, tails, strict=True)
            ]
        )
        emptied = np.isnan(means).any(axis=0) & ~np.isnan(means).all(axis=1).any()
        return cls([[x[~emptied]] for x in means], options | {"estimator": "replications"}, True)

    @property
    def means(self) -> list[float]:
        return [_mean(np.concatenate(runs)) for runs in self.values]

    def between(self, first: int, second: int) -> Interval:
        """For the mean of the first system less that of the second."""
        if (first, second) not in self._found:
            with np.errstate(all="ignore"):
                gaps = [a - b for a, b in zip(self.values[first], self.values[second], strict=True)]
            self._found[first, second] = Sample("samples", gaps).interval(**self.options)
        return self._found[first, second]

    def excuses(self, own: Interval) -> bool:
        """Whether a system's own status casts no doubt on its differences.

        A doubt of its spread does not, for theirs is judged afresh. But pooled runs that are too
        short may share a bias, which pairing does not remove.
        """
        harmless = ("runs_disagree",) if self.of_several_runs else _OF_THE_SPREAD
        return own.status in ("ok", *harmless)


def _cuts(own: Interval) -> tuple[int, int]:
    """How many values each run loses at its start, and at its end."""
    cuts = [own.truncated] if own.cuts is None else own.cuts
    return int(max(cuts)), int(own.tail) // len(cuts)


def _mean(values: np.ndarray) -> float:
    with np.errstate(all="ignore"):
        return float(values.mean()) if len(values) else np.nan
