"""How systems stand against the best of them, as figures and in words."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from vsim.analysis.result import Interval
from vsim.display import Columns, Displayed, labels
from vsim.text import listed

_SHOWN = ("name", "estimate", "difference", "low", "high", "in_subset", "more", "status")


@dataclass(frozen=True, repr=False)
class Standing(Displayed):
    """Arrays have an entry for each system."""

    best: int
    """The index of the best so far."""
    subset: tuple[int, ...]
    """The systems that cannot be ruled out."""
    guaranteed: bool
    """Whether, with confidence P*, `best` is the best or within delta of it."""
    status: str
    difference: np.ndarray
    """Each mean less that of the best of the others. `low` and `high` bound them all at once."""
    low: np.ndarray
    high: np.ndarray
    more: np.ndarray
    """About how many more observations would settle it; NaN if there is no telling."""
    intervals: tuple[Interval, ...]
    """For each system's own mean."""
    names: tuple[Any, ...] = ()
    """The keys of a dictionary of systems, or else their indices."""
    pairs: tuple[Interval | None, ...] | None = None
    """If the systems were paired, an interval for each mean less that of `best`, which has None."""
    delta: float = math.nan
    pstar: float = math.nan
    top: tuple[int, ...] = ()
    """The indices of as many leaders as were asked for, best first. If those are m, then
    `guaranteed` is about them all, and `difference` is from the mth best of the others."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "names", self.names or tuple(range(len(self.intervals))))

    @property
    def best_name(self) -> Any:
        return self.names[self.best]

    @property
    def paired(self) -> bool:
        return self.pairs is not None

    @property
    def message(self) -> str:
        """The verdict in plain words."""
        names = [x if isinstance(x, str) else f"System {x}" for x in self.names]
        leader, confidence = names[self.best], f"{100 * self.pstar:g}% confidence"
        rivals = listed([names[i] for i in self.subset if i != self.best])
        tie = " It is tied with another." if self.status == "tie" else ""
        if math.isnan(self.intervals[self.best].estimate):
            return "No system has a mean, so there is no best."
        if len(self.top) > 1:
            return self._on_several(names, confidence)
        if self.guaranteed and not rivals:
            return f"{leader} is the best, with {confidence}."
        if self.guaranteed:
            return (
                f"{leader} is the best or within {self.delta:g} of it, with {confidence}.{tie} "
                f"Not ruled out: {rivals}."
            )
        text = f"{leader} is the best so far, but the data supports no guarantee yet.{tie}"
        return f"{text} Not ruled out: {rivals}." if rivals else text

    def _on_several(self, names: list[str], confidence: str) -> str:
        text = f"The best {len(self.top)} are {listed([names[i] for i in self.top])}"
        rivals = listed([names[i] for i in self.subset if i not in self.top])
        if not self.guaranteed:
            text += " so far, but the data supports no guarantee yet."
        elif rivals:
            text += f", or any that they displace is within {self.delta:g}, with {confidence}."
        else:
            text += f", with {confidence}."
        text += " The last is tied with another." * (self.status == "tie")
        return f"{text} Not ruled out: {rivals}." if rivals else text

    @property
    def _rival(self) -> str:
        """What each system's `difference` is from."""
        m = len(self.top)
        return f"the last of the best {m} other systems" if m > 1 else "the best other system"

    def _rows(self) -> list[dict[str, Any]]:
        rows = []
        for i, (name, own) in enumerate(zip(self.names, self.intervals, strict=True)):
            pair = self.pairs[i] if self.pairs else None
            ends = (pair.estimate, pair.low, pair.high) if pair else (None, None, None)
            paired = zip(("paired_difference", "paired_low", "paired_high"), ends, strict=True)
            rows.append(
                {
                    "name": name,
                    "observations": int(own.observations),
                    "truncated": int(own.truncated),
                    "estimate": float(own.estimate),
                    "mean_low": float(own.low),
                    "mean_high": float(own.high),
                    "difference": float(self.difference[i]),
                    "low": float(self.low[i]),
                    "high": float(self.high[i]),
                    **dict(paired if self.paired else ()),
                    "in_subset": i in self.subset,
                    "more": float(self.more[i]),
                    "status": str(own.status),
                }
            )
        return rows

    def _columns(self) -> Columns:
        rows = self._rows()
        return {key: [row[key] for row in rows] for key in rows[0]} | {"name": labels(self.names)}

    def _shown(self) -> Columns:
        columns = self._columns()
        return {key: columns[key] for key in _SHOWN}

    def _title(self) -> str:
        return self.message

    def _remarks(self) -> list[str]:
        how = " The systems were compared in pairs." * self.paired
        return [
            f"Status {self.status}. difference is from {self._rival}, and lies between low "
            f"and high for all at once with {100 * self.pstar:g}% confidence.{how}"
        ]
